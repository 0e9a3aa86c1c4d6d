"""A break-even question as users state it."""

from collections.abc import Mapping
from dataclasses import dataclass

from reloptim.analysis.common.evaluator import (
    QUANTITY,
    default_quantity,
    read_parameter,
    read_range,
)
from reloptim.analysis.common.problem import Problem
from reloptim.analysis.common.registry import Rival, at_option, reoptimize_option
from reloptim.core.arrays import Array
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Chain, Number, unparse
from reloptim.io.entries import Entry
from reloptim.io.grids import GRID, read_grid
from reloptim.io.schema import PAIR, SCALAR, TEXT, Options, by_name, either, option, unread
from reloptim.model.base import Model
from reloptim.model.roles import is_burden

MAX_CURVE_POINTS = 2000
MAX_WHOLE_NUMBERS = 10_000


@dataclass(frozen=True, kw_only=True)
class BreakEvenOptions(Options):
    vary: str = option(TEXT, "The parameter to solve for; RIVAL.NAME is the rival policy's alone.")
    within: Entry = option(unread(PAIR), "Where to look.")
    where: Expression | None = option(QUANTITY, "The target; profit = 0 by default.", None)
    against: Entry | None = option(
        unread(either(by_name(SCALAR), SCALAR)), "The policy to tie with: its values, or its name.", None
    )
    of: Expression | None = option(QUANTITY, "What must tie; profit by default.", None)
    along: Entry | None = option(unread(by_name(GRID.schema)), "A second parameter, to give a curve.", None)
    at: str | None = at_option()
    reoptimize: bool = reoptimize_option()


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
    is_rivals: bool = False  # whether `vary` is the rival's alone

    @classmethod
    def read(
        cls,
        options: BreakEvenOptions,
        model: Model,
        problem: Problem | None = None,
        rivals: Mapping[str, Rival] | None = None,
    ) -> "BreakEvenRequest":
        """`problem` is re-solved at each step; `rivals` are the policies that `against` may name."""
        rival = _read_rival(options.against, model, rivals or {}) if options.against else None
        vary, is_rivals = _read_varied(options.source("vary"), model, rival)
        owner = rival.model if rival and is_rivals else model
        within = read_range(options.within, owner, vary).bounds()
        if owner.parameter_info[vary].integer and not 1 <= within[1] - within[0] <= MAX_WHOLE_NUMBERS:
            raise options.error("within", f"must span from 1 to {MAX_WHOLE_NUMBERS:,} whole numbers.")
        if options.where and (rival or options.of):
            raise options.error("where", "sets a target, so it cannot go with 'against' or 'of'. Keep one.")
        quantity, target, higher_pays = _read_condition(options, model)
        if rival:
            quantity.check([*rival.model.measures, *rival.model.parameters])
        along = _read_along(options.along, model, vary) if options.along else None
        deciding = rival.problem if problem and rival and is_rivals else problem
        for name, solved in ((vary, deciding), (along and along[0], problem)):
            if solved and name in solved.names:
                raise options.entry.error(f"cannot both vary {name} and re-optimise it. Drop one of the two.")
        return cls(vary, within, quantity, target, higher_pays, rival, along, problem, is_rivals)


def _read_varied(entry: Entry, model: Model, rival: Rival | None) -> tuple[str, bool]:
    """The parameter, and whether it is the rival's alone. One that both have varies in both."""
    name = entry.text()
    if rival and rival.name and name not in model.parameters:
        own = name.removeprefix(f"{rival.name}.")
        if own != name or own in rival.model.parameters:
            return read_parameter(entry, rival.model, own), True
    return read_parameter(entry, model, name), False


def _read_condition(options: BreakEvenOptions, model: Model) -> tuple[Expression, Expression, bool]:
    operator, target = "==", Expression(Number(0.0), "0")
    if where := options.where:
        tree = where.tree
        if not isinstance(tree, Chain) or tree.operators not in (("==",), (">=",), (">",), ("<=",), ("<",)):
            raise where.error("must set one quantity against another, as in 'profit = 480'.")
        quantity, target = (Expression(side, unparse(side), where.place) for side in tree.operands)
        operator = tree.operators[0]
        if not quantity.names:
            quantity, target, operator = target, quantity, operator.translate(str.maketrans("<>", "><"))
    else:
        quantity = options.of or default_quantity(model, options.entry, "where")
    measures = [name for name in quantity.names if name in model.measures]
    less_pays = bool(measures) and all(map(is_burden, measures)) and "-" not in quantity.text
    return quantity, target, not less_pays if operator == "==" else ">" in operator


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
    name = read_parameter(items[0], model)
    return name, read_grid(read_range(items[0], model, name), MAX_CURVE_POINTS)
