"""A break-even question as users state it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from reloptim.analysis.common.evaluator import (
    default_quantity,
    read_parameter,
    read_quantity,
)
from reloptim.analysis.common.problem import Problem
from reloptim.core.arrays import Array
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Chain, Number, unparse
from reloptim.io.entries import Entry
from reloptim.io.grids import read_grid
from reloptim.model.base import Model

BREAK_EVEN_KEYS = ("vary", "within", "where", "against", "of", "along", "at", "reoptimize")
MAX_CURVE_POINTS = 2000
MAX_WHOLE_NUMBERS = 10_000
_LESS_IS_BETTER = re.compile(r"cost|down|loss|unavail|busy|failures")


@dataclass(frozen=True)
class Rival:
    """Another policy: a model, or the same one with other values for some parameters."""

    model: Model
    changes: dict[str, float]
    name: str | None = None
    problem: Problem | None = None


@dataclass(frozen=True)
class BreakEvenRequest:
    vary: str
    within: tuple[float, float]
    quantity: Expression
    target: Expression
    higher_pays: bool
    rival: Rival | None
    along: tuple[str, Array] | None
    problem: Problem | None

    @classmethod
    def read(
        cls,
        entry: Entry,
        model: Model,
        problem: Problem | None = None,
        rivals: Mapping[str, Rival] | None = None,
    ) -> "BreakEvenRequest":
        """`problem` is re-solved at each step; `rivals` are the policies that `against` may name."""
        keys = entry.mapping(BREAK_EVEN_KEYS, required=("vary", "within"))
        vary = read_parameter(keys["vary"], model, keys["vary"].text())
        within = keys["within"].bounds()
        if model.parameter_info[vary].integer and not 1 <= within[1] - within[0] <= MAX_WHOLE_NUMBERS:
            raise keys["within"].error(f"must span from 1 to {MAX_WHOLE_NUMBERS:,} whole numbers.")
        rival = _read_rival(keys["against"], model, rivals or {}) if "against" in keys else None
        if "where" in keys and (rival or "of" in keys):
            raise keys["where"].error("sets a target, so it cannot go with 'against' or 'of'. Keep one.")
        quantity, target, higher_pays = _read_condition(entry, model)
        if rival:
            quantity.check([*rival.model.measures, *rival.model.parameters])
        along = _read_along(keys["along"], model, vary) if "along" in keys else None
        for name in {vary, *(along[:1] if along else ())}.intersection(problem.names if problem else ()):
            raise entry.error(f"cannot both vary {name} and re-optimise it. Drop one of the two.")
        return cls(vary, within, quantity, target, higher_pays, rival, along, problem)


def _read_condition(entry: Entry, model: Model) -> tuple[Expression, Expression, bool]:
    keys = entry.mapping()
    operator, target = "==", Expression(Number(0.0), "0")
    if "where" in keys:
        where = read_quantity(keys["where"], model)
        tree = where.tree
        if not isinstance(tree, Chain) or tree.operators not in (("==",), (">=",), (">",), ("<=",), ("<",)):
            raise where.error("must set one quantity against another, as in 'profit = 480'.")
        quantity, target = (Expression(side, unparse(side), where.place) for side in tree.operands)
        operator = tree.operators[0]
        if not quantity.names:
            quantity, target, operator = target, quantity, operator.translate(str.maketrans("<>", "><"))
    else:
        quantity = (
            read_quantity(keys["of"], model) if "of" in keys else default_quantity(model, entry, "where")
        )
    is_burden = all(_LESS_IS_BETTER.search(name) for name in quantity.names if name in model.measures)
    is_burden = is_burden and not set(quantity.names).isdisjoint(model.measures) and "-" not in quantity.text
    return quantity, target, not is_burden if operator == "==" else ">" in operator


def _read_rival(entry: Entry, model: Model, rivals: Mapping[str, Rival]) -> Rival:
    if not entry.is_mapping:
        if entry.text() not in rivals:
            named = f", or name one of: {', '.join(rivals)}" if rivals else ""
            raise entry.error(f"must give the other policy's values, such as {{pm_interval: inf}}{named}.")
        return rivals[entry.text()]
    return Rival(model, {read_parameter(item, model): item.number() for item in entry.mapping().values()})


def _read_along(entry: Entry, model: Model, vary: str) -> tuple[str, Array]:
    items = list(entry.mapping().values())
    if len(items) != 1 or items[0].key == vary:
        raise entry.error("must give one other parameter and its values, such as {repair_rate: [1, 2, 3]}.")
    return read_parameter(items[0], model), read_grid(items[0], MAX_CURVE_POINTS)
