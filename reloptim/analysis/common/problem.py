"""An optimisation problem as users state it: an objective, decisions and constraints."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from reloptim.analysis.common.evaluator import (
    QUANTITY,
    Evaluator,
    default_quantity,
    read_parameter,
    read_quantity,
    read_range,
)
from reloptim.catalog import is_built_in
from reloptim.core.arrays import Array, difference
from reloptim.core.errors import InputError, ReloptimError, quoted
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Chain, Node, Number, unparse
from reloptim.io.entries import Entry
from reloptim.io.grids import read_grid
from reloptim.io.schema import FLAG, PAIR, SCALAR, Kind, Options, by_name, either, one_or_more, option, record
from reloptim.model.base import Model
from reloptim.search.scalar import excused
from reloptim.search.space import Decision

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
# With no range given, a PM decision is searched this many times either side of its value.
_DEFAULT_REACH = 1000
_DEFAULT_STEPS = 2000
# Relative to a limit: about what the exact solvers' own errors come to.
_ROUND_OFF = 1e-9
_MAX_WHOLE = 10**9
MAX_STEPS = 100_000


@dataclass(frozen=True)
class Constraint:
    text: str
    quantity: Expression
    operator: str
    limit: Expression

    def slack(self, quantity: Array, limit: Array) -> Array:
        """Zero or more exactly where the constraint holds. Sides that differ by round-off are equal."""
        slack = difference(quantity, limit) * (1 if ">" in self.operator else -1)
        size = np.nan_to_num(np.abs(limit), posinf=0)
        # In a limit such as 0.99999, what counts is the distance from one.
        size = np.where((size > 0.5) & (size < 1), np.maximum(1 - size, 1e-6), size)
        if "=" in self.operator:
            return excused(slack, _ROUND_OFF * size)
        slack -= _ROUND_OFF * size
        return np.where(slack == 0, -5e-324, slack)


@dataclass(frozen=True)
class Problem:
    """`sign` is 1 to maximise and -1 to minimise: searches always maximise `sign * objective`."""

    objective: Expression
    sign: int
    decisions: tuple[Decision, ...]
    constraints: tuple[Constraint, ...] = ()

    @property
    def sense(self) -> Literal["maximize", "minimize"]:
        return "maximize" if self.sign > 0 else "minimize"

    @property
    def names(self) -> list[str]:
        return [decision.name for decision in self.decisions]

    @property
    def expressions(self) -> list[Expression]:
        """The objective, then each constraint's quantity and limit."""
        sides = (side for constraint in self.constraints for side in (constraint.quantity, constraint.limit))
        return [self.objective, *sides]

    def evaluator(self, model: Model) -> Evaluator:
        return Evaluator(model, self.expressions)

    def scores(self, evaluated: Array) -> Array:
        """The score and the slacks, from the values of `evaluator`."""
        slacks = [c.slack(evaluated[2 * i + 1], evaluated[2 * i + 2]) for i, c in enumerate(self.constraints)]
        return np.array([self.sign * evaluated[0], *slacks])

    @classmethod
    def read(cls, section: Entry, model: Model) -> "Problem":
        """From the keys of `ProblemOptions`, in a section that may have others."""
        own = {key: item for key, item in section.mapping().items() if key in ProblemOptions.names()}
        options = ProblemOptions.read(replace(section, value=own), model)
        if options.maximize and options.minimize:
            raise section.error("has both 'maximize' and 'minimize'. Keep one; 'pareto' trades several off.")
        objective = options.maximize or options.minimize or default_quantity(model, section, "maximize")
        decisions = options.decisions(model)
        problem = cls(objective, -1 if options.minimize else 1, decisions, options.subject_to)
        inputs = problem.evaluator(model).inputs()
        for decision in decisions:
            if decision.name not in inputs:
                raise InputError(
                    f"{quoted(decision.name)} changes neither {quoted(objective.text)} nor a constraint, so "
                    "there is nothing to choose. Take it out of 'over'.",
                    decision.low.place,
                )
        return problem

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, object] | None, model: Model) -> "Problem | None":
        if arguments is None:
            return None
        entry = Entry.of(arguments, "reoptimize")
        entry.mapping(ProblemOptions.names())
        return cls.read(entry, model)


def _read_constraints(entry: Entry, model: Model) -> tuple[Constraint, ...]:
    found = (constraint for item in entry.items() for constraint in comparisons(read_quantity(item, model)))
    constraints = tuple({constraint.text: constraint for constraint in found}.values())
    for each in constraints:
        if described := (model.measure_info | model.parameter_info).get(each.quantity.text):
            replace(each.limit, text=each.text).check_unit(each.quantity.text, described.unit)
    return constraints


