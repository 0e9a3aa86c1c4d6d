"""An explored space as one Markov chain in arrays, for systems too large to list."""

from collections.abc import Mapping, Sequence

import numpy as np

from reloptim.core.arrays import Array, Values
from reloptim.core.errors import quoted
from reloptim.distributions.exponential import Exponential
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.syntax import Call, unparse
from reloptim.model.process import SUM_TOLERANCE
from reloptim.model.rules import Rule
from reloptim.solvers.exploration.numbering import Numbers
from reloptim.solvers.exploration.questions import state_weights
from reloptim.solvers.exploration.space import Space
from reloptim.solvers.markov.sparse.measures import ArrayQuery, TransitionGroup, answer

_ROUND_OFF = 1e-15


def solve_space(
    space: Space, specs: Mapping[str, DistributionSpec], point: Values, calls: Sequence[Call]
) -> list[float]:
    """The state calls' values at one point. Every activity must be exponential."""
    rules = space.rules.rules
    weights = [_weights(space, rule, rows, point) for rule, rows in zip(rules, space.sources, strict=True)]
    if space.rules.discrete:
        complaint = "the rules' probabilities sum to more than one. Lower them."
        total = _total(space, weights, range(len(rules)))
        space.require(total <= 1 + SUM_TOLERANCE, complaint, space.rules.place)
    for activity in dict.fromkeys(rule.activity for rule in rules if rule.activity):
        clock = specs[activity].at(point)
        assert isinstance(clock, Exponential)
        for index, probabilities in _outcomes(space, activity, weights).items():
            weights[index] = clock.rate * probabilities
    transitions = [
        TransitionGroup(sources, targets, rates, (rule.name, rule.activity))
        for rule, sources, targets, rates in zip(rules, space.sources, space.targets, weights, strict=True)
    ]
    return answer(space.size, transitions, [_question(space, call, point) for call in calls], space.states)


def _question(space: Space, call: Call, point: Values) -> ArrayQuery:
    if call.function == "frequency":
        return ArrayQuery("frequency", np.zeros(0), unparse(call.arguments[0]))
    weights = state_weights(space, call, point)
    if call.function == "average":
        return ArrayQuery("average", weights)
    return ArrayQuery("average" if call.function == "fraction" else call.function, (weights != 0) * 1.0)


def _weights(space: Space, rule: Rule, sources: Numbers, point: Values) -> Array:
    if rule.weight is None:
        return np.zeros(len(sources))
    weights = space.evaluate(rule.weight, point, sources)
    if rule.activity or space.rules.discrete:
        kind, domain, most = "probability", "between 0 and 1", 1.0
        valid = (weights >= -_ROUND_OFF) & (weights <= 1 + _ROUND_OFF)
    else:
        kind, domain, most = "rate", "finite and not negative", np.inf
        valid = (weights >= 0) & (weights < np.inf)
    if not valid.all():
        first = valid.argmin()
        raise space.fault(
            f"the {kind} {quoted(rule.weight.text)} in state {quoted(space.name(sources[first]))} is "
            f"{weights[first]:g}. It must be {domain}.",
            rule.weight.place,
            {name: point[name] for name in rule.weight.names if name in point},
        )
    return np.clip(weights, 0.0, most)


def _total(space: Space, weights: Sequence[Array], indices: Sequence[int]) -> Array:
    total = np.zeros(space.size)
    for index in indices:
        total[space.sources[index]] += weights[index]
    return total


def _outcomes(space: Space, activity: str, weights: Sequence[Array]) -> dict[int, Array]:
    """For each of an activity's rules, the probability that a completion follows it."""
    own = {index: rule for index, rule in enumerate(space.rules.rules) if rule.activity == activity}
    rest = 1 - _total(space, weights, list(own))
    probabilities = {
        index: weights[index] if rule.weight else np.where(rest > _ROUND_OFF, rest, 0.0)[space.sources[index]]
        for index, rule in own.items()
    }
    total = _total(space, [probabilities.get(index, each) for index, each in enumerate(weights)], list(own))
    complaint = f"the probabilities of {quoted(activity)} must sum to one; write 'otherwise' for the last."
    for index, rule in own.items():
        sources = space.sources[index]
        space.require(np.abs(total[sources] - 1) <= SUM_TOLERANCE, complaint, rule.place, sources)
    return probabilities
