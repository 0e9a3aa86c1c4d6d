"""A model's closed forms, and the ways to show them."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy

from reloptim.core.errors import InputError, quoted, suggestion
from reloptim.core.latex import latex_comment, latex_number, latex_symbol, latex_word, one_line
from reloptim.core.result import Result, data_frame, jsonable
from reloptim.model.definition import Definition
from reloptim.model.quantities import Description, Measure, Parameter
from reloptim.solvers.symbolic import sources
from reloptim.solvers.symbolic.checking import TOLERANCE, Export
from reloptim.solvers.symbolic.printing import as_text, latex_lines
from reloptim.solvers.symbolic.quadrature import Known
from reloptim.solvers.symbolic.roots import linear_root
from reloptim.solvers.symbolic.steps import Assignment, Expr, Names, TooLarge, written_out
from reloptim.solvers.symbolic.times import Quantity

if TYPE_CHECKING:
    import pandas as pd

_LATEX_FUNCTIONS = {
    "mean": "m_{%s}",
    "cdf": "F_{%s}",
    "survival": r"\bar{F}_{%s}",
    "cumulative_hazard": "H_{%s}",
    "limited_mean": "M_{%s}",
}


@dataclass(frozen=True, eq=False, repr=False)
class Derivation(Result):
    """A model's closed forms, as named steps that end in its measures. `reloptim.formula` makes one.

    Attributes
    ----------
    name : str
        The model's name.
    steps : dict
        The compact form: a SymPy expression for each name, in the parameters and the names before it.
    expressions : dict
        Each measure as one SymPy expression.
    functions : dict
        The meaning of each mean, transform or other quantity that the formulas use by name.
    notes : tuple of str
        What the formulas assume.
    cautions : list of str
        Where floating point spoils them at the model's own values, by comparison with the solver.
    """

    name: str
    _parameters: Mapping[str, Parameter]
    _measures: Mapping[str, Measure]
    _quantities: tuple[Quantity, ...]
    _steps: tuple[Assignment, ...]
    notes: tuple[str, ...]
    _definition: Definition
    _known: Known
    # For a table of the embedded chain, the LaTeX symbol of each entry.
    _entries: Mapping[str, str] | None = None

    @cached_property
    def expressions(self) -> dict[str, Expr]:
        """Each measure as one SymPy expression, in plain symbols named as the parameters."""
        try:
            whole = written_out(self._steps)
        except TooLarge:
            raise TooLarge(
                "the formulas are too long to write as single expressions. "
                "Use their named steps, or keep fewer parameters as symbols."
            ) from None
        return {name: whole[sympy.Symbol(name)] for name in self._measures}

    @property
    def steps(self) -> dict[str, Expr]:
        """The compact form: each name in the parameters and the names before it."""
        return {step.symbol.name: step.expression for step in self._steps}

    @property
    def functions(self) -> dict[str, str]:
        """The means, transforms and the like that appear by name, with their meanings."""
        return {quantity.name: quantity.meaning for quantity in self._quantities}

    @property
    def cautions(self) -> list[str]:
        """Where the formulas, put into floating point at the model's own values, miss the solver's answer."""
        if not (failure := self._export.failure):
            return []
        remedy = (
            "The numpy format avoids this."
            if self._export.is_mended_by_precision
            else "Use the solver there, or derive them with those values put in."
        )
        return [f"In floating point these formulas fail at the model's own values: {failure}. {remedy}"]

    def break_even(self, parameter: str, measure: str = "profit") -> Expr:
        """The value of a parameter at which a measure is zero, as one SymPy expression.

        Parameters
        ----------
        parameter : str
            What to solve for. The measure, or its numerator, must be linear in it.
        measure : str
            What must be zero.

        Examples
        --------
        >>> model = reloptim.load_model("pm-priority")
        >>> revenue = reloptim.formula(model).break_even("revenue").subs(model.parameters)
        >>> bool(abs(model.evaluate(revenue=float(revenue))["profit"]) < 1e-9)
        True
        """
        return [*self.with_break_even(parameter, measure).expressions.values()][-1]

    def with_break_even(self, parameter: str, measure: str = "profit") -> "Derivation":
        """The same formulas and one more, `break_even_<parameter>`, to show in any format.

        The arguments are those of `break_even`.
        """
        if measure not in self._measures:
            raise InputError(
                f"the model has no measure {quoted(measure)}. {suggestion(measure, self._measures)}"
            )
        if parameter not in self._parameters:
            advice = suggestion(parameter, self._parameters)
            raise InputError(f"the formulas have no parameter {quoted(parameter)}. {advice}")
        for quantity in self._quantities:
            if parameter in quantity.parameters:
                raise InputError(
                    f"{quoted(parameter)} shapes {quantity.name}, so its break-even has no closed form. "
                    "Find it numerically with break-even."
                )
        root = linear_root(self._steps, sympy.Symbol(measure), sympy.Symbol(parameter))
        name = Names(self._labels(False)).fresh(f"break_even_{parameter}")
        step = Assignment(sympy.Symbol(name), root, f"the {parameter} at which {measure} is zero")
        symbol = self._parameters[parameter].symbol
        result = Measure(symbol=f"{symbol}^BE" if symbol and "^" not in symbol else "")
        return replace(self, _steps=(*self._steps, step), _measures={**self._measures, name: result})

    def text(self, *, symbols: bool = False, ascii_only: bool = False) -> str:
        """One equation a line, in the expression language of model files.

        Parameters
        ----------
        symbols : bool
            Use each parameter's and measure's `symbol` in place of its name.
        ascii_only : bool
            Spell out other letters, as lambda for λ, for a console that cannot show them.
        """
        labels = {name: one_line(label) for name, label in self._labels(symbols).items()}
        if ascii_only:
            spelt = sources.identifiers(labels.values())
            labels = {name: label if label.isascii() else spelt[label] for name, label in labels.items()}
        lines = [f"# {line}" for line in self._legend(labels)]
        for index, step in enumerate(self._steps):
            starts_results = self._is_result(step) and not any(map(self._is_result, self._steps[:index]))
            if lines and (index == 0 or starts_results):
                lines.append("")
            equation = f"{labels[step.symbol.name]} = {as_text(step.expression, labels)}"
            value = self._entry_values.get(step.symbol.name)
            comment = one_line(step.meaning if value is None else f"{value:.6g}: {step.meaning}")
            lines.append(f"{equation}  # {comment}" if comment else equation)
        return "\n".join(lines)

    def latex(self) -> str:
        """An `aligned` block in the paper's symbols, after comments that explain them.

        The transition probabilities and mean sojourn times are a `tabular`, with their values.
        """
        comments = map(latex_comment, self._legend(self._latex_labels()))
        return "\n".join([*comments, self._tabular() if self._entries else self._aligned()])

    def numpy_source(self) -> str:
        """Source of a function `measures(**parameters)` that does not need reloptim.

        It is checked against the solver at the model's own values. If floating point fails there it works
        in extended precision, and if that cannot help it says so and warns whenever it is called.
        """
        export, verdict = self._export, self._verdict()
        precise = export.is_mended_by_precision
        warning = f"These formulas are {verdict}" if export.failure and not precise else ""
        return self._header(verdict) + export.source(precise=precise, warning=warning)

    def sympy_source(self) -> str:
        """Source that builds `expressions` with SymPy alone."""
        source = sources.sympy_source(self._parameters, self._quantities, self._steps, self._measures)
        return self._header() + source

    def to_dict(self) -> dict[str, Any]:
        """The steps as text, with the symbols, functions, notes and the check, as JSON data."""
        labels = self._labels(False)
        texts = {name: as_text(expression, labels) for name, expression in self.steps.items()}
        return {
            "model": self.name,
            "symbols": {name: label for name, label in self._labels(True).items() if label != name},
            "functions": self.functions,
            "steps": texts,
            "measures": {name: texts[name] for name in self._measures},
            "notes": list(self.notes),
            "check": self._verdict(),
            "warnings": self.cautions,
            **({"values": jsonable(self._entry_values)} if self._entries else {}),
        }

    def table(self) -> "pd.DataFrame":
        """One row a step: its name, its formula as text, its meaning, and whether it is a measure."""
        labels = self._labels(False)
        rows = [
            (step.symbol.name, as_text(step.expression, labels), step.meaning, self._is_result(step))
            for step in self._steps
        ]
        return data_frame(rows, columns=["name", "formula", "meaning", "is_measure"])

    def __str__(self) -> str:
        return self.text()

    __repr__ = __str__

    def _repr_html_(self) -> None:
        """A notebook prefers HTML where there is any, and formulas are better as LaTeX."""

    def _repr_latex_(self) -> str:
        return f"$${self._aligned()}$$"

    def _is_result(self, step: Assignment) -> bool:
        return step.symbol.name in self._measures

    def _labels(self, symbols: bool, style: Callable[[str], str] = str) -> dict[str, str]:
        """What to print for each name. A symbol that would stand for two things gives way to the name."""
        described: dict[str, Description] = {**self._parameters, **self._measures}
        names = [*self._parameters, *self.functions, *self.steps]
        wishes = {name: symbols and name in described and described[name].symbol for name in names}
        counts = Counter(style(label) for name in names for label in {name, wishes[name] or name})
        return {
            name: style(wish if wish and counts[style(wish)] == 1 else name) for name, wish in wishes.items()
        }

    def _latex_labels(self) -> dict[str, str]:
        labels = self._labels(True, latex_symbol) | dict(self._entries or {})
        for quantity in (each for each in self._quantities if each.activities):
            activity, *rivals = map(latex_word, quantity.activities)
            if quantity.function in ("laplace", "discounted_cdf", "first_laplace"):
                derivative = f"({quantity.order})" if quantity.order else ""
                letter = "F" if quantity.function == "discounted_cdf" else "f"
                labels[quantity.name] = f"{letter}_{{{'<'.join([activity, *rivals])}}}^{{*{derivative}}}"
            elif quantity.function == "first":
                labels[quantity.name] = f"P_{{{activity}<{','.join(rivals)}}}"
            elif quantity.function == "stay":
                labels[quantity.name] = rf"m_{{\min({','.join([activity, *rivals])})}}"
            elif quantity.function in _LATEX_FUNCTIONS:
                labels[quantity.name] = _LATEX_FUNCTIONS[quantity.function] % activity
        counts = Counter(labels.values())
        return {name: label if counts[label] == 1 else latex_word(name) for name, label in labels.items()}

    def _aligned(self) -> str:
        labels = self._latex_labels()
        lines = [line for step in self._steps for line in latex_lines(step.symbol, step.expression, labels)]
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _tabular(self) -> str:
        labels, rows = self._latex_labels(), []
        for step in self._steps:
            lines = list(latex_lines(step.symbol, step.expression, labels))
            formula = " \\\\ ".join(lines)
            value = self._entry_values.get(step.symbol.name)
            cell = "" if value is None else f"${latex_number(value)}$"
            rows.append(rf"$\displaystyle\begin{{aligned}}{formula}\end{{aligned}}$ & {cell} \\[1.5ex]")
        head = [r"\begin{tabular}{lr}", r"\hline", r"Formula & Value \\", r"\hline", r"\noalign{\smallskip}"]
        return "\n".join([*head, *rows, r"\hline", r"\end{tabular}"])

    @cached_property
    def _export(self) -> Export:
        values = {name: parameter.value for name, parameter in self._parameters.items()}
        return Export(self._definition, values, self._quantities, self._steps, [*self._measures], self._known)

    @cached_property
    def _entry_values(self) -> dict[str, float]:
        return (self._entries and (self._export.run(precise=True) or self._export.run())) or {}

    def _verdict(self) -> str:
        if self._export.failure is None:
            return "The NumPy code could not be checked against the solver."
        if self._export.failure and not self._export.is_mended_by_precision:
            return f"WRONG at the model's own values: {self._export.failure}."
        how = "works to 300 digits with mpmath, and " if self._export.failure else ""
        return f"The NumPy code {how}agrees with the solver to {TOLERANCE:g} at the model's own values."

    def _legend(self, labels: Mapping[str, str]) -> list[str]:
        named = (*self._parameters, *(() if self._entries else self._measures))
        renamed = [f"{labels[name]}: {name}" for name in named if labels[name] != name]
        functions = [f"{labels[name]}: {meaning}" for name, meaning in self.functions.items()]
        return [one_line(line) for line in (*self.notes, *self.cautions, *renamed, *functions)]

    def _header(self, *verdict: str) -> str:
        # The fixed first line keeps users' text off the two lines where Python looks for an encoding.
        legend = self._legend(sources.identifiers(self._labels(False)))
        comments = ["Closed forms written by reloptim.", "", *map(one_line, verdict), *legend]
        header = "".join(f"# {line}".rstrip() + "\n" for line in comments)
        return header.encode("ascii", "backslashreplace").decode()
