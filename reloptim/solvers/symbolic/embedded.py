"""The table of transition probabilities and mean sojourn times, as the regenerative point technique has it.

For each state i that can be entered with every clock fresh:

    p_ij      the probability that the next state is j
    p_ij^(k)  the probability that the next regeneration is in j, and comes from the later state k
    μ_i       the mean sojourn time in i
    μ'_i      the mean time to the next regeneration, where that is longer
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy

from reloptim.model.states import StateTable
from reloptim.solvers.symbolic.algebra import Product
from reloptim.solvers.symbolic.periods import Flow, Periods
from reloptim.solvers.symbolic.steps import Expr


@dataclass(frozen=True)
class Entry:
    name: str
    latex: str
    meaning: str
    value: Product | Expr


def state_numbers(table: StateTable) -> list[str]:
    """The numbers in the states' own names, such as S3, if all have one; else their places from 0."""
    found = [match[1] for state in table.states if (match := re.fullmatch(r"[^\d=]*([0-9]+)", state.name))]
    return found if len(set(found)) == len(table.states) else [str(i) for i in range(len(table.states))]


def entries(table: StateTable, periods: Periods) -> list[Entry]:
    """The probabilities, state by state, and then the times."""
    everywhere, found, waiting = range(len(table.states)), {}, table.starts
    while waiting:
        if (state := waiting.pop()) not in found:
            found[state] = periods.starting_in(state, everywhere)
            waiting += [flow.target for flow in found[state].flows if not flow.carries]
    rows = [entry for start in sorted(found) for entry in _from(table, periods, start)]
    return sorted(rows, key=lambda entry: not entry.name.startswith("p"))


def _from(table: StateTable, periods: Periods, start: int) -> Iterator[Entry]:
    algebra, numbers = periods.algebra, state_numbers(table)
    names = [state.name for state in table.states]
    first, whole = periods.starting_in(start, [start]), periods.starting_in(start, range(len(names)))
    i, comma = numbers[start], "," if max(map(len, numbers)) > 1 else ""
    # Without a general clock the weights are rates, and the times are in proportion.
    scale = algebra.one
    if not periods.has_clock(start):
        scale = algebra.add(flow.weight for flow in first.flows)
        if not scale:
            yield Entry(f"mu_{i}", rf"\mu_{{{i}}}", f"{names[start]} is never left", sympy.oo)
            return

    def total(flows: Iterable[Flow], source: int, target: int) -> Product:
        return algebra.add(flow.weight for flow in flows if (flow.source, flow.target) == (source, target))

    steps = [flow for flow in first.flows if not (flow.carries and flow.target == start)]
    for target in sorted({flow.target for flow in steps}):
        j, meaning = numbers[target], f"from {names[start]} to {names[target]}"
        yield Entry(f"p_{i}_{j}", f"p_{{{i}{comma}{j}}}", meaning, total(steps, start, target) / scale)
    direct, last = ([flow for flow in period.flows if not flow.carries] for period in (first, whole))
    for target, via in sorted({(flow.target, flow.source) for flow in last}):
        if later := total(last, via, target) - total(direct, via, target):
            j, k = numbers[target], numbers[via]
            meaning = f"from {names[start]} to {names[target]}, by way of {names[via]}"
            yield Entry(f"p_{i}_{j}_via_{k}", f"p_{{{i}{comma}{j}}}^{{({k})}}", meaning, later)
    sojourn = first.times[start] / scale
    yield Entry(f"mu_{i}", rf"\mu_{{{i}}}", f"mean sojourn time in {names[start]}", sojourn)
    if len(whole.times) > 1:
        meaning = f"mean time from {names[start]} to the next regeneration"
        yield Entry(f"m_{i}", rf"\mu_{{{i}}}^{{\prime}}", meaning, algebra.add(whole.times.values()))
