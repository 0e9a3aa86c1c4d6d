"""Uncertain inputs: independent factors, each a map from the unit cube to one or more parameters.

Samplers work on the unit cube and know nothing of distributions, so any of ours will do.
"""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.evaluator import Evaluator, read_parameter, read_range
from reloptim.core.arrays import Array, as_batch
from reloptim.core.batches import works
from reloptim.core.errors import InputError, InvalidPoints
from reloptim.core.formatting import format_number
from reloptim.core.reasons import Reason, because
from reloptim.distributions.base import InputDistribution
from reloptim.distributions.specification import DistributionSpec
from reloptim.distributions.uniform import Uniform
from reloptim.io.entries import Entry
from reloptim.io.schema import (
    PAIR,
    SCALAR,
    SEED,
    Options,
    by_name,
    either,
    number,
    one_or_more,
    option,
    unread,
)
from reloptim.model.base import Model

DEFAULT_SPREAD = 0.2
MAX_INPUTS = 200
_PERCENTAGE = re.compile(r"(?:±|\+-|\+/-)?\s*(\d+(?:\.\d+)?)\s*%")


@dataclass(frozen=True)
class Factor:
    """Parameters that vary together. `draw` takes one column of the unit cube for each."""

    name: str
    parameters: tuple[str, ...]
    draw: Callable[[Array], Sequence[Array]]
    description: str
    is_bounded: bool = False

    @classmethod
    def single(cls, name: str, distribution: InputDistribution, description: str) -> "Factor":
        is_bounded = bool(np.isfinite(distribution.quantile(np.array([0.0, 1.0]))).all())
        return cls(name, (name,), lambda unit: [distribution.quantile(unit[:, 0])], description, is_bounded)

    @classmethod
    def uniform(cls, name: str, low: float, high: float) -> "Factor":
        return cls.single(
            name, Uniform(np.array([low]), np.array([high])), f"{format_number(low)} to {format_number(high)}"
        )


def draw(factors: Sequence[Factor], unit: Array) -> dict[str, Array]:
    values: dict[str, Array] = {}
    for factor in factors:
        columns = unit[:, len(values) : len(values) + len(factor.parameters)]
        values |= dict(zip(factor.parameters, factor.draw(columns), strict=True))
    return values


def column_owners(factors: Sequence[Factor]) -> list[str]:
    """The factor that each column of the unit cube belongs to."""
    return [factor.name for factor in factors for _ in factor.parameters]


@dataclass(frozen=True, kw_only=True)
class InputOptions(Options):
    vary: Entry | None = option(
        unread(either(by_name(either(PAIR, SCALAR)), one_or_more({"type": "string"}))),
        "For each uncertain input a range, a distribution or a percentage; or a list of names.",
        None,
    )
    spread: float | None = option(number(1e-9, 1), "How far inputs with no range vary; 0.2 by default.", None)
    seed: int = option(SEED, "The same seed gives the same result.", 0)


@dataclass(frozen=True)
class Inputs:
    """What a section says of its inputs. `relative` ones vary by a share either side of their value."""

    stated: tuple[Factor, ...]
    relative: Mapping[str, float]
    spread: float | None
    entry: Entry

    @classmethod
    def read(cls, options: InputOptions, model: Model) -> "Inputs":
        spread, vary = options.spread, options.vary or replace(options.entry, value=None)
        if not vary.is_mapping:
            names = [read_parameter(item, model, item.text()) for item in vary.items()]
            return cls((), dict.fromkeys(names, spread or DEFAULT_SPREAD), spread, vary)
        if len(vary.mapping()) > MAX_INPUTS:
            raise vary.error(f"has more than the limit of {MAX_INPUTS} inputs. Keep the likely ones.")
        stated, relative = [], {}
        for item in vary.mapping().values():
            name = read_parameter(item, model)
            if item.is_list:
                read_range(item, model, name)
                stated.append(_whole(Factor.uniform(name, *item.bounds()), model, item.bounds()))
            elif match := _PERCENTAGE.fullmatch(item.text()):
                relative[name] = float(match[1]) / 100
            else:
                spec = DistributionSpec.read(item.expression(), for_time=False)
                spec.check(model.parameters)
                stated.append(
                    Factor.single(name, spec.input_at(as_batch(model.parameters)), spec.source.text)
                )
        return cls(tuple(stated), relative, spread, vary)

    @property
    def ranged(self) -> list[str]:
        """The inputs whose ranges owe nothing to their own values."""
        return [factor.name for factor in self.stated]

    def factors(
        self, evaluator: Evaluator, excluded: Collection[str] = (), policy: Mapping[str, float] | None = None
    ) -> tuple[list[Factor], list[Reason]]:
        """The factors for this model, and a reason for any default that was used.

        A default input must matter as the model stands or under `policy`, as a PM cost may only there.
        """
        model = evaluator.model
        named = {*(factor.name for factor in self.stated), *self.relative}
        for name in named.intersection(excluded):
            raise self.entry.error(
                f"makes {name} uncertain, but it is a decision. Remove it from one of the two."
            )
        fitted = [
            Factor(name, tuple(joint.estimates), joint.draw, joint.description)
            for name, joint in model.joint_inputs.items()
            if named.isdisjoint(joint.estimates) and joint.estimates.items() <= model.parameters.items()
        ]
        relative = dict(self.relative)
        reasons = [
            because("fit_set_aside", activity=name, varied=sorted(named.intersection(joint.estimates)))
            for name, joint in model.joint_inputs.items()
            if not named.isdisjoint(joint.estimates) and not named.issuperset(joint.estimates)
        ]
        for name in relative:
            if not _can_spread(model, name):
                raise self.entry.error(
                    f"cannot vary {name} by a share of {model.parameters[name]:g}. Give a range."
                )
        if not named:
            taken = {*excluded, *(name for factor in fitted for name in factor.parameters)}
            free = [name for name in evaluator.inputs() if name not in taken and _can_spread(model, name)]
            relative = dict.fromkeys(free, self.spread or DEFAULT_SPREAD)
            spread = self.spread or DEFAULT_SPREAD
            reasons.append(because("default_ranges", spread=spread, beside_fits=bool(fitted)))
        if len(relative) > MAX_INPUTS:
            raise self.entry.error(
                f"has {len(relative):,} inputs, past the limit of {MAX_INPUTS}. Name the likely ones under "
                f"'vary'."
            )
        ranges = _valid_ranges(evaluator, relative)
        if not named:
            kept = _those_that_matter(evaluator, ranges, {})
            if policy and len(kept) < len(ranges):
                kept = kept | _those_that_matter(evaluator, ranges, policy)
            ranges = {name: ends for name, ends in ranges.items() if name in kept} or ranges
        factors = [*self.stated, *fitted, *(Factor.uniform(name, *ends) for name, ends in ranges.items())]
        if not factors:
            raise self.entry.error("has no input to vary. Give ranges, such as vary: {scale: [800, 1200]}.")
        self._check_ends(evaluator, factors)
        return factors, reasons

    def _check_ends(self, evaluator: Evaluator, factors: list[Factor]) -> None:
        """A range that runs into invalid values is refused, whether or not a sample would land there."""
        bounded = np.array([factor.is_bounded for factor in factors for _ in factor.parameters])
        if self.stated and bounded.any():
            reach = (0.5 - 1e-9) * np.diag(bounded)[bounded]
            evaluate_draws(evaluator, draw(factors, 0.5 + np.vstack([-reach, reach])), self)


