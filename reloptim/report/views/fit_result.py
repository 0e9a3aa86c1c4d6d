"""A fit to records as text and as a probability plot."""

import math
from collections.abc import Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING

from reloptim.core.errors import quoted
from reloptim.model.roles import Role
from reloptim.report.blocks import Section, Sheet, counted, listing
from reloptim.report.probability_plot import SUBJECTS, probability_plot
from reloptim.report.records import account_lines, aligned, group_lines, what_was_read
from reloptim.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reloptim.fitting.ranking import Candidate
    from reloptim.fitting.result import FitResult


class FitResultView(View["FitResult"]):
    name, order, is_numbered = "fit", 90, True

    def section(self) -> Section:
        fit = self.result
        brief = [self._origin(activity) for activity in self._activities()]
        brief = brief or [f"{PurePath(fit.account.source).name}: {fit.expression}."]
        return Section(
            "Fits to records",
            [*brief, what_was_read(fit), *self.cautions()],
            verbatim="\n".join(self.lines()),
        )

    def _activities(self) -> list[str]:
        return [name for name, each in self.study.fits.items() if each is self.result] if self.study else []

    def _origin(self, activity: str) -> str:
        fit, joint = self.result, self.model.joint_inputs.get(activity)
        if joint and joint.choice:
            weights = sorted(joint.choice.weights.items(), key=lambda pair: -pair[1])
            families = listing([f"{name} ({weight:.0%})" for name, weight in weights])
            curves = f" Curves over time use the {weights[0][0]} alone."
            return (
                f"The activity {activity} is fitted to {fit.account.source}, and measures are weighted means "
                f"over {families}.{curves if self.study and self.study.transient else ''}"
            )
        if joint and len(fit._plausible) > 1:
            return f"The activity {activity} is {joint.description}."
        return f"The activity {activity} is {fit.expression}, fitted to {fit.account.source}."

    def cautions(self) -> list[str]:
        """Which failure modes PM can prevent, and what each contributes with and without it."""
        fit = self.result
        if not fit.modes or not fit.wear_out:
            return []

        def by_mode(age: float) -> str:
            shares = fit.mode_probabilities(age)
            return listing([f"{100 * share:.0f} by {quoted(name)}" for name, share in shares.items()])

        sentences = [
            fit.wear_out.sentence,
            f"Of 100 new parts run to failure, those that fail are {by_mode(math.inf)}.",
        ]
        for key, age in self.optimum.parameters.items() if self.optimum else ():
            labels = self.labels
            is_interval = labels.role(key) == Role.PM and labels.kind(key) == "time"
            if is_interval and labels.is_alone_in_role(key) and age < math.inf:
                sentences.append(f"Before the age of {labels.amount(key, age)} they are {by_mode(age)}.")
        return [" ".join(sentences)]

    def lines(self) -> list[str]:
        return [*group_lines(self.result), *fit_lines(self.result)]

    def figure(self) -> "Figure":
        return probability_plot(self.result)

    def sheet(self) -> Sheet:
        table = self.result.table().reset_index()
        return Sheet(self.name, [(str(key), column.tolist()) for key, column in table.items()])


def fit_lines(result: "FitResult") -> list[str]:
    """The answer, the ranking and the account of what was read. Warnings are left to the caller."""
    account = result.account
    unit = f", in {account.time_unit}" if account.time_unit else ""
    lines = [f"{SUBJECTS[account.of]}{unit}: {result.expression}, with mean {result.mean:.6g}"]
    ranking = [
        ("distribution", "weight", "AIC", "ΔAIC", "log-likelihood", "parameters"),
        *(
            (row[0], "" if each.weight is None else f"{each.weight:.0%}", *row[1:])
            for each in result.candidates
            for row in [ranking_row(each)]
        ),
    ]
    if result.modes:
        lines += _mode_lines(result)
    else:
        lines += _estimate_lines(result)
    if result.wear_out:
        lines += ["", result.wear_out.sentence]
    lines += ["", *(["With the modes pooled:"] if result.modes else []), *aligned(ranking)]
    if len(result._plausible) > 1:
        families = listing([fit.family for fit, _ in result._plausible])
        lines.append(
            f"  The records cannot tell {families} apart. A study that has 'fit' and no 'distribution' "
            f"weighs them."
        )
    return [*lines, "", *account_lines(account)]


def _estimate_lines(result: "FitResult") -> list[str]:
    def remark(name: str, low: float, high: float) -> str:
        if isinstance(result.held.get(name), float):
            return "held"
        is_corrected = name == "shape" and getattr(result._estimate, "bias", None)
        method = result.interval_method + (", corrected for few failures" if is_corrected else "")
        return f"{result.confidence * 100:g}% interval {low:.5g} to {high:.5g} ({method})"

    return aligned(
        [
            (name, f"{result.parameters[name]:.6g}", remark(name, *ends))
            for name, ends in result.intervals.items()
        ]
    )


def _mode_lines(result: "FitResult") -> Iterator[str]:
    shares = result.mode_probabilities()
    for name, mode in result.modes.items():
        yield ""
        yield (
            f"Mode {quoted(name)}, with {counted(mode.account.failures, 'failure')}, ends "
            f"{shares[name]:.0%} of "
            f"lives that run to failure: {mode.expression}"
        )
        yield from _estimate_lines(mode)


def ranking_row(candidate: "Candidate") -> tuple[str, ...]:
    if candidate.parameters is None:
        return (candidate.distribution, "", "", "", f"failed: {candidate.failure}")
    return (
        candidate.distribution,
        f"{candidate.aic:.2f}",
        f"{candidate.delta_aic:.2f}",
        f"{candidate.log_likelihood:.3f}",
        ", ".join(f"{name} {value:.6g}" for name, value in candidate.parameters.items()),
    )
