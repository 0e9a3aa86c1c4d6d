"""The objective along each decision."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from reloptim.analysis.common.outcomes import INFEASIBLE, RUN_TO_FAILURE
from reloptim.analysis.optimize.result import Optimum, Profile
from reloptim.core.arrays import Array, Mask
from reloptim.report import canvas as c
from reloptim.report.blocks import sentence
from reloptim.report.labels import Labels, number
from reloptim.report.periods import whole_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def optimum_figure(optimum: Optimum, labels: Labels) -> Figure:
    optimum, limit = what_decides(optimum, labels)
    keys = list(optimum.profiles)
    if len(keys) > c.MAX_PANELS:
        keys = sorted(keys, key=lambda key: -_at_stake(optimum, key))[: c.MAX_PANELS]
    is_alone = len(keys) == 1
    # Three or four panels go two abreast, to stay on the report's first screen.
    columns = 1 if len(keys) < 3 else 2
    with c.panels([2.9] if is_alone else [1.6, 1.6], columns=columns) as axes:
        if len(axes) > len(keys):
            axes.pop().remove()
        for each, key in zip(axes, keys, strict=True):
            _profile(each, optimum, key, labels)
            if limit is not None:
                _mark_limit(each, limit * labels.factor(optimum.objective))
            title = labels.axis(key)
            if unit := planning_unit(optimum, key, labels):
                _count_in(each, labels.model.units.size(unit))
                title = sentence(f"{labels.name(key)} ({unit})")
            each.set_xlabel(c.wrapped(title, 54 // columns))
        height = labels.axis(optimum.objective)
        if is_alone:
            axes[0].set_ylabel(c.wrapped(height, 32, 3))
        else:
            c.figure_of(axes).supylabel(c.wrapped(height, 44), fontsize="medium", y=0.6)
        if labels.is_example:
            axes[0].set_title("On example values, not yours", color=c.ORANGE, fontsize=10)
        c.add_legend(axes, "" if is_alone else "In each plot the other decisions stay at their chosen values")
    return c.figure_of(axes)


def _at_stake(optimum: Optimum, key: str) -> float:
    """Roughly what it would cost to leave this one decision as it is today."""
    profile = optimum.profiles[key]
    known = np.isfinite(profile.x) & np.isfinite(profile.value)
    if not optimum.current or not known.any():
        return 0.0
    today = np.interp(optimum.current.parameters[key], profile.x[known], profile.value[known])
    return abs(float(today) - optimum.value)


def what_decides(optimum: Optimum, labels: Labels) -> tuple[Optimum, float | None]:
    """The optimum to draw. If a limit is the whole story, as when nothing meets it or the objective is the
    decision itself, its measure stands in for the objective, and its value is returned too."""
    if optimum.status != INFEASIBLE and optimum.objective not in optimum.parameters:
        return optimum, None
    for row, each in enumerate(optimum.constraints):
        key, sign, today = each.quantity, 1 if ">" in each.operator else -1, optimum.current
        is_simple = key in optimum.measures and labels.limit(each.constraint) != each.constraint
        profiles = {
            name: Profile(profile.x, each.limit + sign * profile.slacks[row], profile.feasible)
            for name, profile in optimum.profiles.items()
            if profile.slacks is not None
        }
        if is_simple and profiles and (each.binds or not each.holds):
            return replace(
                optimum,
                objective=key,
                sense="maximize" if sign > 0 else "minimize",
                value=each.value,
                profiles=profiles,
                current=today and replace(today, value=today.measures.get(key, math.nan)),
                run_to_failure=None,
                unconstrained=None,
            ), each.limit
    return optimum, None


def _mark_limit(axes: Axes, limit: float) -> None:
    low, high = axes.get_ylim()
    if not low < limit < high:
        c.limit_height(axes, min(low, limit), max(high, limit))
    axes.axhline(limit, color=c.ORANGE, linestyle="--", linewidth=1.5, label="The limit")


def planning_unit(optimum: Optimum, key: str, labels: Labels) -> str:
    """Weeks, months or years, if a time is chosen in whole numbers of them."""
    is_stepped_time = key in optimum.steps and labels.kind(key) == "time"
    return whole_unit(optimum.steps[key], labels.model.units) if is_stepped_time else ""


def _count_in(axes: Axes, size: float) -> None:
    from matplotlib.ticker import MaxNLocator

    low, high = (end / size for end in axes.get_xlim())
    ticks = MaxNLocator(6, integer=True).tick_values(low, high)
    counts = [count for count in ticks if low <= count <= high]
    axes.set_xticks([count * size for count in counts], [number(count) for count in counts])


def _keyed(text: str, key: str, value: float, labels: Labels) -> str:
    if planned := labels.as_planned(key, value):
        return f"{text}: {planned}"
    return c.keyed(text, labels.setting(key, value, 3), labels.unit(key) if math.isfinite(value) else "")


def _telling_part(optimum: Optimum, key: str) -> Profile:
    """A range of many decades is cut down to those near the answer, where the curve has its shape."""
    profile, best = optimum.profiles[key], optimum.parameters[key]
    x = profile.x
    if len(x) <= 24 or not 0 < 1e4 * x[0] < x[-1] < math.inf:
        return profile
    marks = [best, *(each.parameters[key] for each in (optimum.unconstrained, optimum.current) if each)]
    marks = [mark for mark in marks if x[0] <= mark <= x[-1]] or [x[-1] / 300]
    kept = (x >= min(marks) / 6) & (x <= max(marks) * (30 if best < x[-1] else 300))
    return Profile(x[kept], profile.value[kept], profile.feasible[kept]) if kept.sum() > 6 else profile


def shown_curve(optimum: Optimum, key: str) -> tuple[Array, Array, Mask]:
    """The points of a profile that lie within the figure's heights, for a chart with a plain axis."""
    profile, best = _telling_part(optimum, key), optimum.parameters[key]
    low, high = _window(optimum, profile.x, c.finite(profile.value), best)
    kept = np.isfinite(profile.x) & (profile.value >= low) & (profile.value <= high)
    if 0 < best < math.inf and len(profile.x) > 60:
        kept &= profile.x <= 4 * max(best, optimum.current.parameters[key] if optimum.current else 0)
    kept = kept if kept.sum() > 2 and len(kept) > 12 else np.isfinite(profile.x)
    return profile.x[kept], c.finite(profile.value[kept]), profile.feasible[kept]