def _whole(factor: Factor, model: Model, ends: tuple[float, float]) -> Factor:
    """For a whole-number parameter, a range means each whole number in it, equally likely."""
    if not model.parameter_info[factor.name].integer:
        return factor
    low, high = math.ceil(ends[0]), math.floor(ends[1])

    def pick(unit: Array) -> list[Array]:
        return [np.minimum(low + np.floor(unit[:, 0] * (high - low + 1)), high)]

    return Factor(factor.name, factor.parameters, pick, f"whole numbers from {low} to {high}", True)


def _can_spread(model: Model, name: str) -> bool:
    parameter = model.parameter_info[name]
    return parameter.value != 0 and math.isfinite(parameter.value) and not parameter.integer


def _valid_ranges(evaluator: Evaluator, relative: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """Each side shrinks until the model accepts it alone; then inputs that clash shrink together."""
    if not relative:
        return {}
    centre = evaluator.model.parameters
    evaluator({})
    ends = {}
    for name, share in relative.items():
        parameter, reach = evaluator.model.parameter_info[name], share * abs(centre[name])
        wanted = max(centre[name] - reach, parameter.minimum), min(centre[name] + reach, parameter.maximum)
        ends[name] = np.array([_furthest_valid(evaluator, name, end) for end in wanted])
    count = accuracy_for(evaluator.model).spot_checks
    corners = np.random.default_rng(0).integers(2, size=(len(ends), count))
    for _ in range(60):
        try:
            evaluator(
                {
                    name: pair[np.append([0, 1], row)]
                    for (name, pair), row in zip(ends.items(), corners, strict=True)
                }
            )
            break
        except InvalidPoints as error:
            for name in set(error.names).intersection(ends) or ends:
                ends[name] = centre[name] + 0.8 * (ends[name] - centre[name])
    wide = {
        name: pair for name, pair in ends.items() if np.ptp(pair) > 1e-4 * relative[name] * abs(centre[name])
    }
    return {name: (float(low), float(high)) for name, (low, high) in wide.items()}


def _furthest_valid(evaluator: Evaluator, name: str, wanted: float) -> float:
    def accepts(value: float) -> bool:
        return works(lambda: evaluator(as_batch({name: value})))

    if accepts(wanted):
        return wanted
    good, bad = evaluator.model.parameters[name], wanted
    for _ in range(16):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if accepts(middle) else (good, middle)
    return good


def _those_that_matter(
    evaluator: Evaluator, ranges: dict[str, tuple[float, float]], policy: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    """Drop inputs that change nothing from several random starting points."""
    if not accuracy_for(evaluator.model).spot_checks or not ranges:
        return ranges
    first, second = np.random.default_rng(0).random((2, 8, len(ranges)))
    factors = [Factor.uniform(name, *ends) for name, ends in ranges.items()]
    swapped = [np.where(column, second, first) for column in np.eye(len(ranges), dtype=bool)]
    points = np.vstack([first, *swapped])
    held = {name: np.full(len(points), float(value)) for name, value in policy.items()}
    base, *moved = np.split(evaluator({**draw(factors, points), **held}), len(ranges) + 1, axis=1)
    pairs = zip(ranges.items(), moved, strict=True)
    return {name: ends for (name, ends), other in pairs if not np.allclose(other, base, rtol=4e-15, atol=0)}


def evaluate_draws(evaluator: Evaluator, values: Mapping[str, Array], inputs: Inputs) -> Array:
    """The expressions at sampled values; a faulty draw is reported at the line that allowed it."""
    try:
        return evaluator(values)
    except InvalidPoints as error:
        raise faulty_draw(error, inputs) from None


def faulty_draw(error: InvalidPoints, inputs: Inputs) -> InputError:
    message = (
        f"a sampled point is not valid: {error.message} Narrow the ranges, or use a bounded distribution."
    )
    return InputError(message, inputs.entry.place or error.place)
