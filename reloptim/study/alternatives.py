"""The `compare` section: other policies or models, which inherit what applies from the study."""

from collections.abc import Iterator
from dataclasses import replace

from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.registry import Rival
from reloptim.core.errors import quoted
from reloptim.io.entries import Entry
from reloptim.model.base import Model
from reloptim.study.sections import MODEL_CHANGES, POLICY_KEYS
from reloptim.study.source import Source

MAX_ALTERNATIVES = 50


def alternatives(source: Source) -> Iterator[tuple[str, Source, set[str]]]:
    """Each alternative's name, its own study, and the inherited parameters that it may leave unused."""
    section = source["compare"]
    items = list(section.mapping().values()) if section.is_mapping else section.items()
    if len(items) > MAX_ALTERNATIVES:
        raise section.error(f"has more than the limit of {MAX_ALTERNATIVES} policies. Keep the likely ones.")
    seen = set()
    for item in items:
        keys = item.mapping(POLICY_KEYS) if item.is_mapping else {"model": item} if item.value else {}
        label = keys.get("name") or keys.get("model")
        name = item.key if section.is_mapping else label.text() if label and not label.is_mapping else ""
        if not name or name in seen:
            raise section.error(f"needs a different 'name' for each policy, and has {quoted(name)} here.")
        seen.add(name)
        own = _derive(source, keys)
        yield (
            name,
            own,
            own["parameters"].mapping().keys() - keys.get("parameters", Entry(None)).mapping().keys(),
        )


def _derive(source: Source, keys: dict[str, Entry]) -> Source:
    own = source.replacing({key: keys[key] for key in ("model", "solver") if key in keys})
    base = own.base_definition()
    # Defaults carry over too, or the policies would be ranked at different costs.
    defaults = {
        name: Entry(each.formula.text if each.formula else repr(each.value), each.place, name)
        for name, each in source.base_definition().parameters.items()
        if name not in base.measures
    }
    activities = source["activities"].mapping()
    # Records come from the study's own kind of repair, so a rival takes its fits and does not repeat them.
    if fitted := source.fitted():
        defaults, activities = defaults | fitted.parameters, activities | fitted.activities
        own = replace(own, inherited=fitted)
    own = own.replacing({"parameters": Entry(defaults | source["parameters"].mapping())})
    shared = {name: entry for name, entry in activities.items() if name in base.activities}
    own = own.replacing({"activities": replace(source["activities"], value=shared)})
    for key in MODEL_CHANGES:
        own = own.adding(key, keys[key].mapping() if key in keys else {})
    return own.adding("optimize", {"over": keys["over"]} if "over" in keys else {})


def rival(source: Source, name: str, own: Source, model: Model) -> Rival:
    """An alternative has the study's objective and constraints, and those of its decisions that apply."""
    keys = own["optimize"].mapping()
    if "over" in keys and keys["over"] is source["optimize"].mapping().get("over"):
        keys["over"] = keys["over"].without(keys["over"].mapping().keys() - model.parameters.keys())
    return Rival(model, {}, name, Problem.read(Entry(keys, source["compare"].place, "compare"), model))
