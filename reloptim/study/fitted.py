"""Activities that come straight from records, such as `life: {fit: pumps.csv}`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from reloptim.core.arrays import Array
from reloptim.fitting.fit import fit_with
from reloptim.fitting.options import FitOptions
from reloptim.fitting.repairable.result import life_parameters
from reloptim.fitting.result import FitResult
from reloptim.io.entries import Entry
from reloptim.model.definition import Definition
from reloptim.model.quantities import JointInput
from reloptim.model.repairs import Linear
from reloptim.model.roles import Role
from reloptim.records.trend import TRY_REPAIR
from reloptim.records.vocabulary import calendar_unit
from reloptim.study.repairs import TRY_MODEL, follow_model

_UNITS = {"scale": "time", "rate": "per_time"}


@dataclass
class FittedActivities:
    """Each estimate becomes a parameter such as `life_shape`, so that any analysis can vary it."""

    results: dict[str, FitResult] = field(default_factory=dict)
    parameters: dict[str, Entry] = field(default_factory=dict)
    activities: dict[str, Entry] = field(default_factory=dict)
    joint: dict[str, JointInput] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(
        self, entry: Entry, result: FitResult, file: str, role: Role, links: Mapping[str, Linear]
    ) -> None:
        """`links` are the model's own parameters that fitted restoration factors set."""
        activity, life = entry.key, life_parameters(result.parameters)
        names = {name: f"{activity}_{name}" for name in life}
        self.results[activity] = result
        for name, value in life.items():
            meaning = f"{result.distribution} {name} of {activity}, fitted to {file}"
            described = {"value": repr(value), "meaning": meaning} | (
                {"unit": _UNITS[name]} if name in _UNITS else {}
            )
            self.parameters[names[name]] = Entry.of(described, names[name], entry.place)
        law = f"{result.distribution}({', '.join(f'{name}={own}' for name, own in names.items())})"
        declared = {key: item for key, item in entry.mapping().items() if key == "role"}
        self.activities[activity] = Entry.of({"time": law, **declared}, activity, entry.place)
        estimates = {names[name]: value for name, value in life.items()}
        for name, link in links.items():
            estimates[link.name] = link.solve(result.parameters[name])
            self.parameters[link.name] = Entry(repr(estimates[link.name]), entry.place, link.name)
        self.joint[activity] = JointInput(
            estimates, partial(_draw, result, links), f"the {result.distribution} fit to {file}"
        )
        self.warnings += [f"{file}: {warning.replace(TRY_REPAIR, TRY_MODEL)}" for warning in result.warnings]
        # The best-ranked family may have a rising hazard that the data do not establish.
        if role == Role.FAILURE and result.wear_out and result.wear_out.verdict != "wear_out":
            self.warnings.append(f"{file}: {result.wear_out.sentence}")


def _draw(result: FitResult, links: Mapping[str, Linear], unit: Array) -> list[Array]:
    life = life_parameters(result.parameters)
    columns = dict(zip([*life, *links], unit.T, strict=True))
    # A restoration factor that is held needs no column of its own.
    drawn = result.draw(np.column_stack([columns.get(name, unit[:, 0]) for name in result.parameters]))
    return [*(drawn[name] for name in life), *(link.solve(drawn[name]) for name, link in links.items())]


def fit_activities(
    activities: Mapping[str, Entry],
    base: Definition,
    folder: Path,
    time_unit: str,
    given: Mapping[str, Entry],
) -> FittedActivities:
    """`given` are the parameters that the study sets."""
    fitted = FittedActivities()
    for entry in activities.values():
        keys = entry.mapping(required=["fit"])
        role = Role(keys["role"].choice(list(Role))) if "role" in keys else base.role(entry.key)
        options = FitOptions.from_entry(entry, also=["fit", "role"])
        options = replace(options, time_unit=options.time_unit or calendar_unit(time_unit))
        file = keys["fit"].text()
        if not (folder / file).is_file():
            raise keys["fit"].error(
                f"names {folder / file}, which is not a file. Paths start from the study file's folder."
            )
        options, links = follow_model(entry, options, folder / file, base, given)
        result = fit_with(folder / file, options)
        if "of" not in keys and result.account.layout == "log" and role != Role.FAILURE:
            raise entry.error(
                "is fitted to a log, so say which times: add 'of: repairs', 'of: pm' or 'of: lives'."
            )
        fitted.add(entry, result, file, role, {key: links[key] for key in links if key in result.parameters})
        unit = result.account.time_unit
        if unit and unit != calendar_unit(time_unit) and unit != time_unit:
            fitted.warnings.append(
                f"{file}: its times are in {unit}, and nothing is converted. Check that the study's "
                "other times "
                f"are too, and set 'time_unit: {unit}'."
            )
    return fitted