def comparisons(source: Expression, node: Node | None = None) -> Iterator[Constraint]:
    """The single inequalities in text such as `0.1 <= busy_pm <= 0.3 and profit > 0`."""
    tree = node or source.tree
    if isinstance(tree, Chain) and tree.operators[0] == "and":
        for operand in tree.operands:
            yield from comparisons(source, operand)
        return
    if not isinstance(tree, Chain) or any(operator not in _MIRRORED for operator in tree.operators):
        raise source.error(
            "must compare with <=, >=, < or >, as in 'availability >= 0.99'. For an equality give a "
            "narrow band, or find a break-even."
        )
    for left, operator, right in zip(tree.operands, tree.operators, tree.operands[1:], strict=False):
        quantity, limit = (Expression(side, unparse(side), source.place) for side in (left, right))
        if not quantity.names:
            quantity, operator, limit = limit, _MIRRORED[operator], quantity
        is_whole = node is None and len(tree.operators) == 1
        text = source.text if is_whole else f"{quantity.text} {operator} {limit.text}"
        yield Constraint(text, quantity, operator, limit)


def _read_decisions(over: Entry, model: Model) -> tuple[Decision, ...]:
    given = over.mapping()
    # In a plant, a decision with no component's name before it stands for that of every component.
    shared = {key: entry for key, entry in given.items() if key not in model.parameter_info}
    owned = {name: name.rpartition(".")[2] for name in model.default_decisions()} if shared else {}
    entries = {name: shared[key] for name, key in owned.items() if key in shared}
    own = (entry for key, entry in given.items() if key not in shared or key not in owned.values())
    entries |= {read_parameter(entry, model): entry for entry in own}
    return tuple(_read_decision(name, entry, model, list(entries)) for name, entry in entries.items())


def _constant(value: float) -> Expression:
    return Expression(Number(value), f"{value:g}")


def _read_decision(name: str, entry: Entry, model: Model, decided: list[str]) -> Decision:
    integer = model.parameter_info[name].integer
    read_range(entry, model, name)
    if entry.is_mapping:
        keys = entry.mapping(("from", "to", "integer", "choices", "step"))
        if not keys.keys() & {"choices", "integer"} and not keys.keys() >= {"from", "to"}:
            entry = _with_default_ends(entry, model, name)
            keys = entry.mapping()
        if "step" in keys:
            return _stepped(name, entry)
        if "choices" in keys:
            entry.mapping(["choices"])
            choices = tuple(sorted({item.number() for item in keys["choices"].items()}))
            if not choices:
                raise keys["choices"].error("is empty. List the values to choose from.")
            return Decision(name, _constant(choices[0]), _constant(choices[-1]), choices=choices)
        entry.mapping(required=("from", "to"))
        integer = integer or ("integer" in keys and keys["integer"].boolean())
        entry = Entry([keys["from"], keys["to"]], entry.place, name)
    ends = [item.expression() for item in entry.items()]
    if len(ends) > 2 and not any(end.names for end in ends):
        raise entry.error(
            "must be a range of two numbers, such as [0.5, 3000], with no decimal commas. For a set "
            "of values "
            "write {choices: [1, 2, 5]}, and for whole numbers {from: 1, to: 5, integer: true}."
        )
    if len(ends) != 2 or not any(name in model.parameters for end in ends for name in end.names):
        entry.bounds()
    if integer and any(not end.names and abs(end.evaluate({})[0]) > _MAX_WHOLE for end in ends):
        raise entry.error(f"has whole numbers past the limit of {_MAX_WHOLE:,}. Narrow the range.")
    for end in ends:
        end.check([other for other in model.parameters if other not in decided])
    return Decision(name, ends[0], ends[1], integer)


def _default_range(model: Model, name: str) -> tuple[float, float] | None:
    """Around the decision's value. An interval that is off, or only an example, goes by the life too."""
    parameter = model.parameter_info[name]
    if parameter.integer or name not in model.default_decisions():
        return None
    value = parameter.value
    ends = [value / _DEFAULT_REACH, value * _DEFAULT_REACH] if 0 < value < math.inf else []
    is_unset = value == math.inf or is_built_in(parameter.place)
    mtsf = "".join(name.rpartition(".")[:2]) + "mtsf"  # in a plant, that of the decision's component
    if is_unset and parameter.no_pm == math.inf and mtsf in model.measure_info and not model.is_costly():
        with suppress(ReloptimError):
            life = float(model.solve({name: np.array([math.inf])}, [mtsf])[mtsf].item())
            if 0 < life < math.inf and not (ends and ends[0] < life / 100 and life * 10 < ends[1]):
                centre = float(f"{life:.1g}")
                ends = [centre / _DEFAULT_REACH, centre * _DEFAULT_REACH]
    if not ends and "." in name and value == parameter.no_pm and (span := _component_life(model, name)):
        # Tests of a safety group can come a million times as often as its failures.
        centre = float(f"{span if value else 1 / span:.1g}")
        reach = (_DEFAULT_REACH**2, 100) if value else (100, _DEFAULT_REACH**2)
        ends = [centre / reach[0], centre * reach[1]]
    return (ends[0], ends[1]) if ends else None


