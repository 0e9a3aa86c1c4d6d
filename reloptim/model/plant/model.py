"""A plant: independent components, and logic that says when it works.

With U the plant's unavailability and U_i a component's, the Birnbaum importance is B_i = ∂U/∂U_i. A
component's stop is the plant's with probability B_i, so the plant stops at the rate Σ B_i · stops_i.
"""

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from reloptim.core.arrays import Array, Values, as_batch
from reloptim.core.errors import InputError, quoted
from reloptim.expressions.evaluation import Expression, require
from reloptim.expressions.syntax import Call, unparse
from reloptim.model.base import Evaluation, Model
from reloptim.model.derived import shown
from reloptim.model.formulas import Formulas
from reloptim.model.plant.components import Component, solve_family
from reloptim.model.plant.decision_diagram import DecisionDiagram
from reloptim.model.plant.logic import Block, Gate, blocks_in
from reloptim.model.quantities import Measure, Parameter

MAX_COMPONENTS = 2000
_MAX_NUMBERS = 2_000_000
STOPS = ("stops", "planned_stops", "unplanned_stops")
PARAMETERS = {
    "outage_cost": Parameter(
        value=0.0, minimum=0, unit="money_per_time", meaning="cost of time that the plant is down"
    ),
    "revenue": Parameter(value=0.0, unit="money_per_time", meaning="revenue while the plant is up"),
}
MEASURES = {
    "cost_rate": Measure(
        formula=Expression.parse("maintenance_cost + outage_cost * unavailability"),
        unit="money_per_time",
        meaning="long-run cost",
    ),
    "availability": Measure(unit="share", meaning="share of time up"),
    "unavailability": Measure(unit="share", meaning="share of time down"),
    "profit": Measure(
        formula=Expression.parse("revenue * availability - cost_rate"),
        unit="money_per_time",
        meaning="long-run profit",
    ),
    "maintenance_cost": Measure(unit="money_per_time", meaning="maintenance cost"),
    "stops": Measure(unit="per_time", meaning="stops"),
    "planned_stops": Measure(unit="per_time", meaning="stops for planned work"),
    "unplanned_stops": Measure(unit="per_time", meaning="stops by failure"),
}
# What each of the plant's own measures needs of every component.
_NEEDS = {
    **dict.fromkeys(("availability", "unavailability"), ("availability", "unavailability")),
    **{name: ("availability", "unavailability", name) for name in STOPS},
    "maintenance_cost": ("cost_rate",),
}


