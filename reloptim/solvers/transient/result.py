"""A system's behaviour over time, from its initial state."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from reloptim.core.arrays import Array
from reloptim.core.result import Result, data_frame
from reloptim.model.base import Model

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Curves(Result):
    """A system's transient behaviour. A curve has one number a time, or is None if the model lacks it.

    Attributes
    ----------
    times : ndarray
        The times, in the order given.
    availability : ndarray or None
        The point availability A(t): the probability of being up at each time.
    reliability : ndarray or None
        R(t): the probability of no failure up to each time.
    profit : ndarray or None
        The expected total profit up to each time.
    method : str
        markov, regenerative or simulation.
    half_widths : dict
        With simulation, the half-widths of 95% intervals, by curve.
    notes : tuple of str
        What a curve follows, and why one is missing, simulated or less accurate than usual.
    model : Model
        The model that was followed.
    """

    times: Array
    availability: Array | None
    reliability: Array | None
    profit: Array | None
    method: str
    half_widths: dict[str, Array]
    notes: tuple[str, ...]
    model: Model = field(repr=False)

    def columns(self) -> dict[str, Array]:
        """The times, the curves and any half-widths, by name."""
        columns = {"time": self.times}
        for key in ("availability", "reliability", "profit"):
            if (values := getattr(self, key)) is not None:
                columns[key] = values
                if key in self.half_widths:
                    columns[f"{key}_half_width"] = self.half_widths[key]
        return columns

    def table(self) -> "pd.DataFrame":
        return data_frame(self.columns())
