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
    """One number for each of `times`; a curve is None when the model has no such thing.

    `availability` is the chance of being up at that time, `reliability` that of having been up
    throughout, and `profit` the expected total up to then. `method` is markov, regenerative or
    simulation, which adds the `half_widths` of 95% intervals under the curves' names.
    """

    times: Array
    availability: Array | None
    reliability: Array | None
    profit: Array | None
    method: str
    half_widths: dict[str, Array]
    notes: tuple[str, ...]
    model: Model = field(repr=False)

    def _columns(self) -> dict[str, Array]:
        columns = {"time": self.times}
        for key in ("availability", "reliability", "profit"):
            if (values := getattr(self, key)) is not None:
                columns[key] = values
                if key in self.half_widths:
                    columns[f"{key}_half_width"] = self.half_widths[key]
        return columns

    def table(self) -> "pd.DataFrame":
        return data_frame(self._columns())
