"""Following one process over time, by the most exact method that applies."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from reloptim.core.arrays import Array
from reloptim.core.errors import SolverError
from reloptim.model.process import Process
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.transient.markov import markov_curves
from reloptim.solvers.transient.renewal import renewal_curves
from reloptim.solvers.transient.rewards import Rewards

if TYPE_CHECKING:
    from reloptim.solvers.simulation import SimulationSettings

LONGEST_TIME = 1e100
_BUDGETS_AN_ANALYSIS = 3
_MIN_EVENTS = 20_000


@dataclass(frozen=True)
class Followed:
    """`reason` says why the curves are simulated, and `error` is the renewal equation's estimate."""

    curves: dict[str, Array]
    method: str
    reason: str = ""
    half_widths: dict[str, Array] = field(default_factory=dict)
    error: float = 0.0


def follow(
    model: DefinedModel,
    process: Process,
    times: Array,
    rewards: Rewards,
    settings: "SimulationSettings | None",
) -> Followed:
    """`model` is what `_over_time()` gives, and `process` has its states at one point."""
    reason = model.method_reason
    if model.method == "markov":
        return Followed(markov_curves(process, times, rewards), "markov")
    if model.method == "regenerative":
        try:
            curves, error = renewal_curves(process, times, rewards)
            return Followed(curves, "regenerative", error=error)
        except SolverError as failure:
            reason = str(failure)
    from reloptim.solvers.simulation import over_time

    up = rewards.up or (1.0,) * len(process.table.states)
    means, half_widths = over_time(process, times, up, rewards.reward or {}, settings, rewards.unfailed)
    wanted = {"availability": rewards.up, "reliability": rewards.unfailed, "profit": rewards.reward}
    keys = {name: name.replace("profit", "reward") for name, source in wanted.items() if source is not None}
    curves = {name: means[key] for name, key in keys.items()}
    return Followed(curves, "simulation", reason, {name: half_widths[key] for name, key in keys.items()})


def simulation_settings(
    given: "SimulationSettings | None", points: int | None = None
) -> "SimulationSettings":
    """The settings for one of the `points` of an analysis, which share a few times the usual budget."""
    from reloptim.solvers.simulation import SimulationSettings

    settings = given or SimulationSettings()
    share = max(_BUDGETS_AN_ANALYSIS * settings.max_events // (points or 1), _MIN_EVENTS)
    return replace(settings, max_events=min(share, settings.max_events))
