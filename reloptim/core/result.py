"""What every result can do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result(ABC):
    """The base of all that an analysis, a fit or a study returns."""

    def to_dict(self) -> Any:
        """The result as strict JSON data: infinity is the string "inf"."""
        return fields_of(self)

    @abstractmethod
    def table(self) -> "pd.DataFrame":
        """The result's numbers, as a pandas DataFrame."""

    def plot(self) -> "Figure":
        """The result's main picture, as a Matplotlib figure. An InputError if it has none."""
        figure: Figure = views().plot(self)
        return figure

    def _repr_html_(self) -> str | None:
        return str(views().html(self))


def views() -> Any:
    """The registry that shows results. It is found by name, as pandas finds a plotting back end, so
    that no result depends on the report."""
    return import_module("reloptim.report.views")


def data_frame(*arguments: Any, **keywords: Any) -> "pd.DataFrame":
    """pandas loads only when someone wants a table."""
    import pandas as pd

    frame: pd.DataFrame = pd.DataFrame(*arguments, **keywords)
    return frame


def fields_of(value: Any) -> dict[str, Any]:
    """The fields that a dataclass's repr shows, as plain data."""
    return {field.name: jsonable(getattr(value, field.name)) for field in fields(value) if field.repr}


def jsonable(value: Any) -> Any:
    """Plain data for strict JSON."""
    if isinstance(value, Result):
        return value.to_dict()
    if is_dataclass(value):
        return fields_of(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
