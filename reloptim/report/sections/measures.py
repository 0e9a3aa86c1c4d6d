"""The measures at the parameters as written, and how they were worked out."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from reloptim.core.formatting import digits_needed, format_number
from reloptim.report.blocks import Section, Table, listing, sentence
from reloptim.report.labels import Labels, downtime, number
from reloptim.report.terms import MONEY_MEASURES

if TYPE_CHECKING:
    from reloptim.study.results import Results

Intervals = Mapping[str, tuple[float, float]]
_METHODS = {
    "markov": "exact, as a Markov chain",
    "regenerative": "exact, as a regenerative process integrated numerically",
    "formula": "worked out from the model's formulas",
    "simulation": "simulation",
}
_MAX_NAMED = 3


def measures_section(results: "Results") -> Section:
    labels, measures = Labels(results.model), results.measures
    named = [key for key in MONEY_MEASURES if key in measures]
    if len(named) > 1 and results.parameters.get("revenue") == 0:
        named = named[1:]
    others = [key for key in measures if key != "availability"]
    brief = [
        sentence(
            f"{labels.name(key)} is {labels.with_unit(key, _estimate(key, measures, results.intervals))}."
        )
        for key in named[:1] or others[:_MAX_NAMED]
    ]
    brief += availability_sentences(measures, results.intervals, labels)
    brief += unresolved_sentences(results)
    return Section("Measures", brief, list(_agreement(results, labels)), [_table(results, labels)])


def unresolved_sentences(results: "Results") -> list[str]:
    labels = Labels(results.model)
    return [
        sentence(f"{labels.name(key)} is not estimated: {reason.rstrip('.')}.")
        for key, reason in results.unresolved.items()
    ]


def method_sentence(results: "Results") -> str:
    model = results.model
    text = f"Method: {_METHODS.get(model.method, model.method)}"
    if model.method == "simulation":
        text += "" if results.seed is None else f" with seed {results.seed}"
        asked = model.method_reason in ("", "simulation was asked for")
        text += "" if asked else f", because {model.method_reason.rstrip('.')}"
        text += ". Intervals and ± are at 95% confidence"
    return f"{text}."


def availability_sentences(measures: Mapping[str, float], intervals: Intervals, labels: Labels) -> list[str]:
    value = measures.get("availability", math.nan)
    # A model with no down time, such as one whose replacements are instant, has nothing to tell.
    if not 0 <= value < 1:
        return []
    shown = _estimate("availability", measures, intervals)
    if not labels.has_calendar:
        return [
            f"Availability is {shown}: the system is down {format_number(100 * (1 - value), 3)}% of the time."
        ]
    return [f"Availability is {shown}, which is {downtime(value)} of downtime a year."]


def _estimate(key: str, measures: Mapping[str, float], intervals: Intervals) -> str:
    low, high = intervals.get(key, (0.0, 0.0))
    if not 0 < high - low < math.inf:
        return number(measures[key])
    return f"{number(measures[key], digits_needed([low, high], 3))} ± {format_number((high - low) / 2, 2)}"


def _is_covered(key: str, results: "Results") -> bool | None:
    if not results.exact or key not in results.intervals or key not in results.exact.measures:
        return None
    (low, high), exact = results.intervals[key], results.exact.measures[key]
    return low <= exact <= high or math.isclose(exact, results.measures[key], rel_tol=1e-8)


def _agreement(results: "Results", labels: Labels) -> Iterator[str]:
    checked = {key: found for key in results.measures if (found := _is_covered(key, results)) is not None}
    if not checked or not results.exact:
        return
    missed = [labels.name(key) for key, is_covered in checked.items() if not is_covered]
    opening = f"The exact answer ({results.exact.method}) lies inside"
    if missed:
        yield (
            f"{opening} {len(checked) - len(missed)} of the {len(checked)} intervals, and outside for "
            f"{listing(missed)}. By chance alone, one interval in twenty misses."
        )
    else:
        yield f"{opening} every interval."


def _table(results: "Results", labels: Labels) -> Table:
    rows = []
    for key in results.model.measures:
        ends = results.intervals.get(key)
        digits = digits_needed(ends, 4) if ends and ends[0] < ends[1] else 6
        exact = number(results.exact.measures.get(key), max(digits, 6)) if results.exact else ""
        rows.append(
            [
                labels.term(key),
                number(results.measures[key], digits) if key in results.measures else "not estimated",
                f"{number(ends[0], digits)} to {number(ends[1], digits)}" if ends else "",
                exact,
                "outside" if _is_covered(key, results) is False else "",
                labels.unit(key),
                labels.aside(key),
            ]
        )
    return Table(["Measure", "Value", "95% interval", "Exact", "", "Unit", "Meaning"], rows, "lrrrlll")
