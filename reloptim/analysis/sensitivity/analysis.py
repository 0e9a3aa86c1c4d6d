"""Which inputs a measure depends on: Sobol indices, Morris screening, or a tornado."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.analysis.common.accuracy import accuracy_for
from reloptim.analysis.common.convergence import MAX_SAMPLES, helpful_logarithm, unconverged, why_unconverged
from reloptim.analysis.common.evaluator import QUANTITY, Evaluator, default_quantity
from reloptim.analysis.common.examples import examples_behind
from reloptim.analysis.common.inputs import Factor, InputOptions, Inputs, column_owners, draw, evaluate_draws
from reloptim.analysis.common.registry import Analysis, Context, at_option
from reloptim.analysis.common.sobol import SobolDesign, power_of_two
from reloptim.analysis.optimize.analysis import default_at, plan_policy
from reloptim.analysis.sensitivity.morris import MorrisDesign
from reloptim.analysis.sensitivity.tornado import TAILS, Swing, reaches_its_ends, tornado
from reloptim.core.arrays import Array, Values, take_values
from reloptim.core.batches import valid_rows
from reloptim.core.errors import InputError, InvalidPoints, quoted, suggestion
from reloptim.core.reasons import Reason, because, sentences
from reloptim.core.result import Result, data_frame
from reloptim.expressions.evaluation import Expression
from reloptim.io.entries import Entry, section
from reloptim.io.schema import FLAG, SCALAR, by_name, choice, integer, one_or_more, option, several, unread
from reloptim.model.base import Model, in_model_units

if TYPE_CHECKING:
    import pandas as pd

MAX_NUMBERS = 100_000_000


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Result):
    """How much each measure depends on each input.

    Attributes
    ----------
    indices : dict
        By measure and input: S1, S1_conf, ST and ST_conf for Sobol; mu, mu_star, mu_star_conf and sigma
        for Morris; the fields of `tornado` for a tornado. Each ``_conf`` is a 95% half-width.
    method : {"sobol", "morris", "tornado"}
        The method behind `indices`.
    inputs, groups : dict
        How each input was varied, and the members of each group.
    samples, evaluations, seed : int
        The base samples, the points that were solved, and the seed.
    at : dict
        The optimal decisions that the analysis was put at, if any.
    second_order : dict
        By measure, the Sobol indices of pairs.
    centre : dict
        Each measure at the model's own values.
    tornado : dict
        By measure and input: at_low, at_high, swing and elasticity. It comes with every method.
    spread : dict
        Each measure's 5%, 50% and 95% quantiles over a Sobol sample.
    constant : list of str
        The measures that do not vary.
    converged : dict
        By measure, whether the indices can be relied on. If not, `notes` has the remedy.
    notes, reasons : list
        Defaults and caveats, in words and as data.
    examples : list of str
        The inputs behind the answer that still hold a built-in's example value.
    model : Model
        The model that was analysed.
    """

    indices: dict[str, dict[str, dict[str, float]]]
    method: str
    inputs: dict[str, str]
    groups: dict[str, list[str]]
    samples: int
    evaluations: int
    seed: int
    at: dict[str, float]
    second_order: dict[str, list[dict[str, Any]]]
    centre: dict[str, float]
    tornado: dict[str, dict[str, Swing]]
    spread: dict[str, list[float]]
    constant: list[str]
    notes: list[str]
    reasons: list[Reason] = field(default_factory=list)
    model: Model = field(repr=False, compare=False)
    examples: list[str] = field(default_factory=list)
    converged: dict[str, bool] = field(default_factory=dict)

    def table(self) -> "pd.DataFrame":
        """One row for each measure and input."""
        return data_frame(
            {"measure": measure, "input": name, **numbers}
            for measure, by_input in self.indices.items()
            for name, numbers in by_input.items()
        )


@dataclass(frozen=True, kw_only=True)
class SensitivityOptions(InputOptions):
    method: str = option(choice("sobol", "morris", "tornado"), "A tornado comes with each.", "sobol")
    of: tuple[Expression, ...] = option(several(QUANTITY), "Measures or expressions; profit by default.", ())
    samples: int | None = option(integer(4, MAX_SAMPLES), "Base samples, or Morris trajectories.", None)
    second_order: bool = option(FLAG, "Add Sobol indices of pairs.", False)
    groups: Entry = option(unread(by_name(one_or_more(SCALAR))), "Inputs to treat as one.", Entry(None))
    at: str | None = at_option()


@dataclass(frozen=True)
class SensitivityRequest:
    options: SensitivityOptions
    quantities: tuple[Expression, ...]
    inputs: Inputs
    samples: int

    @classmethod
    def read(cls, entry: Entry, model: Model) -> "SensitivityRequest":
        options, accuracy = SensitivityOptions.read(entry, model), accuracy_for(model)
        if options.second_order and options.method != "sobol":
            raise options.error("second_order", "needs the method sobol. Remove one of the two.")
        if options.groups.mapping() and options.method == "tornado":
            raise options.error("groups", "needs the method sobol or morris. Remove one of the two.")
        usual = accuracy.sobol_samples if options.method == "sobol" else accuracy.morris_trajectories
        quantities = tuple(dict.fromkeys(options.of)) or (default_quantity(model, entry, "of"),)
        return cls(options, quantities, Inputs.read(options, model), options.samples or usual)


@in_model_units
def sensitivity(
    model: Model,
    *,
    of: str | Sequence[str] | None = None,
    vary: Mapping[str, Any] | Sequence[str] | None = None,
    method: str = "sobol",
    samples: int | None = None,
    seed: int = 0,
    spread: float | None = None,
    second_order: bool = False,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> Sensitivity:
    """Find which inputs a measure depends on, with SALib.

    Parameters
    ----------
    model : Model
        The system, from `load_model` or `function_model`.
    of : str or sequence of str, optional
        Measures or expressions; profit by default.
    vary : mapping or sequence of str, optional
        For each uncertain input ``(low, high)``, a distribution such as ``"normal(mean=5, sd=1)"``, or
        ``"10%"``; or just their names. By default, every parameter that matters.
    spread : float, optional
        How far inputs with no range vary either side of their value; 0.2 by default.
    seed : int
        The same seed gives the same result.
    method : {"sobol", "morris", "tornado"}
        Variance-based indices, elementary effects, or one input at a time.
    samples : int, optional
        Base samples for Sobol, rounded up to a power of two; trajectories for Morris.
    second_order : bool
        Whether to add the Sobol indices of pairs.
    groups : mapping, optional
        Inputs to treat as one, under a name.

    Returns
    -------
    Sensitivity

    Examples
    --------
    >>> total = reloptim.function_model(lambda a=0.5, b=0.5: a + 2 * b)
    >>> found = reloptim.sensitivity(total, vary={"a": (0, 1), "b": (0, 1)})
    >>> round(found.indices["profit"]["b"]["ST"], 2)  # 4 / (1 + 4)
    0.8
    """
    entry = section(
        "sensitivity",
        of=of,
        vary=vary,
        method=method,
        samples=samples,
        seed=seed,
        spread=spread,
        second_order=second_order,
        groups=groups,
    )
    return find_sensitivity(model, SensitivityRequest.read(entry, model))


def _plan(entry: Entry, context: Context) -> Callable[[], Sensitivity]:
    request = SensitivityRequest.read(entry, context.model)
    at = request.options.at or default_at(entry, context, request.quantities, request.inputs.ranged)
    policy = plan_policy(at, request.options.source("at"), context)
    return lambda: find_sensitivity(context.model, request, policy())


ANALYSIS = Analysis("Which inputs a measure depends on.", SensitivityOptions.schema(), _plan, order=40)


def find_sensitivity(
    model: Model, request: SensitivityRequest, at: Mapping[str, float] | None = None
) -> Sensitivity:
    """`at` holds the decisions of an optimum to work around; they do not vary by default."""
    return _SensitivityRun(model.with_parameters(at), request, dict(at or {})).result()


class _SensitivityRun:
    def __init__(self, model: Model, request: SensitivityRequest, at: dict[str, float]) -> None:
        self.model, self.request, self.at = model, request, at
        self.names = [quantity.text for quantity in request.quantities]
        self.samples = power_of_two(request.samples) if request.options.method == "sobol" else request.samples
        stated = {*request.inputs.relative, *(factor.name for factor in request.inputs.stated)}
        width = len(stated) or len(model.parameters)
        self.evaluator = Evaluator(model.with_budget((self.samples + 8) * (width + 2)), request.quantities)
        self.factors, self.reasons = request.inputs.factors(self.evaluator, excluded=at.keys() - stated)
        self.groups = self._read_groups()
        group_of = {member: group for group, members in self.groups.items() for member in members}
        self.owners = tuple(group_of.get(owner, owner) for owner in column_owners(self.factors))
        self.evaluations = 0
        self.constant: list[str] = []
        self.converged = dict.fromkeys(self.names, True)
        self.pairs: dict[str, list[dict[str, Any]]] = {}
        self.spread: dict[str, list[float]] = {}

    def _read_groups(self) -> dict[str, list[str]]:
        free = [factor.name for factor in self.factors]
        groups: dict[str, list[str]] = {}
        for group, entry in self.request.options.groups.mapping().items():
            groups[group] = [item.text() for item in entry.items()]
            for name in groups[group]:
                if name not in free:
                    raise entry.error(
                        f"lists {quoted(name)}, which is not varied or is in two groups. "
                        f"{suggestion(name, free)}"
                    )
                free.remove(name)
        for group in groups:
            if group in free:
                raise self.request.options.groups.error(
                    f"has a group named like the input {quoted(group)}. Rename the group."
                )
        return groups

    def result(self) -> Sensitivity:
        request = self.request
        sampled = {"sobol": self._sobol, "morris": self._morris}.get(request.options.method)
        indices = sampled() if sampled else None
        centre, swings = self._tornado()
        by_name = dict(zip(self.names, swings, strict=True))
        if self.model.noise:
            widths = dict(zip(self.names, self.evaluator.half_widths({})[:, 0].tolist(), strict=True))
            self.reasons.append(because("common_random_numbers", noise=widths))
        return Sensitivity(
            indices=indices
            or {
                name: {key: asdict(swing) for key, swing in found.items()} for name, found in by_name.items()
            },
            method=request.options.method,
            inputs={factor.name: factor.description for factor in self.factors},
            groups=self.groups,
            samples=self.samples if sampled else 0,
            evaluations=self.evaluations or 4 * len(self.factors) + 1,
            seed=request.options.seed,
            at=self.at,
            second_order=self.pairs,
            centre=dict(zip(self.names, centre.tolist(), strict=True)),
            tornado=by_name,
            spread=self.spread,
            constant=self.constant,
            notes=sentences(self.reasons),
            reasons=self.reasons,
            model=self.model,
            examples=examples_behind(self.model, request.quantities, given=request.inputs.ranged),
            converged=self.converged,
        )

    def _tornado(self) -> tuple[Array, list[dict[str, Swing]]]:
        try:
            return tornado(self.evaluator, self.factors)
        except InvalidPoints as error:
            if self.request.options.method == "tornado":
                raise
            # Ranges can be valid together and yet clash with the values as written.
            self.reasons.append(because("no_tornado", error=error.message))
            return self.evaluator({})[:, 0], [{} for _ in self.names]

    def _sobol(self) -> dict[str, dict[str, dict[str, float]]]:
        design = SobolDesign(
            self.owners, self.samples, self.request.options.seed, self.request.options.second_order
        )
        if self.samples != self.request.samples:
            self.reasons.append(because("samples_rounded_up", samples=self.samples))
        self._check_size(self.samples * design.block)
        values = draw(self.factors, design.sample())
        outputs = self._evaluate(values)
        indices = {}
        for name, output, noise in zip(self.names, outputs, self._round_off(values, outputs), strict=True):
            self.spread[name] = np.quantile(output[:: design.block], [0.05, 0.5, 0.95]).tolist()
            if np.ptp(output) <= noise:
                indices[name] = design.zeros()
                if self._varies_at_extremes(name, output[0], noise):
                    self._doubt(name, unconverged(name, "unseen", self.samples, 64))
                else:
                    self.constant.append(name)
                    self.reasons.append(because("constant_output", quantity=name))
                continue
            indices[name], pairs = design.analyse(output)
            self._doubt(name, why_unconverged(design, name, output, indices[name]))
            if design.second_order:
                self.pairs[name] = pairs
        return indices

    def _morris(self) -> dict[str, dict[str, dict[str, float]]]:
        design = MorrisDesign(self.owners, self.samples, self.request.options.seed)
        self._check_size(self.samples * (len(design.names) + 1))
        unit = design.sample()
        values = self._draw_to_ends(unit)
        outputs = self._evaluate(values)
        indices = {}
        for name, output, noise in zip(self.names, outputs, self._round_off(values, outputs), strict=True):
            indices[name] = design.analyse(unit, output)
            largest, widest = (
                max(each[key] for each in indices[name].values()) for key in ("mu_star", "mu_star_conf")
            )
            if np.ptp(output) <= noise:
                if self._varies_at_extremes(name, output[0], noise):
                    self._doubt(name, unconverged(name, "unseen", self.samples, 16))
            elif widest > largest / 2:
                shortfall, logarithm = (5 * widest / largest) ** 2, helpful_logarithm(name, output)
                self._doubt(name, unconverged(name, "wide", self.samples, shortfall, logarithm))
        return indices

    def _doubt(self, name: str, reason: Reason | None) -> None:
        if reason:
            self.converged[name] = False
            self.reasons.append(reason)

    def _varies_at_extremes(self, name: str, usual: float, noise: float) -> bool:
        """Whether an output that the sample found constant differs at the corners or along the tornado."""
        row, count = self.names.index(name), accuracy_for(self.model).spot_checks
        unit = np.random.default_rng(0).integers(2, size=(count, len(self.owners)))
        corners = self._draw_to_ends(np.vstack([np.zeros(len(self.owners)), np.ones(len(self.owners)), unit]))
        solved = valid_rows(lambda rows: self.evaluator(take_values(corners, rows)), np.arange(count + 2))
        seen = [value for _, outputs in solved for value in outputs[row]]
        with suppress(InvalidPoints):
            swings = tornado(self.evaluator, self.factors)[1][row].values()
            seen += [usual + swing.swing for swing in swings]
        return any(abs(value - usual) > 1000 * noise for value in seen)

    def _draw_to_ends(self, unit: Array) -> Values:
        """Points that may lie on the faces of the cube, where an unbounded input would be infinite."""
        closed = np.array([flag for factor in self.factors for flag in self._closed(factor)])
        return draw(self.factors, np.where(closed, unit, TAILS[0] + unit * (TAILS[1] - TAILS[0])))

    def _closed(self, factor: Factor) -> list[bool]:
        return [reaches_its_ends(self.evaluator, factor)] * len(factor.parameters)

    def _check_size(self, points: int) -> None:
        if points * len(self.owners) > MAX_NUMBERS:
            raise self.request.options.entry.error(
                f"needs {points:,} points of {len(self.owners)} inputs, past the limit of {MAX_NUMBERS:,} "
                "numbers. Take fewer samples or inputs."
            )
        self.evaluations = points

    def _evaluate(self, values: Values) -> Array:
        outputs = evaluate_draws(self.evaluator, values, self.request.inputs)
        for name, output in zip(self.names, outputs, strict=True):
            if len(bad := np.flatnonzero(np.isinf(output))):
                shown = "; ".join(
                    ", ".join(f"{key} = {array[row]:.6g}" for key, array in values.items()) for row in bad[:3]
                )
                raise InputError(
                    f"{quoted(name)} is infinite at {len(bad):,} of {len(output):,} sampled points, so "
                    "it has no "
                    f"indices. Narrow the ranges or choose another measure. The first are: {shown}.",
                    self.request.inputs.entry.place,
                )
        return outputs

    def _round_off(self, values: Values, outputs: Array) -> Array:
        """How much each output could vary from round-off alone, seen by nudging the last digits."""
        noise = 16 * np.finfo(float).eps * np.abs(outputs).max(axis=1)
        whole = {name for name in values if self.model.parameter_info[name].integer}
        nudged = {name: array if name in whole else array * (1 - 2.0**-46) for name, array in values.items()}
        few = np.arange(min(accuracy_for(self.model).spot_checks, 64, outputs.shape[1]))
        for rows, moved in valid_rows(lambda rows: self.evaluator(take_values(nudged, rows)), few):
            noise = np.maximum(noise, 16 * np.quantile(np.abs(moved - outputs[:, rows]), 0.9, axis=1))
        return np.asarray(noise)
