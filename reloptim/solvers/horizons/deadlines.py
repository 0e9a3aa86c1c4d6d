"""Probabilities at a time, as long-run measures of a copy that starts over at that time.

The deadline is one more timer, and the probability is the share of the passages that it ends inside the set.
So a system whose clocks overlap needs no simulation, as long as it has an age to spare for that timer.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from reloptim.core.arrays import Values
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.rewriting import ONE
from reloptim.expressions.syntax import Call, Chain, Name, unparse
from reloptim.model.base import Evaluation
from reloptim.model.definition import Definition
from reloptim.model.quantities import Measure
from reloptim.model.states import Branch, Jump, State, StateTable, Transition
from reloptim.solvers import overlapping
from reloptim.solvers.choice import general_activities, simulation_reason
from reloptim.solvers.overlapping.model import NumericalModel
from reloptim.solvers.overlapping.refinement import Effort
from reloptim.solvers.regenerative.structure import reachable

_DEADLINE, _INSIDE, _OUTSIDE = "(deadline)", "(ends inside)", "(ends outside)"


# The answers at some points, given an analysis's number of points.
Fallback = Callable[[Values, int, int | None], Evaluation]


class _Deadline(NumericalModel):
    """A curve is simulated in a moment, so the grids get a few seconds and need only do better than that."""

    _effort, _max_work = Effort(3, 1e8, 0.01), 4e8

    def __init__(self, definition: Definition, solver: str, fallback: Fallback) -> None:
        super().__init__(definition, solver, None)
        self._fallback = fallback

    def _simulate(self, values: Values, size: int, measures: Sequence[str], reason: str) -> Evaluation:
        return self._fallback(values, size, self._budget)


def build_model(
    definition: Definition, call: Call, name: str, solver: str, fallback: Fallback
) -> NumericalModel | None:
    """A model with the call as its measure `name`; None if that is past the numerical method's limits."""
    copied = None if _is_periodic(definition) else _with_deadline(definition, call, name)
    if not copied or not copied.table or simulation_reason(copied.table, copied.activities, solver):
        return None
    if overlapping.reason_unsupported(copied.table, general_activities(copied.table, copied.activities)):
        return None
    model = _Deadline(copied, solver, fallback)
    return None if model.method == "simulation" else model


def _is_periodic(definition: Definition) -> bool:
    """A timer that runs from the start leaves a kink at each of its multiples, too many for a grid."""
    assert definition.table is not None
    return any(definition.activities[name].name == "fixed" for name in definition.table.states[0].activities)


def _with_deadline(definition: Definition, call: Call, name: str) -> Definition | None:
    """None if the start already decides the answer."""
    table = definition.table
    assert table is not None
    inside, is_staying = table.members(call.arguments[0]), call.function == "reliability"
    if is_staying and not inside[0]:
        return None

    def onward(state: int) -> list[int]:
        return [target for target, _ in table.states[state].exits() if inside[target] or not is_staying]

    places = {old: new for new, old in enumerate(reachable([0], onward))}
    met, missed = len(places), len(places) + 1
    states = []
    for old in places:
        state = table.states[old].leading_to(lambda target: places.get(target, missed))
        # Listed last, it lets a timer that is due at the same instant go first.
        due = Transition(_DEADLINE, (Branch(met if inside[old] else missed),))
        states.append(replace(state, transitions=(*state.transitions, due)))
    states += [State(end, jumps=(Jump(0, Expression(ONE, "1"), end),)) for end in (_INSIDE, _OUTSIDE)]
    ends = tuple(Call("frequency", (Name(end),)) for end in (_INSIDE, _OUTSIDE))
    share, timer = Chain((ends[0], Chain(ends, ("+",))), ("/",)), Call("fixed", call.arguments[1:])
    return replace(
        definition,
        activities={
            **definition.activities,
            _DEADLINE: DistributionSpec.read(Expression(timer, unparse(timer))),
        },
        table=StateTable(tuple(states)),
        measures={name: Measure(formula=Expression(share, unparse(share)))},
    )
