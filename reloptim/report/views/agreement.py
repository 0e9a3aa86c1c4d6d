"""Which formulas agree with a model."""

from collections.abc import Iterator, Mapping

from reloptim.analysis.agreement import Agreement
from reloptim.report.blocks import Part, Section, Table
from reloptim.report.view import View


class AgreementView(View[Agreement]):
    name, says_examples = "agreement", True

    def section(self) -> Section:
        found = self.result
        total = len(found.agreeing) + len(found.differences)
        rows = [
            [name, f"{each.model_value:.10g}", f"{each.formula_value:.10g}", _listed(each.point)]
            for name, each in found.differences.items()
        ]
        headline = f"The formulas agree with the model on {len(found.agreeing)} of {total} measures."
        return Section(
            "Agreement",
            [headline, *_opening(found), *_closing(found)],
            tables=[Table(["Measure that differs", "Model", "Formula", "At"], rows, "lrrc")],
        )

    def parts(self) -> list[Part]:
        return [Part(self.name, self.section())]

    def lines(self) -> list[str]:
        return [*_opening(self.result), *_differences(self.result), *_closing(self.result)]


def _listed(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.12g}" for name, value in values.items())


def _opening(found: Agreement) -> Iterator[str]:
    margin = "the simulation's noise" if found.method == "simulation" else f"{found.tolerance:g}"
    yield f"Compared at {found.points} points, to within {margin}."
    yield f"Agree: {', '.join(found.agreeing) or 'none'}."


def _differences(found: Agreement) -> Iterator[str]:
    shown = None
    for name, each in sorted(found.differences.items(), key=lambda pair: _listed(pair[1].point)):
        if each.point != shown:
            shown = each.point
            yield f"Differ at {_listed(shown) or 'the given values'}:"
        yield (
            f"  {name} is {each.model_value:.10g}, but the formula gives {each.formula_value:.10g} "
            f"(they differ at {each.share_of_points:.0%} of the points)"
        )


def _closing(found: Agreement) -> Iterator[str]:
    if found.unchecked:
        yield f"Not checked: {', '.join(found.unchecked)}."
    if found.held:
        yield f"Not varied: {_listed(found.held)}."