def _component_life(model: Model, decision: str) -> float | None:
    """Roughly the time between failures of the component whose work is off, or else its longest time."""
    prefix = decision.rpartition(".")[0] + "."
    names = [prefix + key for key in ("failures", "repairs", "unplanned_stops")]
    if not model.noise:
        with suppress(ReloptimError):
            rates = model.solve({}, [name for name in names if name in model.measure_info]).measures
            if 0 < (rate := max((each.item() for each in rates.values()), default=0)) < math.inf:
                return float(1 / rate)
    times = [
        each.value if each.unit == "time" else 1 / each.value
        for name, each in model.parameter_info.items()
        if name.startswith(prefix) and each.unit in ("time", "per_time") and 0 < each.value < math.inf
    ]
    return max(times, default=None)


def _with_default_ends(entry: Entry, model: Model, name: str) -> Entry:
    keys = entry.mapping()
    if ("step" in keys and "to" in keys) or not (ends := _default_range(model, name)):
        return entry
    defaults = dict(zip(("from", "to"), ends, strict=True))
    if "step" in keys:
        first = keys.get("from", keys["step"]).finite()
        defaults = {"to": first + keys["step"].finite() * (_DEFAULT_STEPS - 1)}
    return replace(entry, value=Entry.of(defaults, name, entry.place).mapping() | keys)


def _stepped(name: str, entry: Entry) -> Decision:
    keys = entry.mapping(("from", "to", "step"), required=["to"])
    if keys["step"].finite() <= 0:
        raise keys["step"].error("must be above zero.")
    grid = read_grid(replace(entry, value={"from": keys["step"]} | keys), MAX_STEPS)
    # Fifteen digits take the round-off out of 0.1 + 2 * 0.1.
    choices = tuple(float(f"{value:.15g}") for value in grid)
    return Decision(
        name, _constant(choices[0]), _constant(choices[-1]), choices=choices, step=keys["step"].finite()
    )


def _by_whole_periods(decision: Decision, model: Model) -> Decision:
    """A table counts a period's failures at its end, so an interval a moment shorter would dodge them all."""
    parameter, ends = model.parameter_info[decision.name], (decision.low, decision.high)
    is_interval = parameter.no_pm == math.inf and parameter.unit == "time" and decision.is_continuous
    if not is_interval or any(end.names for end in ends) or not (period := model.life_period()):
        return decision
    low, high = (float(end.evaluate({})[0]) / period for end in ends)
    first = max(math.ceil(low - _ROUND_OFF), 1)
    counts = range(first, math.floor(min(high + _ROUND_OFF, first + _DEFAULT_STEPS)) + 1)
    if not (choices := tuple(float(f"{count * period:.15g}") for count in counts)):
        return decision
    return Decision(
        decision.name, _constant(choices[0]), _constant(choices[-1]), choices=choices, step=period
    )


_DECISION = either(
    PAIR,
    record({"from": SCALAR, "to": SCALAR, "integer": FLAG.schema}, ("from", "to")),
    record(dict.fromkeys(("from", "to", "step"), SCALAR)),
    record({"choices": one_or_more(SCALAR)}, ("choices",)),
)


@dataclass(frozen=True, kw_only=True)
class DecisionOptions(Options):
    over: tuple[Decision, ...] = option(
        Kind(_read_decisions, by_name(_DECISION)), "The decisions; by default the PM interval or rate.", ()
    )
    subject_to: tuple[Constraint, ...] = option(
        Kind(_read_constraints, one_or_more(SCALAR)), "Inequalities, such as availability >= 0.99.", ()
    )

    def decisions(self, model: Model) -> tuple[Decision, ...]:
        if self.over:
            return tuple(_by_whole_periods(each, model) for each in self.over)
        ranges = {name: _default_range(model, name) for name in model.default_decisions()}
        is_any_on = any(0 < model.parameters[name] < math.inf for name in ranges if ranges[name])
        # Work that is off stays off beside work that is on, unless it is another component's.
        defaults = tuple(
            Decision(name, _constant(ends[0]), _constant(ends[1]))
            for name, ends in ranges.items()
            if ends and (model.parameters[name] < math.inf or not is_any_on or "." in name)
        )
        rangeless = [
            name
            for name, ends in ranges.items()
            if "." in name and not ends and model.parameters[name] == model.parameter_info[name].no_pm
        ]
        if rangeless:
            raise self.entry.error(
                f"has no range for {quoted(rangeless[0])}, which is switched off. Give it a value to search "
                "around, or list the decisions under 'over'."
            )
        if not defaults:
            model.solve({}, [])  # an interval of 0 has no range either, and is the mistake to name
            raise self.entry.error(
                "needs 'over': the parameters to choose and their ranges, such as over: "
                "{pm_interval: [50, 3000]} or --over pm_interval=50:3000."
            )
        return tuple(_by_whole_periods(each, model) for each in defaults)


@dataclass(frozen=True, kw_only=True)
class ProblemOptions(DecisionOptions):
    maximize: Expression | None = option(QUANTITY, "The objective; profit by default.", None)
    minimize: Expression | None = option(QUANTITY, "An objective to make small.", None)
