"""The answer to an optimisation."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from reloptim.core.arrays import Array, Mask
from reloptim.core.reasons import Reason
from reloptim.core.result import Result, data_frame
from reloptim.model.base import Model

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Policy:
    """One setting of the decisions. `value` is the objective there.

    Under simulation it is `feasible` only if the intervals show that, and `in_doubt` if they cannot tell.
    """

    parameters: dict[str, float]
    value: float
    feasible: bool
    measures: dict[str, float]
    in_doubt: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class CurrentPolicy(Policy):
    """Today's practice: the values that the user gave the decisions.

    Attributes
    ----------
    gain : float or None
        How much better the recommendation's objective is. It is negative if today's is better, which
        takes a broken constraint or a value outside the range, and None if nothing is feasible.
        Where `reasons` give no PM's average over an asset's life, that is what counts.
    broken : list of str
        The constraints that it breaks.
    about_right : bool
        Whether it is feasible, and nearly as good as the recommendation.
    """

    gain: float | None
    broken: list[str]
    about_right: bool


@dataclass(frozen=True)
class ConstraintOutcome:
    """`value` is the constrained quantity at the answer.

    For a constraint that binds: `without` is the best policy if it alone is dropped, `cost` is the
    objective given up for it, and `price` is the objective lost per unit by which its limit tightens.
    When nothing is feasible: `best_reachable` is the best value of the quantity in range, and
    `best_with_others` is its best while the other constraints hold, if they can.
    Under simulation it `holds` only if its whole interval does, and is `in_doubt` if a part of that does.
    """

    constraint: str
    quantity: str
    operator: str
    limit: float
    value: float
    holds: bool
    binds: bool = False
    cost: float | None = None
    price: float | None = None
    without: Policy | None = None
    best_reachable: float | None = None
    best_with_others: float | None = None
    in_doubt: bool = False


@dataclass(frozen=True)
class NearOptimal:
    """The feasible values of one decision that give up little, and the roundest number among them."""

    low: float
    high: float
    round_value: float


@dataclass(frozen=True)
class Profile:
    """The objective along one decision, with the others at their best values.

    `slacks` has a row a constraint: how far its quantity is on the right side of its limit.
    """

    x: Array
    value: Array
    feasible: Mask
    slacks: Array | None = None


@dataclass(frozen=True, kw_only=True)
class Optimum(Result):
    """The best policy, with what a planner needs to defend it.

    Attributes
    ----------
    status : {"optimal", "at_bound", "run_to_failure", "infeasible"}
        How the search ended.
    parameters : dict
        The decisions. If nothing is feasible they are the nearest miss, and no recommendation.
    measures : dict
        Every measure under that policy.
    objective, sense : str
        The expression, and "maximize" or "minimize".
    value : float
        The objective under that policy.
    advice, reasons : str, list of Reason
        Why the status is not "optimal", in words and as data.
    binding : list of str
        The constraints that the best policy without them would break.
    constraints : list of ConstraintOutcome
        Each one's value and limit; if it binds, its cost and its shadow price.
    unconstrained, run_to_failure : Policy or None
        The best policy with no constraints, and the policy of no PM.
    current : CurrentPolicy or None
        Today's practice and the gain over it, if the user gave every decision a value.
    gain : float or None
        How much better the objective is than with no PM.
    near, near_optimal : float, dict
        For each continuous decision, the range that gives up at most the fraction `near` of that gain
        (or of the objective, if there is no gain to measure), and a round number in it.
    nearly_as_good : dict
        The part of `near_optimal` that is also within `near` of the best cost, and likewise for
        decisions that go in steps.
    ranges : dict
        The ends of each decision's range.
    method : str
        How it was searched: "scan", "multistart", or "optuna" for trials before either of those.
    scope : {"global", "local"}
        Global if the ranges were enumerated or scanned whole; local for the best of many local searches.
    trials, resumed_trials, seed : int
        Optuna's trials, how many of them came from storage, and its seed.
    noise : float
        Under simulation, the objective's 95% half-width. `near_optimal` spans at least what it hides.
    intervals : dict
        Under simulation, each measure's 95% interval.
    profiles : dict
        The objective along each decision, for plots.
    examples : list of str
        The inputs behind the answer that still hold a built-in's example value.
    steps : dict
        The step of each decision that has one.
    example_measures : list of str
        The measures that rest on any such input.
    model : Model
        The model that was analysed.
    """

    status: str
    parameters: dict[str, float]
    measures: dict[str, float]
    objective: str
    sense: str
    value: float
    advice: str
    binding: list[str]
    constraints: list[ConstraintOutcome]
    unconstrained: Policy | None
    run_to_failure: Policy | None
    gain: float | None
    near: float
    near_optimal: dict[str, NearOptimal]
    ranges: dict[str, tuple[float, float]]
    method: str
    trials: int
    resumed_trials: int
    seed: int
    noise: float
    intervals: dict[str, tuple[float, float]]
    reasons: list[Reason] = field(default_factory=list)
    profiles: dict[str, Profile] = field(repr=False, compare=False)
    model: Model = field(repr=False, compare=False)
    current: CurrentPolicy | None = None
    nearly_as_good: dict[str, NearOptimal] = field(default_factory=dict)
    examples: list[str] = field(default_factory=list)
    steps: dict[str, float] = field(default_factory=dict)
    example_measures: list[str] = field(default_factory=list, repr=False)
    scope: str = "global"

    def _as_policy(self) -> Policy:
        in_doubt = any(each.in_doubt for each in self.constraints)
        in_doubt &= all(each.holds or each.in_doubt for each in self.constraints)
        is_feasible = self.status != "infeasible" and all(each.holds for each in self.constraints)
        return Policy(self.parameters, self.value, is_feasible, self.measures, in_doubt=in_doubt)

    def table(self) -> "pd.DataFrame":
        """The answer beside the policies that it was weighed against."""
        name = "nearest miss" if self.status == "infeasible" else "best"
        policies = {
            name: self._as_policy(),
            "without constraints": self.unconstrained,
            "run to failure": self.run_to_failure,
            "today": self.current,
        }
        return data_frame(
            {"policy": label, **policy.parameters, "feasible": policy.feasible, **policy.measures}
            for label, policy in policies.items()
            if policy
        )
