"""Reading a plant. Each component is a small study of its own, with a model and changes to it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from reloptim.core.errors import InputError, located, quoted, suggestion
from reloptim.expressions.evaluation import CONSTANTS, Expression
from reloptim.expressions.rewriting import rewrite
from reloptim.expressions.syntax import Name, unparse
from reloptim.io.entries import Entry
from reloptim.model.definition import Definition
from reloptim.model.plant.components import Component
from reloptim.model.plant.logic import read_logic
from reloptim.model.plant.model import MAX_COMPONENTS, MEASURES, PARAMETERS, Plant
from reloptim.model.reading.definition import NOTHING, check_format, read_measures, read_parameters
from reloptim.model.reading.keys import COMPONENT_KEYS, PLANT_KEYS
from reloptim.model.roles import REVENUE
from reloptim.study.plant.components import as_component, joint_inputs
from reloptim.study.sections import MODEL_CHANGES, SETTINGS
from reloptim.study.source import Source

if TYPE_CHECKING:
    from reloptim.study.fitted import FittedActivities
    from reloptim.study.plant.source import PlantSource

MAX_NESTING = 8
# What a component takes from the study around it.
_INHERITED = tuple(key for key in SETTINGS if key not in ("format", "title", "model", *MODEL_CHANGES))

Sections = dict[str, Entry]


@dataclass
class PlantReader:
    """The plant in `document`, with the changes of the study `source`. Its paths start from `folder`."""

    source: "PlantSource"
    document: Entry
    folder: Path
    name: str
    notes: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        check_format(self.document)
        self.keys = self.document.mapping(PLANT_KEYS, required=["works_if"])
        if self.source.depth >= MAX_NESTING:
            raise self.document.error(
                f"nests plants deeper than the limit of {MAX_NESTING}. Is it inside itself?"
            )
        self.groups = {name: item.expression() for name, item in self._key("groups").named().items()}
        self.written = self._written_components()
        self.parameters = dict(PARAMETERS)
        for section in (self._key("parameters"), self.source["parameters"]):
            self.parameters = read_parameters(_undotted(section), self.parameters)
        self.links = {name: each.formula for name, each in self.parameters.items() if each.formula}
        changes = self._changes()
        self.parts = {
            name: self._part(name, _merged(self._sections(name, []), changes.get(name, {})))
            for name in self.written
        }

    def _key(self, key: str) -> Entry:
        return self.keys.get(key, NOTHING)

    def _written_components(self) -> dict[str, Entry]:
        listed, table = self._key("components"), self._key("table")
        if isinstance(listed.value, str) and table.value is None:
            listed, table = NOTHING, listed
        written = listed.named()
        if table.value is not None:
            from reloptim.study.plant.table import read_component_table

            rows = read_component_table(table, self.folder, self._own_source)
            self.notes += rows.warnings
            for name in (written.keys() & rows.components.keys()) | (self.groups.keys() & rows.groups.keys()):
                raise table.error(f"has {quoted(name)}, and so has this file. Rename one of them.")
            written, self.groups = rows.components | written, rows.groups | self.groups
        if not written:
            raise self.document.error("has no components. List them under 'components', or name a table.")
        if len(written) > MAX_COMPONENTS:
            raise self.document.error(
                f"has {len(written):,} components, past the limit of {MAX_COMPONENTS:,}. Plan parts in "
                "series as a fleet."
            )
        for name in written.keys() & self.groups.keys():
            raise written[name].error("is both a component and a group. Rename one of them.")
        return written

    def _sections(self, name: str, likes: list[str]) -> Sections:
        """A component as written, on top of the one that it is like."""
        entry = self.written[name]
        keys = entry.mapping() if entry.is_mapping else {}
        is_model = not keys.keys().isdisjoint(("measures", "states", "works_if"))
        if isinstance(entry.value, str) or (is_model and keys.keys().isdisjoint(("model", "like"))):
            return {"model": entry}
        keys = entry.mapping(COMPONENT_KEYS, required=[] if "like" in keys else ["model"])
        if "like" not in keys:
            return keys
        other = keys["like"].text()
        if other not in self.written:
            advice = suggestion(other, self.written.keys() - {name})
            raise keys["like"].error(f"names the unknown component {quoted(other)}. {advice}")
        if other in (*likes, name) or len(likes) > 100:
            raise keys["like"].error(
                "leads round in a circle, or through over 100 components. Give one a model."
            )
        return _merged(self._sections(other, [*likes, name]), keys)

    def _changes(self) -> dict[str, Sections]:
        """What dotted names, such as pump.scale, change in each component."""
        changes: dict[str, Sections] = {}
        sections = [("parameters", self._key("parameters"))]
        for key, section in [*sections, *((key, self.source[key]) for key in ("parameters", "activities"))]:
            for name, item in section.mapping().items():
                member, dot, own = name.partition(".")
                if not dot and key == "activities":
                    raise item.error(
                        f"belongs to a component. Write it as {next(iter(self.written))}.{name}."
                    )
                if dot and member not in self.written:
                    raise item.error(f"names an unknown component. {suggestion(member, self.written)}")
                if dot:
                    change = {key: Entry({own: replace(item, key=own)}, item.place, key)}
                    changes[member] = _merged(changes.get(member, {}), change)
        return changes

    def _own_source(self, sections: Sections, name: str = "component") -> Source:
        inherited = {key: entry for key, entry in self.source.sections.items() if key in _INHERITED}
        return replace(
            self.source,
            sections=inherited | sections,
            folder=self.folder,
            default_name=name,
            depth=self.source.depth + 1,
        )

    def _part(self, name: str, sections: Sections) -> Source:
        """A parameter that reads one of the plant's is a link, and its component holds only a stand-in."""
        own = self._own_source(sections, name)
        outer = self.parameters.keys() - PARAMETERS.keys()

        def qualified(node: object) -> Name | None:
            is_own = isinstance(node, Name) and "." not in node.name and node.name not in (*outer, *CONSTANTS)
            return Name(f"{name}.{node.name}") if is_own and isinstance(node, Name) else None

        for key, item in own["parameters"].mapping().items():
            if isinstance(item.value, str) and not item.value.replace(".", "", 1).isdigit():
                expression = item.expression()
                if any("." in each or each in outer for each in expression.names):
                    tree = rewrite(expression.tree, qualified)
                    self.links[f"{name}.{key}"] = Expression(tree, unparse(tree), item.place)
                    own = own.adding("parameters", {key: replace(item, value="1")})
        return own

    def unlinked(self, name: str) -> dict[str, Entry]:
        """The parameters that a component was given as numbers."""
        given = self.parts[name]["parameters"].mapping()
        return {key: item for key, item in given.items() if f"{name}.{key}" not in self.links}

    def definition(self) -> Definition:
        """The names that a study may change."""
        activities = {
            f"{name}.{activity}": time
            for name, part in self.parts.items()
            for activity, time in part.base_definition().activities.items()
        }
        texts = {
            key: self.keys[key].text() for key in ("title", "description", "reference") if key in self.keys
        }
        parameters = read_parameters(_undotted(self._key("parameters")), PARAMETERS)
        return replace(Definition(self.name, parameters, {}, activities), **texts)  # type: ignore[arg-type]

    def model(self, optional: Collection[str]) -> Plant:
        """`optional` parameters may go unused."""
        works_if = self.keys["works_if"].expression()
        logic = read_logic(works_if, self.written, self.groups)
        components = {name: self._component(name, optional) for name in self.parts}
        measures = read_measures(self.source["measures"], read_measures(self._key("measures"), MEASURES))
        own = {key: measure for key, measure in measures.items() if measure != MEASURES.get(key)}
        for key in own.keys() & {name for name, measure in MEASURES.items() if not measure.formula}:
            raise InputError(f"the plant works out {quoted(key)} itself. Give your measure another name.")
        title = self.keys["name"].text() if "name" in self.keys else self.name
        with located(works_if.place):
            plant = Plant(title, components, logic, self.parameters, own, self.links)
        used = {*PARAMETERS, *plant.inputs_of(plant.own_measures), *plant.links.reads(self.links), *optional}
        for name in self.parameters.keys() - used - self.links.keys():
            advice = suggestion(name, [key for key in plant.parameter_info if key != name and "." not in key])
            complaint = f"nothing uses the parameter {quoted(name)}. {advice} A component's is written as "
            raise InputError(f"{complaint}{next(iter(components))}.{name}.", self.parameters[name].place)
        plant.joint_inputs = joint_inputs(components, plant)
        return plant

    def _component(self, name: str, optional: Collection[str]) -> Component:
        part = self.parts[name]
        try:
            model = part.model([key.partition(".")[2] for key in optional if key.startswith(f"{name}.")])
            # Only the plant earns. A built-in's example revenue would be added and taken away again.
            if model.parameters.get(REVENUE) and REVENUE not in part["parameters"].mapping():
                model = model.with_parameters({REVENUE: 0})
            return as_component(model)
        except InputError as error:
            error.message = f"in the component {quoted(name)}, {error.message}"
            error.place = error.place or self.written[name].place
            raise

    def fitted(self) -> "FittedActivities | None":
        """Components that share a fit show it once."""
        found = {name: fitted for name, part in self.parts.items() if (fitted := part.fitted())}
        if not found:
            return None
        whole = type(next(iter(found.values())))()
        for name, fitted in found.items():
            for activity, result in fitted.results.items():
                if not any(result is other for other in whole.results.values()):
                    whole.results[f"{name}.{activity}"] = result
            whole.warnings += [warning for warning in fitted.warnings if warning not in whole.warnings]
        return whole


def _undotted(section: Entry) -> Entry:
    return replace(section, value={name: item for name, item in section.mapping().items() if "." not in name})


def _merged(base: Mapping[str, Entry], changes: Mapping[str, Entry]) -> Sections:
    sections = {key: entry for key, entry in {**base, **changes}.items() if key != "like"}
    for key in base.keys() & changes.keys() & set(MODEL_CHANGES):
        sections[key] = replace(changes[key], value=base[key].mapping() | changes[key].mapping())
    return sections
