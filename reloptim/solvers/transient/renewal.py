"""The curves of a regenerative model, posed as Markov renewal equations.

The probabilities of being down and of having failed are solved for, rather than their complements, so that
their errors shrink with them.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.model.process import Process
from reloptim.model.states import Query
from reloptim.solvers.markov.elimination import Edge
from reloptim.solvers.regenerative.galerkin import OUTSIDE
from reloptim.solvers.regenerative.solver import layouts
from reloptim.solvers.regenerative.structure import ClockedTransition, periods_of
from reloptim.solvers.transient.equation import Equation, Output
from reloptim.solvers.transient.grids import solve_equation
from reloptim.solvers.transient.profiles import AgeProfile, PeriodProfiles, profiles_of
from reloptim.solvers.transient.rewards import Rewards

# Up to this error the renewal equation is still better than a simulation.
_WORST_ERROR = 1e-4
_MAX_START_MOVE_PAIRS = 20_000
_MAX_STARTS = 1000


def renewal_curves(process: Process, times: Array, rewards: Rewards) -> tuple[dict[str, Array], float]:
    """The curves and their estimated error. A SolverError's text is a clause that says what failed."""
    problem = _RenewalProblem(process, times)
    found = {}
    if rewards.unfailed:
        found["reliability"] = _reliability(problem, Query("mean_time_in", rewards.unfailed))
    if rewards.up is None and rewards.reward is None:
        return found, problem.error
    down = [1.0 - weight for weight in rewards.up or np.ones(len(process.table.states))]
    periods = problem.periods(frozenset())
    unavailable = {i: p.combine((down[s], each) for s, each in p.states.items()) for i, p in periods.items()}
    outputs = [Output(unavailable, cumulative=False, is_probability=True)]
    # Gains and losses go separately, so that each has a size to measure its error by.
    for sign in (1.0, -1.0):
        earned = {start: _earned(period, rewards.reward or {}, sign) for start, period in periods.items()}
        outputs.append(Output(earned, cumulative=True, is_probability=False))
    unavailability, gains, losses = problem.solve(periods, range(len(down)), lambda _: outputs)
    if rewards.reward is not None:
        found["profit"] = gains - losses
    if rewards.up:
        found["availability"] = np.clip(1 - unavailability, 0.0, 1.0)
    return found, problem.error


def _earned(period: PeriodProfiles, reward: Mapping[Query, float], sign: float) -> AgeProfile:
    terms = []
    for query, factor in reward.items():
        if query.kind == "average":
            terms += [(factor * query.weights[state], profile) for state, profile in period.states.items()]
        else:
            terms += [
                (factor, profile)
                for transition, profile in period.transitions.items()
                if query.counts(transition.source, transition.target, transition.event)
            ]
    return period.combine((max(sign * factor, 0.0), profile) for factor, profile in terms)


def _reliability(problem: "_RenewalProblem", passage: Query) -> Array:
    inside = {state for state, weight in enumerate(passage.weights) if weight}
    if 0 not in inside:
        return np.zeros(len(problem.times))
    periods = problem.periods(problem.layout.returns(passage))

    def failures(kernel: Mapping[Edge, AgeProfile]) -> list[Output]:
        failed = {
            start: kernel.get((start, OUTSIDE)) or period.combine([]) for start, period in periods.items()
        }
        return [Output(failed, cumulative=True, is_probability=True)]

    return np.clip(1 - problem.solve(periods, inside, failures).ravel(), 0.0, 1.0)


class _RenewalProblem:
    """Keeps the largest `error` of the equations that it has solved."""

    def __init__(self, process: Process, times: Array) -> None:
        self.process, self.times, self.error = process, times, 0.0
        ((self.layout, _),) = layouts(process)
        pairs = sum(len(period.starts) * len(period.all_transitions) for period in periods_of(self.layout))
        if pairs > _MAX_START_MOVE_PAIRS or len(self.layout.starts) > _MAX_STARTS:
            raise SolverError("the model has too many states for the renewal equation")

    def periods(self, cut: frozenset[ClockedTransition]) -> dict[int, PeriodProfiles]:
        # Grids run a little past the last time.
        profiles = partial(profiles_of, process=self.process, horizon=max(1.5 * self.times.max(), 1e-200))
        return {
            start: each for period in periods_of(self.layout, cut) for start, each in profiles(period).items()
        }

    def solve(
        self,
        periods: Mapping[int, PeriodProfiles],
        inside: Collection[int],
        outputs: Callable[[Mapping[Edge, AgeProfile]], Sequence[Output]],
    ) -> Array:
        """The outputs for the process that stops on leaving `inside`."""
        lasting, kernel = {}, {}
        starts = [0]
        for start in starts:
            period = periods[start]
            lasting[start] = period.combine((state in inside, each) for state, each in period.states.items())
            for target, profile in _endings(period, inside).items():
                kernel[start, target] = profile
                if target != OUTSIDE and target not in starts:
                    starts.append(target)
        equation = Equation(lasting, kernel, outputs(kernel), float(self.times.max()))
        ages = [float(age[0]) for clock in self.process.clocks.values() for age in clock.kinks()]
        lengths = [lasting[start].total for start in starts if self.layout.clocks[start]]
        found, error = solve_equation(
            equation, self.times, ages, min(filter(None, lengths), default=math.inf)
        )
        if not error <= _WORST_ERROR:
            raise SolverError(
                f"the renewal equation cannot reach an error of {_WORST_ERROR:g} at these times"
            )
        self.error = max(self.error, error)
        return found


def _endings(period: PeriodProfiles, inside: Collection[int]) -> dict[int, AgeProfile]:
    """When the period ends, by the state that it regenerates in, or OUTSIDE."""
    terms: dict[int, list[tuple[float, AgeProfile]]] = {}
    for transition, profile in period.transitions.items():
        if (
            transition.source in inside
            and not (transition.kept and transition.target in inside)
            and profile.total
        ):
            terms.setdefault(transition.target if transition.target in inside else OUTSIDE, []).append(
                (1.0, profile)
            )
    return {target: period.combine(each) for target, each in terms.items()}
