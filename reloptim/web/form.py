"""The fields of a study, from its model's own descriptions and the schema of its sections."""

import math
import re
from collections.abc import Iterator
from typing import Any

from reloptim.analysis.common.examples import example_inputs, is_neutral
from reloptim.catalog import is_built_in
from reloptim.model.base import Model
from reloptim.report.blocks import sentence
from reloptim.report.labels import Labels, definition_of
from reloptim.study.sections import SETTINGS
from reloptim.web.draft import Draft, value_at
from reloptim.web.field import Field
from reloptim.web.fleet import Fleet
from reloptim.web.opening import Composed, is_fit, source_of
from reloptim.web.templates import render

_MAX_SLIDERS = 6
_MAX_FIELDS = 400
_AIMS = (("minimize", "cost_rate"), ("maximize", "profit"), ("maximize", "availability"))
_UNITS = {"time_unit": "Unit of time", "currency": "Currency", "use": "Running time"}
_ENDS = {"from": "At least", "to": "At most", "step": "In steps of"}


class Form:
    """`given` are the parameters that a fleet's table sets."""

    def __init__(self, draft: Draft, composed: Composed, model: Model) -> None:
        self.draft, self.composed, self.model = draft, composed, model
        self.start, self.labels = draft.start(), Labels(model)
        over = value_at(self.start, "/optimize/over")
        self.decisions = list(over) if isinstance(over, dict) and over else list(model.default_decisions())
        self.is_optimized = "optimize" in self.start
        self.fleet = (
            None
            if draft.assets is None
            else Fleet.read(draft.assets, self.start, composed.document, model, self.decisions)
        )
        self.given = self.fleet.positions if self.fleet else {}
        self._examples = example_inputs(model)
        # A blank field falls back on these. They keep the form the same while it is typed in.
        self._own = source_of(composed.document).base_definition().parameters

    def html(self) -> str:
        groups: dict[str, list[Field]] = {key: [] for key in ("life", "costs", "today", "system", "more")}
        components: dict[str, list[Field]] = {}
        for name in list(self.model.parameters)[:_MAX_FIELDS]:
            if component := name.rpartition(".")[0]:
                components.setdefault(component, []).append(self._parameter(name))
            elif name not in self.composed.replaced and not (
                self._is_fitted(name) and self._is_of_life(name)
            ):
                groups[self._group(name)].append(self._parameter(name))
        return render(
            "form.html",
            form=self,
            groups=groups,
            components=components,
            title=self._field("/title", "Title"),
            units=[
                self._field(f"/{key}", label, SETTINGS[key]["description"]) for key, label in _UNITS.items()
            ],
        )

    def _field(self, path: str, label: str, hint: str = "", **more: Any) -> Field:
        return Field(path, label, value_at(self.start, path), hint, **more)

    def _is_fitted(self, name: str) -> bool:
        place = self.model.parameter_info[name].place
        return place is not None and place.source.startswith("/activities/")

    def _is_of_life(self, name: str) -> bool:
        definition, life = definition_of(self.model), self.composed.life
        return any(name.startswith(f"{key}_") for key in self.model.joint_inputs) or bool(
            definition and life and name in definition.activities[life].names
        )

    def _group(self, name: str) -> str:
        if name in self.decisions:
            return "today"
        if self._is_of_life(name):
            return "life"
        # By what the page started with, so that a field does not move while it is typed in.
        if (
            value_at(self.start, f"/parameters/{name}") is None
            and name in self._own
            and is_neutral(self._own[name])
        ):
            return "more"
        return "costs" if self.labels.kind(name).startswith("money") else "system"

    def _parameter(self, name: str) -> Field:
        labels, own, is_example = self.labels, self._own.get(name), False
        if own is None and "." in name:
            own = self.model.parameter_info[name]  # from a plant's table or its component's model
        if name in self.given:
            fallback = "from the table"
        elif self._is_fitted(name):
            fallback = f"fitted: {self.model.parameters[name]:.3g}"
        elif own is None or (name in self.decisions and is_built_in(own.place)):
            fallback = "not given"
        else:
            is_example = (is_built_in(own.place) or self.draft.is_example) and not is_neutral(own)
            value = "never" if own.value == math.inf else f"{own.value:g}"
            fallback = f"example: {value}" if is_example else value
        return self._field(
            f"/parameters/{name}",
            labels.term(name),
            sentence(aside.replace("inf means never", "or type never"))
            if (aside := labels.aside(name))
            else "",
            unit=labels.unit(name),
            fallback=fallback,
            is_example=is_example,
        )

    @property
    def life(self) -> Field | None:
        """For a distribution in place of the model's."""
        path = f"/activities/{self.composed.life}"
        if not self.composed.life or any(
            isinstance(value_at(document, path), dict) for document in (self.start, self.composed.document)
        ):
            return None
        return self._field(path, "Distribution of the life", "Such as lognormal(mean=3 years, cv=0.5).")

    @property
    def life_meaning(self) -> str:
        """What the model says that its life is, where that is not the time to a failure."""
        definition = definition_of(self.model)
        said = re.search(r"Here life is [^.]*\.", definition.description) if definition else None
        return said[0] if said else ""

    @property
    def has_records(self) -> bool:
        return is_fit(value_at(self.composed.document, f"/activities/{self.composed.life}"))

    def ranges(self) -> Iterator[tuple[str, list[Field]]]:
        """Naming one of several default decisions would leave the others out, so those have no fields."""
        over = value_at(self.start, "/optimize/over")
        for name in self.decisions if over or len(self.decisions) == 1 else ():
            path = f"/optimize/over/{name}"
            if name in self.model.parameters and not value_at(self.start, f"{path}/choices"):
                yield self.labels.term(name), [self._field(f"{path}/{end}", _ENDS[end]) for end in _ENDS]

    def aims(self) -> list[tuple[str, str, str]]:
        """The sense, the quantity and their words, with the study's own first."""
        senses = ("minimize", "maximize")
        own = [
            (key, text) for key in senses if isinstance(text := value_at(self.start, f"/optimize/{key}"), str)
        ]
        usual = [aim for aim in _AIMS if aim[1] in self.model.measures]
        return [
            (sense, key, f"{'Lowest' if sense == 'minimize' else 'Highest'} {self.labels.name(key)}")
            for sense, key in dict.fromkeys([*(own or [("maximize", "profit")]), *usual])
        ]

    def limits(self) -> list[str]:
        written = value_at(self.start, "/optimize/subject_to") or []
        return written if isinstance(written, list) else [written]

    def measures(self) -> dict[str, str]:
        return {key: self.labels.term(key) for key in self.model.measures[:_MAX_FIELDS]}

    def sliders_html(self) -> str:
        """The inputs that the study doubts come first. Setting an estimate would refit the others unseen."""
        info = self.model.parameter_info
        fitted = [name for each in self.model.joint_inputs.values() for name in each.estimates]
        names = [
            name
            for name, parameter in info.items()
            if 0 < parameter.value < math.inf
            and not parameter.integer
            and name not in (*self.decisions, *self.given, *self._examples, *fitted)
            and (self._group(name) != "more" or value_at(self.composed.document, f"/parameters/{name}"))
        ]
        doubted, order = value_at(self.start, "/sensitivity/vary") or (), {"life": 0, "costs": 1}
        names.sort(key=lambda name: (name not in doubted, order.get(self._group(name), 2)))
        names = names[:_MAX_SLIDERS]
        return render("sliders.html", names=names, info=info, labels=self.labels) if names else ""
