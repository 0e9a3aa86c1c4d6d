"""A voted group of like units with periodic proof tests, as a multi-phase Markov chain.

A unit is working, in repair, failed until its next test, or failed until the next overhaul. Between tests
the group is a continuous-time Markov chain, and a test moves it at once. The product of these steps over one
cycle is a discrete chain, whose stationary distribution weights the rewards earned in the cycle.

Every matrix carries its rewards as extra columns, and no step subtracts, so a tiny PFD keeps its digits.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from reloptim.core.arrays import Array, alike_rows, spans_of
from reloptim.core.errors import InputError

WORKING, IN_REPAIR, UNTESTED, MISSED = range(4)
MAX_STATES = 256
_REWARDS = 3
_MAX_NUMBERS = 1_000_000
_TAYLOR_TERMS = 14
# No test at all is a test after this many mean lives.
_NEVER = 1e15

State = tuple[int, ...]


class Averages(NamedTuple):
    """The fraction of time that the group is down, and the rates at which it and its units fail."""

    pfd: Array
    group_failures: Array
    unit_failures: Array


class _Chain(NamedTuple):
    """`generators` are those of seven events at rate 1: a unit's failure of each of the three kinds, a
    common-cause failure of each kind, and a repair."""

    generators: Array
    down: Array
    test: Array
    overhaul: Array


def voted_group(*arguments: Array) -> Averages:
    """Long-run averages, from needed, units, staggered, the failure rate, diagnostic coverage, β, detected β,
    test coverage, the test and overhaul intervals, and the mean repair time."""
    # A model asks for each average in turn, with the same arguments.
    return _remembered(np.array(np.broadcast_arrays(*arguments)).tobytes())


@lru_cache(maxsize=1)
def _remembered(arguments: bytes) -> Averages:
    needed, units, staggered, rate, diagnosed, beta, beta_detected, coverage, interval, overhaul, repair = (
        np.frombuffer(arguments).reshape(11, -1)
    )
    kinds = rate * np.array([diagnosed, (1 - diagnosed) * coverage, (1 - diagnosed) * (1 - coverage)])
    common = np.array([beta_detected, beta, beta])
    rates = np.vstack([kinds * (1 - common), kinds * common, np.where(repair > 0, 1 / repair, 0)]).T
    longest = _NEVER / np.where(rate > 0, rate, 1)
    shapes = [needed, units, staggered, np.sign(repair), np.sign(kinds[2])]
    found = np.empty((_REWARDS, len(rate)))
    for alike in alike_rows(shapes, len(rate)):
        shape = [int(column[alike[0]]) for column in shapes]
        chain, phases = _chain(*shape), shape[1] if shape[2] else 1
        for span in spans_of(len(alike), max(_MAX_NUMBERS // len(chain.test) ** 2, 1)):
            rows = alike[span]
            step = np.minimum(interval[rows], longest[rows]) / phases
            found[:, rows] = _averages(chain, rates[rows], step, overhaul[rows]).T
    return Averages(*found)


@cache
def _chain(needed: int, units: int, staggered: int, repairs_take_time: int, tests_miss: int) -> _Chain:
    """Units tested together are only counted. Staggered ones are listed in the order of their next tests."""
    found = IN_REPAIR if repairs_take_time else WORKING
    conditions = sorted({WORKING, found, UNTESTED, MISSED if tests_miss else WORKING})

    def canonical(state: State) -> State:
        return state if staggered else tuple(sorted(state))

    count = len(conditions) ** units if staggered else math.comb(units + len(conditions) - 1, units)
    if count > MAX_STATES:
        raise InputError(
            f"a voted group of {units} units has {count:,} states here, past the limit of {MAX_STATES}. "
            "Test the units together, or split the group."
        )
    states = sorted({canonical(state) for state in product(conditions, repeat=units)})
    index = {state: number for number, state in enumerate(states)}

    def changed(state: State, old: tuple[int, ...], new: int, among: range = range(units)) -> State:
        return tuple(new if unit in among and own in old else own for unit, own in enumerate(state))

    def events(state: State) -> Iterator[tuple[int, int, State]]:
        """Each event's number, how many units fail in it, and where it leads."""
        for kind, failed in enumerate((found, UNTESTED, MISSED if tests_miss else WORKING)):
            yield 3 + kind, state.count(WORKING), changed(state, (WORKING,), failed)
            for unit in (unit for unit, own in enumerate(state) if own == WORKING):
                yield kind, 1, changed(state, (WORKING,), failed, range(unit, unit + 1))
        for unit in (unit for unit, own in enumerate(state) if own == IN_REPAIR):
            yield 6, 0, changed(state, (IN_REPAIR,), WORKING, range(unit, unit + 1))

    size = count + _REWARDS
    generators, down = np.zeros((7, size, size)), np.zeros((size, size))
    test, overhaul = (np.diag(np.arange(size) >= count).astype(np.float64) for _ in range(2))
    for source, state in enumerate(states):
        margin = state.count(WORKING) - needed
        down[source, count] = margin < 0
        for event, failures, target in events(state):
            generators[event, source, index[canonical(target)]] += 1
            generators[event, source, source] -= 1
            generators[event, source, count + 1 :] += (0 <= margin < failures, failures)
        tested = changed(state, (UNTESTED,), found, range(1 if staggered else units))
        test[source, index[canonical((*tested[1:], tested[0]))]] = 1
        overhaul[source, index[canonical(changed(state, (UNTESTED, MISSED), found))]] = 1
    return _Chain(generators, down, test, overhaul)


