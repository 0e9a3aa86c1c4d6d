"""What a view is, and the registry that finds one for a result.

The view of a class such as `BreakEven` is the subclass of `View` in `views/break_even.py`. Nothing
lists the views, and none is imported until its kind of result is shown.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from reloptim.analysis.common.examples import example_inputs
from reloptim.analysis.optimize.result import Optimum
from reloptim.core.errors import InputError
from reloptim.model.base import Model
from reloptim.report.blocks import Part, Section, Sheet, Tile, sentence, uncapitalised
from reloptim.report.columns import in_words
from reloptim.report.examples import on_examples
from reloptim.report.labels import Labels
from reloptim.report.rounding import pinned_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reloptim.study.results import Results

Shown = TypeVar("Shown")
_LOCAL = (
    "The search was local: it kept the best of many from different starts. There are too many combinations "
    "to try them all, so a better policy is not ruled out."
)
_BY_ESTIMATE = (
    "Here a constraint is judged by a short simulation's estimate, with no margin for its noise, so a policy "
    "close to a limit may break it. To confirm one, run 'optimize' with those inputs."
)
_VIEWS: dict[str, type[View[Any]]] = {}


class View(ABC, Generic[Shown]):
    """All the ways in which one kind of result is shown. Only `section` has to be written.

    Attributes
    ----------
    given, result : Result
        What is shown, as it came and as `restated`.
    study : Results or None
        The study that it is a part of, if any.
    name : str
        The name of its files and its worksheet: small letters, digits and hyphens. By default, its module's.
    order : int
        Its place in a report. The recommendation is 10, and the fits to records are 90.
    is_numbered : bool
        Whether a study may have several, so that even the first is called `name-1`.
    is_annual : bool
        Whether its `labels` give rates by the year, so that what it draws needs `labels.factor`.
    says_examples : bool
        Whether `section` itself names the example values that it rests on. If not, a note is added.
    """

    name = "result"
    order: ClassVar[int] = 75
    is_numbered: ClassVar[bool] = False
    is_annual: ClassVar[bool] = False
    says_examples: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _VIEWS[cls.__module__] = cls
        if cls.name == View.name:
            cls.name = cls.__module__.rpartition(".")[2].replace("_", "-")

    def __init__(self, result: Shown, study: Results | None = None) -> None:
        self.given, self.result, self.study = result, self.restated(result), study

    def restated(self, result: Shown) -> Shown:
        """The result in the terms that people use for it. CSV files keep those of `given`."""
        return result

    @abstractmethod
    def section(self) -> Section:
        """The sentences and tables, for the terminal and the page alike."""

    def figure(self) -> Figure:
        """The main picture."""
        raise no_picture(self.result)

    def figures(self) -> dict[str, Callable[[], Figure]]:
        """How to draw each picture of the report, by the name of its file."""
        return {} if type(self).figure is View.figure else {self.name: self.figure}

    def sheet(self) -> Sheet:
        """The numbers, by default those of the result's `table()`."""
        return self.sheet_of(self.given)

    def sheet_of(self, result: Any) -> Sheet:
        return Sheet(self.name, [(str(key), column.tolist()) for key, column in result.table().items()])

    def latex(self) -> str:
        """The numbers as a table for a paper, if this kind of result has one."""
        return ""

    def worksheets(self, sheet: Sheet) -> list[Sheet]:
        """What the workbook makes of `sheet()`, which the CSV file has under the names that commands take."""
        return [in_words(sheet if self.result is self.given else self.sheet_of(self.result), self.labels)]

    def summary(self) -> Sheet | None:
        """The table and chart of the workbook's first sheet, if this result leads the report."""
        return None

    def tiles(self) -> list[Tile]:
        """Large figures for the first screen."""
        return []

    def cautions(self) -> list[str]:
        """What someone who reads only the study's recommendation must not miss."""
        return []

    def lines(self) -> list[str]:
        """The result as plain text."""
        return self.noted_section().lines()

    def parts(self) -> list[Part]:
        """What a page shows of the result."""
        return [Part(self.name, self.noted_section(), self.figures(), self.tiles())]

    @property
    def is_in_summary(self) -> bool:
        """Whether the short answer in a terminal has room for it."""
        return True

    @property
    def model(self) -> Model:
        result: Any = self.result
        model: Model = self.study.model if self.study and not hasattr(result, "model") else result.model
        return model

    @property
    def optimum(self) -> Optimum | None:
        """The recommendation that the result stands beside."""
        return self.study.optimize if self.study else None

    @cached_property
    def examples(self) -> list[str]:
        """The example values that the result rests on: its own `examples`, or else all that it may."""
        own: list[str] | None = getattr(self.result, "examples", None)
        if own is not None:
            return own
        unset = example_inputs(self.model, self.decisions)
        return [name for name in unset if not self.study or name in self.study.measure_examples]

    @cached_property
    def labels(self) -> Labels:
        pinned = pinned_values(self.optimum) if self.optimum else None
        labels = Labels(self.model, pinned, is_example=bool(self.examples), optimum=self.optimum)
        return labels.annual if self.is_annual else labels

    @property
    def decisions(self) -> list[str]:
        """What the study optimised, or else the model's PM decisions."""
        if self.optimum:
            return list(self.optimum.parameters)
        return [name for name, parameter in self.model.parameter_info.items() if parameter.no_pm is not None]

    def noted_section(self) -> Section:
        """The section, saying so if it rests on a local search, noisy constraints or example values."""
        section = self.section()
        if getattr(self.result, "scope", None) == "local":
            section = replace(section, brief=[*section.brief, _LOCAL])
        is_constrained = not isinstance(self.result, Optimum) and getattr(self.result, "constraints", None)
        if is_constrained and self.model.method == "simulation":
            section = replace(section, brief=[*section.brief, _BY_ESTIMATE])
        if self.says_examples or not hasattr(self.result, "model") or not self.examples:
            return section
        is_named = self.optimum is not None and set(self.examples) <= set(self.optimum.examples)
        note = "on the example values" if is_named else on_examples(self.examples, self.labels)
        if self.optimum is None and section.brief:
            # With no recommendation above it, its first sentence is a headline.
            first, *rest = section.brief
            return replace(section, brief=[sentence(f"{note}: {uncapitalised(first)}"), *rest])
        return replace(section, basis=", ".join(filter(None, [note, section.basis])))


def no_picture(result: object) -> InputError:
    return InputError(f"a result of the kind {type(result).__name__} has no picture. Use its table().")


def view_class(result: object) -> type[View[Any]] | None:
    """The view of the result's class, or else of the nearest of its bases that has one."""
    for kind in type(result).__mro__:
        module = f"reloptim.report.views.{re.sub('(?<=[a-z])(?=[A-Z])', '_', kind.__name__).lower()}"
        if module in _VIEWS or find_spec(module):
            import_module(module)
            return _VIEWS[module]
    return None


def view_of(result: object, study: Results | None = None) -> View[Any]:
    if found := view_class(result):
        return found(result, study)
    raise TypeError(f"There is no view of a {type(result).__name__}.")


def views_of(study: Results, others: Iterable[object] = ()) -> list[View[Any]]:
    """Views of all that a study ran and of `others`, in the order of the report, under different names."""
    ran = [result for _, result in study.analyses()]
    views = sorted((view_of(result, study) for result in (*ran, *others)), key=lambda view: view.order)
    seen: Counter[str] = Counter()
    for view in views:
        seen[view.name] += 1
        if view.is_numbered or seen[view.name] > 1:
            view.name += f"-{seen[view.name]}"
    return views