def _profile(axes: Axes, optimum: Optimum, key: str, labels: Labels) -> None:
    best = optimum.parameters[key]
    profile = _telling_part(optimum, key)
    x, y, is_alone = profile.x, c.finite(profile.value), len(optimum.profiles) == 1
    is_stepped = key not in optimum.near_optimal and (len(x) <= 12 or bool((x == np.round(x)).all()))
    if not np.isfinite(x).all():
        axes.set_xticks(range(len(x)), [labels.setting(key, value) for value in x])
        x, best = np.arange(len(x), dtype=np.float64), float(np.argmax(x == best))
    elif x[0] > 0 and x[-1] > 20 * x[0] and not planning_unit(optimum, key, labels):
        c.use_logarithms(axes, x[0], x[-1])
    elif is_stepped and len(x) <= 12:
        axes.set_xticks(x[:: 1 + len(x) // 9])
    scale = labels.factor(optimum.objective)
    axes.plot(
        x,
        y * scale,
        "o:" if is_stepped else "-",
        color=c.BLUE,
        linewidth=1 if is_stepped else 2,
        markersize=5 if len(x) <= 24 else 3,
    )
    axes.margins(x=0.05 if is_stepped else 0)
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    if is_stepped and axes.get_xscale() == "linear":
        edges[[0, -1]] = axes.get_xlim()
        axes.set_xlim(edges[0], edges[-1])
    changes = np.flatnonzero(np.diff(np.concatenate([[True], profile.feasible, [True]])))
    for start, stop in changes.reshape(-1, 2):
        axes.axvspan(
            edges[start], edges[stop], color=c.PALE_GREY, lw=0, zorder=0, label="Breaks a constraint"
        )
    if near := optimum.nearly_as_good.get(key):
        axes.axvspan(near.low, near.high, color=c.GREEN, alpha=0.35, lw=0, zorder=0.2, label="Nearly as good")
    low, high = _window(optimum, profile.x, y, optimum.parameters[key])
    c.limit_height(axes, low * scale, high * scale)
    if x[0] <= best <= x[-1] and math.isfinite(optimum.value):
        text = "Nearest miss" if optimum.status == INFEASIBLE else "Recommended"
        if is_alone and optimum.status != RUN_TO_FAILURE:
            text = _keyed(text, key, optimum.parameters[key], labels)
        axes.plot(best, optimum.value * scale, "o", color=c.INK, ms=8, clip_on=False, zorder=5, label=text)
    if today := optimum.current:
        at = today.parameters[key]
        text = _keyed("Today's practice", key, at, labels) if is_alone else "Today's practice"
        if not np.isfinite(profile.x).all():
            at = float(np.argmax(profile.x == at)) if at in profile.x else math.inf
        if x[0] <= at <= x[-1]:
            axes.axvline(at, color=c.PINK, linestyle=":", linewidth=1.8, label="" if is_alone else text)
        if is_alone:
            is_shown = x[0] <= at <= x[-1] and low <= today.value <= high
            point = ([at], [today.value * scale]) if is_shown else ([], [])
            text += "" if x[0] <= at <= x[-1] else " (off the scale)"
            axes.plot(*point, "s", color=c.PINK, ms=7.5, clip_on=not is_shown, zorder=4.5, label=text)
    free = optimum.unconstrained
    if is_alone and free and x[0] <= (at := free.parameters[key]) <= x[-1] and low <= free.value <= high:
        text = _keyed("No constraints", key, at, labels)
        axes.plot(at, free.value * scale, "D", color=c.INK, mfc="white", clip_on=False, zorder=4, label=text)
    rival = optimum.run_to_failure
    if rival and (is_alone or labels.is_off(key, rival.parameters[key])):
        text = "Run to failure" + (" (best)" if optimum.status == RUN_TO_FAILURE else "")
        if low <= rival.value <= high:
            axes.axhline(rival.value * scale, color=c.ORANGE, linestyle="--", linewidth=1.5, label=text)
        elif is_alone:
            text += " (off the scale)"
            axes.plot([], [], color=c.ORANGE, linestyle="--", linewidth=1.5, label=text)


def _window(optimum: Optimum, x: Array, y: Array, best: float) -> tuple[float, float]:
    """The heights to show. The far ends of a range are often so bad that they would flatten the peak."""
    sign = 1 if optimum.sense == "maximize" else -1
    known = ~np.isnan(y)
    if not known.any():
        return math.nan, math.nan
    x, score, own = x[known], sign * y[known], sign * optimum.value
    rival = sign * optimum.run_to_failure.value if optimum.run_to_failure else math.nan
    free = sign * optimum.unconstrained.value if optimum.unconstrained else math.nan
    free = free if free < score.max() + 0.01 * np.ptp(score) else math.nan
    top = max(value for value in (score.max(), own, rival, free) if math.isfinite(value))
    drop = top - score
    depth = float(drop.max())
    if optimum.status == RUN_TO_FAILURE:
        depth = min(depth, max(abs(top), float(np.quantile(drop, 0.3))))
    elif len(x) > 12 and x[0] >= 0 and 0 < best < math.inf:
        depth = float(drop[(x >= best / 4) & (x <= best * 4)].max(initial=0)) or depth
    gap = top - rival
    if 0 < gap < 2.5 * depth:
        depth = max(min(depth, 1.6 * gap), 1.15 * gap, 0.1 * depth)
    depth = max(depth, 1.15 * (top - own) if math.isfinite(own) else 0)
    behind = top - sign * optimum.current.value if optimum.current else 0.0
    if behind < 4 * depth:
        depth = max(depth, 1.15 * behind)
    return (top - depth, top) if sign > 0 else (-top, depth - top)
