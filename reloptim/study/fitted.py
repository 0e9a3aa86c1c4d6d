"""Activities that come straight from records, such as `life: {fit: pumps.csv}`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from reloptim.core.arrays import Array
from reloptim.core.errors import located, quoted
from reloptim.fitting.estimation import FITTINGS, parameter_names, unit_of
from reloptim.fitting.fit import fit_with
from reloptim.fitting.options import FitOptions
from reloptim.fitting.repairable.result import life_parameters
from reloptim.fitting.result import FitResult, written
from reloptim.io.entries import Entry
from reloptim.io.paths import beside
from reloptim.model.definition import Definition
from reloptim.model.quantities import JointInput
from reloptim.model.repairs import Linear
from reloptim.model.roles import Role
from reloptim.records.trend import TRY_REPAIR
from reloptim.records.vocabulary.headings import calendar_unit
from reloptim.study.families import Rivals
from reloptim.study.repairs import TRY_MODEL, follow_model, interval_ends


@dataclass
class FittedActivities:
    """Each estimate becomes a parameter such as `life_shape`, so that any analysis can vary it."""

    results: dict[str, FitResult] = field(default_factory=dict)
    parameters: dict[str, Entry] = field(default_factory=dict)
    activities: dict[str, Entry] = field(default_factory=dict)
    joint: dict[str, JointInput] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    rivals: dict[str, Rivals] = field(default_factory=dict)

    def add(
        self, entry: Entry, result: FitResult, file: str, role: Role, links: Mapping[str, Linear]
    ) -> None:
        """`links` are the model's own parameters that fitted restoration factors set."""
        activity, life = entry.key, life_parameters(result.parameters)
        names = {name: f"{activity}_{name}" for name in life}
        self.results[activity] = result
        for family, prefix in result._terms:
            for name in parameter_names(family):
                origin = (
                    "given for the fit to"
                    if isinstance(result.held.get(prefix + name), float)
                    else "fitted to"
                )
                subject = " by ".join(filter(None, [activity, prefix.strip("_")]))
                described = {
                    "value": repr(life[prefix + name]),
                    "meaning": f"{family} {name} of {subject}, {origin} {file}",
                }
                described |= {"unit": unit} if (unit := unit_of(family, name)) else {}
                self.parameters[names[prefix + name]] = Entry.of(described, names[prefix + name], entry.place)
        if len(result._plausible) > 1:
            self.rivals[activity] = Rivals(entry, file, result._plausible)
        declared = {key: item for key, item in entry.mapping().items() if key == "role"}
        self.activities[activity] = Entry.of(
            {"time": written(result._terms, names), **declared}, activity, entry.place
        )
        estimates = {names[name]: value for name, value in life.items()}
        for name, link in links.items():
            estimates[link.name] = link.solve(result.parameters[name])
            self.parameters[link.name] = Entry(repr(estimates[link.name]), entry.place, link.name)
        groups = {
            group: {own: fit.parameters[name] for name, own in names.items()}
            | {link.name: link.solve(fit.parameters[name]) for name, link in links.items()}
            for group, fit in result.groups.items()
        }
        self.joint[activity] = JointInput(
            estimates,
            partial(_draw, result, links),
            f"the {result.distribution} fit to {file}",
            unfixed={} if result.by else interval_ends(result, names, links),
            fit=result,
            by=result.by,
            groups={**groups, **result.unfitted},
        )
        self.warnings += [f"{file}: {warning.replace(TRY_REPAIR, TRY_MODEL)}" for warning in result.warnings]
        # The best-ranked family may have a rising hazard that the data do not establish.
        if role == Role.FAILURE and result.by:
            doubtful = [
                quoted(name)
                for name, fit in result.groups.items()
                if fit.wear_out and fit.wear_out.verdict != "wear_out"
            ]
            if doubtful:
                more = f" and {len(doubtful) - 10:,} more" if len(doubtful) > 10 else ""
                self.warnings.append(
                    f"{file}: the records do not show wear-out for {', '.join(doubtful[:10])}{more}, so any "
                    "PM advised there rests on little."
                )
        elif role == Role.FAILURE and result.wear_out and result.wear_out.verdict != "wear_out":
            self.warnings.append(f"{file}: {result.wear_out.sentence}")


def _draw(result: FitResult, links: Mapping[str, Linear], unit: Array) -> list[Array]:
    life = life_parameters(result.parameters)
    columns = dict(zip([*life, *links], unit.T, strict=True))
    # A restoration factor that is held needs no column of its own.
    drawn = result.draw(np.column_stack([columns.get(name, unit[:, 0]) for name in result.parameters]))
    return [*(drawn[name] for name in life), *(link.solve(drawn[name]) for name, link in links.items())]


def _holding(options: FitOptions, activity: str, base: Definition, given: Mapping[str, Entry]) -> FitOptions:
    """A fitted parameter that the study sets, such as `life_shape`, is held while the rest are fitted."""
    families = [options.distribution] if options.distribution else [n for n, f in FITTINGS.items() if f.prior]
    fitted, held = {name for family in families for name in parameter_names(family)}, dict(options.hold)
    for name, entry in given.items():
        key = name.removeprefix(f"{activity}_")
        is_fitted = key.rpartition("_")[2] in fitted and ("_" in key) == bool(options.mode)
        # A model's own `repair_rate` does not choose the family.
        is_fitted &= bool(options.distribution) or name not in base.parameters or key == "shape"
        if (
            key != name
            and is_fitted
            and (value := entry.mapping().get("value") if entry.is_mapping else entry)
        ):
            held[key] = value.number()
    return replace(options, hold=held, shape=None if "shape" in held else options.shape)


def _file(entry: Entry, folder: Path) -> Path:
    with located(entry.place):
        path = beside(folder, entry.text())
    if not path.is_file():
        raise entry.error(f"names {path}, which is not a file. Paths start from the study file's folder.")
    return path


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
        file = ", ".join(item.text() for item in keys["fit"].items())
        paths = [_file(item, folder) for item in keys["fit"].items()]
        if options.by and options.mode:
            raise keys["by"].error("cannot be used together with 'mode' in a study. Keep one.")
        # The rows of a fleet are solved together, so their lives are of one family.
        if options.by and not options.distribution:
            options = replace(options, distribution="weibull")
        options = _holding(options, entry.key, base, given)
        options, links = follow_model(entry, options, paths, base, given)
        result = fit_with(paths, options)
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