class Plant(Model):
    """A component's parameters and measures are the plant's, as `pump.scale`.

    `links` give components' parameters as expressions of other parameters, which they then follow.
    `parameters` and `measures` add to the plant's own.
    """

    def __init__(
        self,
        name: str,
        components: Mapping[str, Component],
        logic: Block,
        parameters: Mapping[str, Parameter],
        measures: Mapping[str, Measure],
        links: Mapping[str, Expression],
    ) -> None:
        self.components, self.logic, self.links = dict(components), logic, Formulas(links)
        self.diagram = DecisionDiagram(logic, list(components))
        inputs = {key: each for key, each in (PARAMETERS | dict(parameters)).items() if key not in links}
        outputs = {
            key: measure
            for key, measure in MEASURES.items()
            if key not in STOPS or all(key in each.quantities for each in components.values())
        }
        outputs |= _safety_measures(components, logic) | dict(measures)
        outputs |= {key: shown(each) for key, each in parameters.items() if key in links}
        self.own_measures = tuple(outputs)
        self._families: dict[Hashable, list[str]] = {}
        for member, component in components.items():
            self._families.setdefault(component.family, []).append(member)
            model = component.model
            for key, parameter in model.parameter_info.items():
                if f"{member}.{key}" not in links:
                    inputs[f"{member}.{key}"] = replace(parameter, meaning="", symbol="")
            derived = {key: MEASURES[key] for key in ("availability", "unavailability", "cost_rate")}
            for key, measure in (derived | model.measure_info).items():
                outputs[f"{member}.{key}"] = Measure(unit=measure.unit)
        super().__init__(name, inputs, outputs)
        for expression in links.values():
            expression.check([*inputs, *links])
        self._formulas = Formulas({key: each.formula for key, each in outputs.items() if each.formula})
        for expression in self._formulas.expressions.values():
            expression.check([*inputs, *links, *outputs])
        models = [component.model for component in components.values()]
        self.noise = max(model.noise for model in models)
        noisy = {member: each.model.method for member, each in components.items() if each.model.noise}
        simulated = [member for member, method in noisy.items() if method != "numerical"]
        self.method = "simulation" if simulated else "numerical" if noisy else "plant"
        if simulated:
            reason = components[simulated[0]].model.method_reason
            self.method_reason = f"in the component {quoted(simulated[0])}, {reason or 'results are noisy'}"
        self.chunk_size = max(min(_MAX_NUMBERS // max(self.diagram.size, len(components)), 32_768), 4)
        self.task_size = min(16 * self.chunk_size, Model.task_size, *(model.task_size for model in models))

    def __repr__(self) -> str:
        return f"<plant {self.name!r} of {len(self.components)} components: {', '.join(self.own_measures)}>"

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        values = self._linked(values)
        wanted = self._solved_for(measures)
        parts = self._solve_components(values, size, wanted)
        found = self._combine(values, parts.measures, wanted, measures)
        result = Evaluation(found)
        # Simulated components share their random numbers, so their errors are added as if they agreed.
        for key, widths in parts.half_widths.items():
            moved = parts.measures | {key: parts.measures[key] + widths}
            for name, array in self._combine(values, moved, wanted, measures).items():
                result.half_widths[name] = result.half_widths.get(name, 0) + abs(array - found[name])
        for name in measures:
            if parts.unresolved and np.isnan(found[name]).any():
                result.unresolved[name] = parts.unresolved.get(name) or next(iter(parts.unresolved.values()))
        return result

    @property
    def outage_cost(self) -> float:
        """Its present value, which may follow other parameters."""
        return float(self._linked(as_batch(self.parameters))["outage_cost"][0])

    def component_table(self) -> dict[str, Array]:
        """Each component's quantities and Birnbaum importance."""
        values = self._linked(as_batch(self.parameters))
        found = self._solve_components(values, 1, [name for name in _NEEDS if name in self.measure_info])
        birnbaum = self.diagram.birnbaum(found["availability"], found["unavailability"])
        return {name: table[:, 0] for name, table in {**found.measures, "birnbaum": birnbaum}.items()}

    def component_models(self) -> dict[str, Model]:
        """The components' models at the plant's present values."""
        values, models = self._linked(as_batch(self.parameters)), {}
        for member, each in self.components.items():
            own = {name: values[f"{member}.{name}"].item() for name in each.model.parameter_info}
            models[member] = each.model if own == each.model.parameters else each.model.with_parameters(own)
        return models

    def _linked(self, values: Values) -> Values:
        if not self.links.expressions:
            return values
        return {**values, **self.links.evaluate(list(self.links.expressions), values, _no_calls)}

    def _solved_for(self, measures: Iterable[str]) -> list[str]:
        """The measures behind these that are no formulas."""
        measures = list(measures)
        names = dict.fromkeys([*measures, *self._formulas.reads(measures)])
        return [name for name in names if name in self.measure_info and not self.measure_info[name].formula]

    def _solve_components(self, values: Values, size: int, wanted: Sequence[str]) -> Evaluation:
        """What every component gives is a table with a row each. The rest have the plant's names."""
        shared = list(dict.fromkeys(key for name in wanted for key in _NEEDS.get(name, ())))
        asked: dict[str, list[str]] = {}
        for member, _, key in (name.partition(".") for name in wanted if name not in _NEEDS):
            asked.setdefault(member, []).append(key)
        rows = {member: row for row, member in enumerate(self.components)}
        result = Evaluation({key: np.empty((len(rows), size)) for key in shared})
        for family in self._families.values():
            members = {member: self.components[member] for member in family if shared or member in asked}
            if not members:
                continue
            keys = list(dict.fromkeys([*shared, *(key for each in members for key in asked.get(each, ()))]))
            found = solve_family(members, values, size, keys)
            for tables, into in ((found.measures, result.measures), (found.half_widths, result.half_widths)):
                for key in tables.keys() & shared:
                    if key not in into:
                        into[key] = np.zeros((len(rows), size))
                    into[key][[rows[member] for member in members]] = tables[key]
                for row, member in enumerate(members):
                    into |= {
                        f"{member}.{key}": tables[key][row] for key in tables.keys() & asked.get(member, ())
                    }
            result.unresolved.update(
                {f"{member}.{key}": reason for key, reason in found.unresolved.items() for member in members}
            )
        if "availability" in shared:
            self._check_fractions(result.measures["availability"], values)
        return result

    def _check_fractions(self, availability: Array, values: Values) -> None:
        if availability.min() < -1e-9 or availability.max() > 1 + 1e-9:
            for member, row in zip(self.components, availability, strict=True):
                complaint = f"the availability of the component {quoted(member)} is not between 0 and 1."
                require(~(np.abs(row - 0.5) > 0.5 + 1e-9), complaint, None, values, ())

    def _combine(
        self, values: Values, parts: Values, wanted: Sequence[str], measures: Sequence[str]
    ) -> dict[str, Array]:
        scope = {**values, **{name: parts[name] for name in wanted if name not in _NEEDS}}
        if "maintenance_cost" in wanted:
            scope["maintenance_cost"] = parts["cost_rate"].sum(axis=0)
        if "availability" in parts:
            up, down = parts["availability"], parts["unavailability"]
            for name in {"availability", "unavailability"}.intersection(wanted):
                scope[name] = self.diagram.probability(up, down, of_working=name == "availability")
            if stops := set(STOPS).intersection(wanted):
                birnbaum = self.diagram.birnbaum(up, down)
                scope |= {
                    name: (birnbaum * np.where(birnbaum > 0, parts[name], 0)).sum(axis=0) for name in stops
                }
        return self._formulas.evaluate(measures, scope, _no_calls, allow_nan=self.noise > 0)

    def inputs_of(self, measures: Iterable[str]) -> set[str]:
        measures = list(measures)
        wanted = self._solved_for(measures)
        shared = [key for name in wanted for key in _NEEDS.get(name, ())]
        asked = {member: list(shared) for member in self.components}
        for member, _, key in (name.partition(".") for name in wanted if name not in _NEEDS):
            asked[member].append(key)
        names = set(self._formulas.reads(measures))
        known: dict[Hashable, set[str]] = {}
        for member, keys in asked.items():
            component = self.components[member]
            if (case := (component.family, *keys)) not in known:
                known[case] = component.inputs_of(keys)
            names.update(f"{member}.{key}" for key in known[case])
        return {*names, *self.links.reads(names)}.intersection(self.parameter_info)

    def default_decisions(self) -> list[str]:
        return list(self._decisions)

    @cached_property
    def _decisions(self) -> list[str]:
        own = {
            family: self.components[first].model.default_decisions()
            for family, (first, *_) in self._families.items()
        }
        names = [f"{member}.{key}" for member, each in self.components.items() for key in own[each.family]]
        # An interval that simply follows another parameter is decided through that one.
        links = self.links.expressions
        sources = (unparse(links[name].tree) if name in links else name for name in names)
        found = [*sources, *(key for key in super().default_decisions() if "." not in key)]
        return [name for name in dict.fromkeys(found) if name in self.parameter_info]

    def hazard_trend(self) -> str:
        trends = {model.hazard_trend() for model in self.component_models().values()}
        return trends.pop() if len(trends) == 1 else ""

    def unrenewed_life(self) -> float | None:
        lives = (model.unrenewed_life() for model in self.component_models().values())
        return max(filter(None, lives), default=None)

    def is_costly(self) -> bool:
        return any(self.components[members[0]].model.is_costly() for members in self._families.values())

    def with_budget(self, points: int) -> Self:
        budgeted = copy.copy(self)
        budgeted.components = {
            member: replace(each, model=each.model.with_budget(points))
            for member, each in self.components.items()
        }
        return budgeted

    def parameter_name(self, name: str) -> str:
        if name in self.links.expressions:
            raise InputError(
                f"{quoted(name)} follows {quoted(self.links.expressions[name].text)}. Change that."
            )
        return super().parameter_name(name)

    def fingerprint(self) -> str:
        numbers = {block: number for number, block in enumerate(blocks_in(self.logic))}
        logic = [(b.needed, [numbers[p] for p in b.parts]) if isinstance(b, Gate) else b for b in numbers]
        families = [
            (members, self.components[members[0]].model.fingerprint()) for members in self._families.values()
        ]
        formulas = self._formulas.expressions | self.links.expressions
        return repr((logic, families, sorted((name, unparse(each.tree)) for name, each in formulas.items())))


def _safety_measures(components: Mapping[str, Component], logic: Block) -> dict[str, Measure]:
    """A plant of safety groups is a safety function. The standard adds up the PFDs of groups in series."""
    shared = set.intersection(*(set(each.model.measures) for each in components.values()))
    texts = {"": "unavailability"} if "pfd" in shared else {}
    if texts and "pfd_iec" in shared and all(isinstance(b, str) or b.is_series for b in blocks_in(logic)):
        texts["_iec"] = f"min(1, {' + '.join(f'{name}.pfd_iec' for name in components)})"
    described, found = next(iter(components.values())).model.measure_info, {}
    for ending, text in texts.items():
        band = " + ".join(f"(pfd{ending} < 1e-{level})" for level in range(1, 5))
        for name, formula in ((f"pfd{ending}", text), (f"sil{ending}", band)):
            found[name] = replace(described.get(name, Measure()), formula=Expression.parse(formula))
    return found


def _no_calls(call: Call, values: Values) -> Array:
    raise AssertionError("a plant's formulas are checked to be plain mathematics")
