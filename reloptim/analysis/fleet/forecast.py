"""A fleet's expected jobs, parts, labour and spend in each coming year.

Assets of known age are simulated from that age. The rest count at their long-run rates, which is what to
expect of an asset whose place in its cycle is unknown.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from reloptim.core.arrays import Array, Index, Values, as_batch, difference, take_values
from reloptim.core.errors import InputError, ReloptimError, quoted
from reloptim.model.base import Model
from reloptim.model.repairs import repairs_of
from reloptim.model.roles import COST_RATE, DISCOUNT_RATE, PROFIT, REVENUE, Role
from reloptim.model.schedule import BATCHES, Ageing, Rates, Start

MAX_YEARS = 100
PARTS, LABOUR, SPEND, DOWNTIME_COST = "parts", "labour_hours", "spend", "downtime_cost"
# The measures that count jobs, and the parameter for how long each takes.
JOBS = {
    "inspections": "inspection_duration",
    "pms": "pm_duration",
    "replacements": "replacement_duration",
    "failures": "repair_duration",
}
_STUDENT = 2.365  # for a 95% interval from BATCHES means


@dataclass(frozen=True)
class Forecast:
    """Totals over `assets`, with one number for each year that `starts` on these dates. The last of the
    `lengths`, in years, may be less than one. Money is not discounted.

    `from_ages` of the assets are simulated, and `half_widths` are those of the 95% intervals of `plan`.
    `obstacle` says why a model could not be. Under `today`, the `unchanged` assets have no policy of their
    own and follow the plan. `sources` says where parts and labour hours come from: columns or parameters.
    """

    starts: list[str]
    lengths: list[float]
    assets: int
    from_ages: int
    plan: dict[str, list[float]]
    today: dict[str, list[float]] | None
    half_widths: dict[str, list[float]]
    unchanged: int
    sources: dict[str, list[str]]
    obstacle: str = ""


def year_ends(horizon: float, model: Model) -> Array:
    if (year := model.units.per_year) is None:
        raise InputError(
            "a forecast by year needs the study's times on the calendar. Set 'time_unit', and for a unit "
            "such as cycles, 'use'."
        )
    if not 1 / 13 <= horizon / year <= MAX_YEARS * (1 + 1e-9):
        raise InputError(
            f"'horizon' is {horizon:g} {model.time_unit}, and must be from a month to {MAX_YEARS} years. "
            "Write it with its unit, as in '10 years'."
        )
    # 87,600 hours are ten years, and 8,770 are one.
    return np.minimum(np.arange(1, np.ceil(horizon / year - 0.01) + 1) * year, horizon)


@dataclass
class Forecaster:
    """`resources` has, for parts and labour hours, the name and the amounts of each job that takes any."""

    model: Model
    ends: Array
    resources: dict[str, dict[str, tuple[str, Array]]]
    obstacle: str = field(default="", init=False)

    def __post_init__(self) -> None:
        has = self.model.measure_info
        # Where a model has both, `failures` are the system's and `repairs` its units'.
        counters = {job: job for job in JOBS} | ({"failures": "repairs"} if "repairs" in has else {})
        self.jobs = {job: measure for job, measure in counters.items() if measure in has}
        self.money = next((name for name in (COST_RATE, PROFIT) if name in has), "")
        self.measures = [*self.jobs.values(), *filter(None, [self.money])]
        if not self.measures:
            raise InputError(
                f"the model {quoted(self.model.name)} has nothing to forecast. Give it the measures pms, "
                "failures or cost_rate."
            )
        for job in {job for each in self.resources.values() for job in each}.difference(self.jobs):
            raise InputError(f"the table has parts or labour for {job}, but the model has no such measure.")

    def assume(self, inputs: Values, size: int) -> None:
        """Where the table is silent, a job takes one person for its duration, and a part if it renews."""
        model, values = self.model, as_batch(self.model.parameters) | dict(inputs)
        labour = self.resources.setdefault(LABOUR, {})
        for job in self.jobs:
            if job not in labour and (time := values.get(JOBS[job])) is not None and time.any():
                try:
                    labour[job] = JOBS[job], np.broadcast_to(time / model.units.size("hours"), size)
                except InputError:
                    break
        parts = self.resources.setdefault(PARTS, {})
        parts |= {job: ("", np.ones(size)) for job in _renewing(model, list(self.jobs)) if job not in parts}

    def sources(self) -> dict[str, list[str]]:
        return {
            resource: [name or job for job, (name, _) in jobs.items()]
            for resource, jobs in self.resources.items()
            if jobs
        }

    def totals(self, values: Values, start: Start, rows: Index) -> tuple[dict[str, Array], dict[str, Array]]:
        """The yearly totals of these rows, and their half-widths."""
        values = {**values, **self._off(DISCOUNT_RATE, REVENUE)}
        aged = rows[~np.isnan(start.age[rows])]
        sums: dict[str, Array] = defaultdict(lambda: np.zeros((BATCHES, len(self.ends))))
        if len(aged) and not self.obstacle:
            try:
                if not isinstance(self.model, Ageing):
                    raise InputError("the model has no states of its own")
                own = replace(start, age=start.age[aged], due_in=start.due_in[aged])
                for some, weights, rates in self.model.follow(
                    take_values(values, aged), own, self.ends, self.measures
                ):
                    self._add(sums, aged[some], weights, rates)
            except ReloptimError as error:
                self.obstacle = str(getattr(error, "message", error)).partition(". ")[0].rstrip(".")
                sums.clear()
        if len(rest := rows if self.obstacle else np.setdiff1d(rows, aged)):

            def steady(changes: Values) -> dict[str, Array]:
                found = self.model.solve({**take_values(values, rest), **changes}, self.measures).measures
                return {name: np.broadcast_to(each, len(rest))[None, :, None] for name, each in found.items()}

            self._add(sums, rest, np.ones(len(rest)), steady)
        lengths = np.diff(self.ends, prepend=0)
        with np.errstate(invalid="ignore"):
            errors = {name: np.nan_to_num(each.std(axis=0, ddof=1)) for name, each in sums.items()}
        return (
            {name: each.mean(axis=0) * lengths for name, each in sums.items()},
            {name: _STUDENT * each / BATCHES**0.5 * lengths for name, each in errors.items()},
        )

    def _off(self, *names: str) -> dict[str, Array]:
        return {name: np.zeros(1) for name in names if name in self.model.parameter_info}

    def _add(self, sums: dict[str, Array], rows: Index, weights: Array, rates: Rates) -> None:
        def total(amounts: Array, table: Array) -> Array:
            """A job that takes nothing adds nothing, even if it never stops recurring."""
            return np.asarray((amounts[:, None] * np.where(amounts[:, None] != 0, table, 0)).sum(axis=1))

        found = rates({})
        for job, measure in self.jobs.items():
            sums[job] += total(weights, found[measure])
        for resource in (PARTS, LABOUR):
            for job, (_, amounts) in self.resources.get(resource, {}).items():
                sums[resource] += total(weights * amounts[rows], found[self.jobs[job]])
        if self.money:
            sign = 1 if self.money == COST_RATE else -1
            direct = rates(self._off(DOWNTIME_COST, "outage_cost"))[self.money]
            sums[SPEND] += total(weights, sign * direct)
            sums[DOWNTIME_COST] += total(weights, sign * difference(found[self.money], direct))


def _renewing(model: Model, jobs: list[str]) -> list[str]:
    """The jobs after which the life starts anew."""
    definition = getattr(model, "definition", None)
    if definition is None or not (lives := definition.activities_with(Role.FAILURE)):
        return []
    repairs = repairs_of(definition, lives[0])
    # What follows a test that finds nothing is a service, which has neither a duration nor an interval.
    is_job = any(name == JOBS["pms"] or each.role == Role.PM for name, each in model.parameter_info.items())
    renews = {
        "pms": is_job and not repairs.pm,
        "replacements": True,
        "failures": all(kind == "perfect" for kind, _ in repairs.kinds),
    }
    return [job for job in jobs if renews.get(job)]