def _averages(chain: _Chain, rates: Array, step: Array, overhaul: Array) -> Array:
    """A cycle is one `step` to the next test, or where there are overhauls, all the steps up to one."""
    generator = np.tensordot(rates, chain.generators, 1) + chain.down
    cycle, length = _exponential(generator, step) @ chain.test, step.copy()
    if len(rows := np.flatnonzero(np.isfinite(overhaul))):
        length[rows] = overhaul[rows]
        tests = np.floor(overhaul[rows] / step[rows])
        last = _exponential(generator[rows], np.maximum(overhaul[rows] - tests * step[rows], 0))
        cycle[rows] = _power(cycle[rows], tests) @ last @ chain.overhaul
    limit = cycle[:, :-_REWARDS, :-_REWARDS]
    for _ in range(200):
        before, limit = limit, limit @ limit
        limit /= limit.sum(axis=2, keepdims=True)
        if np.allclose(limit, before, rtol=1e-12, atol=1e-200):
            break
    return np.asarray((limit[:, :1] @ cycle[:, :-_REWARDS, -_REWARDS:])[:, 0] / length[:, None])


def _exponential(generator: Array, time: Array) -> Array:
    """exp(generator · time), by uniformisation over a short step, which is then squared."""
    identity = np.eye(generator.shape[1])
    fastest = -np.diagonal(generator, axis1=1, axis2=2).min(axis=1)
    squarings = np.ceil(np.log2(np.maximum(4 * fastest * time, 1)))
    step = (time / 2**squarings)[:, None, None]
    shifted = (generator + fastest[:, None, None] * identity) * step
    total = np.broadcast_to(identity, generator.shape)
    for term in range(_TAYLOR_TERMS, 0, -1):
        total = identity + shifted @ total / term
    return _power(total * np.exp(-fastest[:, None, None] * step), 2**squarings)


def _power(matrix: Array, exponent: Array) -> Array:
    """Each matrix to its own whole power. Rescaling the rows stops round-off from doubling at each square."""
    result, matrix = np.tile(np.eye(matrix.shape[1]), (len(matrix), 1, 1)), matrix.copy()
    matrix[:, -_REWARDS:] = result[:, -_REWARDS:]
    while exponent.any():
        odd, exponent = exponent % 2 == 1, exponent // 2
        result[odd] = result[odd] @ matrix[odd]
        square = matrix[exponent > 0] @ matrix[exponent > 0]
        square[:, :-_REWARDS, :-_REWARDS] /= square[:, :-_REWARDS, :-_REWARDS].sum(axis=2, keepdims=True)
        matrix[exponent > 0] = square
    return result
