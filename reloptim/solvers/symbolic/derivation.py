"""A model's closed forms, and the ways to show them."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy

from reloptim.core.errors import InputError, quoted, suggestion
from reloptim.model.quantities import Description, Measure, Parameter
from reloptim.solvers.symbolic import sources
from reloptim.solvers.symbolic.printing import as_text, latex_lines, latex_symbol, latex_word, one_line
from reloptim.solvers.symbolic.roots import linear_root
from reloptim.solvers.symbolic.steps import Assignment, Expr, Names, TooLarge, written_out
from reloptim.solvers.symbolic.times import Quantity

_LATEX_FUNCTIONS = {
    "mean": "m_{%s}",
    "cdf": "F_{%s}",
    "survival": r"\bar{F}_{%s}",
    "cumulative_hazard": "H_{%s}",
    "limited_mean": "M_{%s}",
}


@dataclass(frozen=True, eq=False, repr=False)
class Derivation:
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
    """

    name: str
    _parameters: Mapping[str, Parameter]
    _measures: Mapping[str, Measure]
    _quantities: tuple[Quantity, ...]
    _steps: tuple[Assignment, ...]
    notes: tuple[str, ...]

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

    def break_even(self, parameter: str, measure: str = "profit") -> Expr:
        """The value of `parameter` at which `measure` is zero, as one SymPy expression."""
        return [*self.with_break_even(parameter, measure).expressions.values()][-1]

    def with_break_even(self, parameter: str, measure: str = "profit") -> "Derivation":
        """The same formulas and one more, `break_even_<parameter>`, to show in any format."""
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

    def text(self, *, symbols: bool = False) -> str:
        """One equation a line, in the parameters' names or, with `symbols`, in the paper's."""
        labels = {name: one_line(label) for name, label in self._labels(symbols).items()}
        lines = [f"# {line}" for line in self._legend(labels)]
        for index, step in enumerate(self._steps):
            starts_results = self._is_result(step) and not any(map(self._is_result, self._steps[:index]))
            if lines and (index == 0 or starts_results):
                lines.append("")
            equation = f"{labels[step.symbol.name]} = {as_text(step.expression, labels)}"
            lines.append(f"{equation}  # {step.meaning}" if step.meaning else equation)
        return "\n".join(lines)

    def latex(self) -> str:
        """An `aligned` block in the paper's symbols, after comments that explain them."""
        # TeX reads ^^M as a line end, which would close the comment.
        comments = [f"% {line.replace('^^', '^ ^')}" for line in self._legend(self._latex_labels())]
        return "\n".join([*comments, self._aligned()])

    def numpy_source(self) -> str:
        """Source of a function `measures(**parameters)` that does not need reloptim."""
        values = {name: parameter.value for name, parameter in self._parameters.items()}
        return self._source(sources.numpy_source, values)

    def sympy_source(self) -> str:
        """Source that builds `expressions` with SymPy alone."""
        return self._source(sources.sympy_source, self._parameters)

    def to_dict(self) -> dict[str, Any]:
        labels = self._labels(False)
        texts = {name: as_text(expression, labels) for name, expression in self.steps.items()}
        return {
            "model": self.name,
            "symbols": {name: label for name, label in self._labels(True).items() if label != name},
            "functions": self.functions,
            "steps": texts,
            "measures": {name: texts[name] for name in self._measures},
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        return self.text()

    __repr__ = __str__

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
        labels = self._labels(True, latex_symbol)
        for quantity in self._quantities:
            activity = latex_word(quantity.activity)
            if quantity.function == "laplace":
                derivative = f"({quantity.order})" if quantity.order else ""
                labels[quantity.name] = f"f_{{{activity}}}^{{*{derivative}}}"
            elif quantity.function in _LATEX_FUNCTIONS:
                labels[quantity.name] = _LATEX_FUNCTIONS[quantity.function] % activity
        counts = Counter(labels.values())
        return {name: label if counts[label] == 1 else latex_word(name) for name, label in labels.items()}

    def _aligned(self) -> str:
        labels = self._latex_labels()
        lines = [line for step in self._steps for line in latex_lines(step.symbol, step.expression, labels)]
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _legend(self, labels: Mapping[str, str]) -> list[str]:
        renamed = [
            f"{labels[name]}: {name}" for name in (*self._parameters, *self._measures) if labels[name] != name
        ]
        functions = [f"{labels[name]}: {meaning}" for name, meaning in self.functions.items()]
        return [one_line(line) for line in (*self.notes, *renamed, *functions)]

    def _source(self, write: Callable[..., str], parameters: Mapping[str, object]) -> str:
        # The fixed first line keeps users' text off the two lines where Python looks for an encoding.
        legend = self._legend(sources.identifiers(self._labels(False)))
        comments = ["Closed forms written by reloptim.", "", *legend] if legend else []
        header = "".join(f"# {line}".rstrip() + "\n" for line in comments)
        return header + write(parameters, self._quantities, self._steps, self._measures)
