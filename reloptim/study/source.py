"""A study's sections, from a study file, a model file or a built-in's name, and the model they describe."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from reloptim.catalog import built_in_names, locate
from reloptim.core.errors import located
from reloptim.core.reasons import sentences
from reloptim.core.units import Units, using
from reloptim.expressions.syntax import NAME
from reloptim.io.entries import Entry, read_document
from reloptim.io.paths import beside
from reloptim.model.base import Model
from reloptim.model.definition import Definition
from reloptim.model.reading.definition import (
    NOTHING,
    change_definition,
    check_format,
    read_definition,
)
from reloptim.model.reading.keys import ACTIVITY_KEYS, MODEL_KEYS, is_plant
from reloptim.solvers.choice import SOLVERS, build_model
from reloptim.solvers.defined import DefinedModel
from reloptim.study.plausibility import absurd_parameters, doubtful_fits
from reloptim.study.sections import SETTINGS, check_keys, study_analyses

if TYPE_CHECKING:
    from reloptim.solvers.simulation.settings import SimulationSettings
    from reloptim.study.fitted import FittedActivities

_EXPRESSION_KEYS = ("maximize", "minimize", "over", "subject_to", "where", "of", "limit")
_MODEL_ONLY_KEYS = ("states", "rules", "measures", "variables")


@dataclass(frozen=True)
class Source:
    """`folder` is where relative paths start."""

    sections: Mapping[str, Entry]
    folder: Path
    default_name: str
    _cache: dict[str, "FittedActivities"] = field(default_factory=dict, compare=False, repr=False)
    # The fits that a rival policy takes from its study.
    inherited: "FittedActivities | None" = field(default=None, compare=False, repr=False)

    @classmethod
    def open(cls, name: str | Path) -> "Source":
        path = locate(name)
        document = read_document(path)
        check_format(document)
        keys = document.mapping()
        if "model" not in keys and (is_plant(document) or any(key in keys for key in _MODEL_ONLY_KEYS)):
            for key, entry in keys.items():
                if key not in MODEL_KEYS and (key in SETTINGS or study_analyses([key])):
                    raise entry.error(
                        "belongs in a study file. Write one that names this file under 'model'."
                    )
            return cls({"model": document}, path.parent, path.stem)._of_its_kind()
        return cls.of_study(document, path.parent, path.stem)

    @classmethod
    def of_study(
        cls, document: Entry, folder: Path, name: str, fits: "dict[str, FittedActivities] | None" = None
    ) -> "Source":
        """Sources may share their `fits` while their files and units are the same."""
        check_format(document)
        check_keys(document)
        return cls(document.mapping(), folder, name, {} if fits is None else fits)._of_its_kind()

    def _of_its_kind(self) -> "Source":
        """A kind of model that is no `Definition` has a source of its own."""
        entry = self["model"]
        if isinstance(entry.value, str) and entry.text() not in built_in_names():
            with located(entry.place):
                path = beside(self.folder, entry.text())
            entry = read_document(path) if path.is_file() else entry
        if not is_plant(entry):
            return self
        from reloptim.study.plant.source import PlantSource

        return PlantSource.of(self)

    def __getitem__(self, key: str) -> Entry:
        return self.sections.get(key, NOTHING)

    def text(self, key: str) -> str:
        return self[key].text() if self[key].value is not None else ""

    @property
    def units(self) -> Units:
        with located(self["use"].place):
            return Units(self.text("time_unit"), self.text("use"), self.text("currency")).check()

    def replacing(self, sections: Mapping[str, Entry]) -> "Source":
        return replace(self, sections={**self.sections, **sections})

    def adding(self, key: str, entries: Mapping[str, Entry]) -> "Source":
        """With more entries in one section, which win over those it has."""
        if not entries:
            return self
        place = self[key].place or next(iter(entries.values())).place
        return self.replacing({key: Entry(self[key].mapping() | dict(entries), place, key)})

    def without(self, key: str, names: Collection[str]) -> "Source":
        if key not in self.sections:
            return self
        return self.replacing({key: replace(self[key], value=self[key].mapping()).without(names)})

    def setting(self, values: Mapping[str, Entry]) -> "Source":
        """With other values for parameters, keeping any limits and descriptions that the study gave them."""
        written = self["parameters"].mapping()
        described = {name for name in values if name in written and written[name].is_mapping}
        long_forms = {
            name: replace(values[name], value=written[name].mapping() | {"value": values[name]})
            for name in described
        }
        return self.adding("parameters", {**values, **long_forms})

    def base_definition(self) -> Definition:
        with using(self.units):
            return self._read_base()

    def _read_base(self) -> Definition:
        entry = self["model"]
        if entry.is_mapping:
            return read_definition(entry, self.default_name)
        with located(entry.place):
            path = locate(entry.text(), self.folder)
            if not path.is_file():
                raise entry.error(
                    f"names {path}, which is not a file. Paths start from the study file's folder."
                )
        document = read_document(path)
        if "model" in document.mapping():
            raise entry.error("names a study file. Name a model file or a built-in.")
        return read_definition(document, path.stem)

    def implied(self, model: Model) -> dict[str, Entry]:
        """The sections that a whole run has even if the file does not ask for them."""
        return {}

    def analysis_names(self) -> set[str]:
        """The names in the analyses' own expressions, which may read parameters that the model does not."""
        sections = (section for key, section in self.sections.items() if key not in SETTINGS)
        return {name for section in sections for text in _expressions(section) for name in NAME.findall(text)}

    def fitted(self) -> "FittedActivities | None":
        wanted = {name: entry for name, entry in self["activities"].named().items() if _is_fitted(entry)}
        if not wanted:
            return None
        from reloptim.study.fitted import fit_activities

        # Models that differ only in costs and durations share a fit, and so its errors.
        base = self.base_definition()
        held = {
            name: entry
            for name, entry in self["parameters"].mapping().items()
            if name.startswith(tuple(wanted)) or name in base.parameters.keys() - _dimensioned(base)
        }
        key = repr([self["model"], wanted, held])
        if key not in self._cache:
            self._cache[key] = fit_activities(
                wanted,
                base,
                self.folder,
                self.text("time_unit"),
                self["parameters"].mapping(),
            )
        return self._cache[key]

    def simulation(self) -> "SimulationSettings":
        from reloptim.solvers.simulation.settings import SimulationSettings

        return SimulationSettings.read(self["simulation"])

    def model(self, optional: Collection[str] = ()) -> Model:
        """`optional` parameters may go unused here, because another model of the study may use them."""
        with using(self.units):
            return self._build(optional)

    def _build(self, optional: Collection[str]) -> DefinedModel:
        fitted = self.fitted()
        activities = self["activities"].mapping() | (fitted.activities if fitted else {})
        rivals = {
            name: each
            for fits in filter(None, (self.inherited, fitted))
            for name, each in fits.rivals.items()
            if activities.get(name) is fits.activities[name]
        }
        parameters = (fitted.parameters if fitted else {}) | self["parameters"].mapping()
        picks = [each.choice.parameter for each in rivals.values()]
        picked = {name: parameters.pop(name).number() for name in picks if name in parameters}
        definition = change_definition(
            self.base_definition(),
            parameters=Entry(parameters),
            activities=Entry(activities),
            measures=self["measures"],
            kept=self.analysis_names(),
            optional=optional,
        )
        settings = self.simulation() if "simulation" in self.sections else None
        solver = self["solver"].choice(SOLVERS) if self["solver"].value else "auto"
        with located(self["solver"].place):
            model = build_model(definition, solver, settings)
        model.joint_inputs = fitted.joint if fitted else {}
        if rivals:
            from reloptim.study.families import weighed

            model = weighed(model, rivals, lambda each: build_model(each, solver, settings))
            model = model.with_parameters(picked)
        discrete = definition.table and definition.table.discrete
        model.units = replace(self.units, time_unit=self.text("time_unit") or ("steps" if discrete else ""))
        return model

    def slips(self, model: Model) -> list[str]:
        """A built-in can have them only in the study's measures, and has spare tags for those to use."""
        is_built_in = self["model"].value in built_in_names()
        if is_built_in and "measures" not in self.sections:
            return []
        from reloptim.solvers.slips import slips

        return sentences([each for each in slips(model) if not (is_built_in and each.code == "unused_tag")])

    def warnings(self, model: Model, given: Collection[str] = ()) -> list[str]:
        """`given` parameters get their values from elsewhere, such as a table of assets."""
        fitted = self.fitted()
        found = list(fitted.warnings) if fitted else []
        for name, rivals in fitted.rivals.items() if fitted else ():
            if name in model.joint_inputs and not model.joint_inputs[name].choice:
                found.append(
                    f"{rivals.file}: the records cannot tell {len(rivals.fits)} distributions apart, and "
                    "this model is too costly to weigh them, so it uses "
                    f"{model.joint_inputs[name].description}. Try the others with 'distribution'."
                )
        found += self.slips(model)
        if fitted:
            found += sentences(doubtful_fits(model, fitted.results, given))
        with using(model.units):
            found += sentences(
                absurd_parameters(model, self.without("parameters", given)["parameters"].mapping())
            )
        return found


def _dimensioned(base: Definition) -> set[str]:
    return {name for name, each in base.parameters.items() if "time" in each.unit or "money" in each.unit}


def _is_fitted(activity: Entry) -> bool:
    return activity.is_mapping and not activity.mapping().keys() <= ACTIVITY_KEYS.keys()


def _expressions(entry: Entry, wanted: bool = False) -> Iterator[str]:
    if isinstance(entry.value, str):
        yield from [entry.value] if wanted else []
    for child in entry.mapping().values() if entry.is_mapping else entry.items() if entry.is_list else ():
        yield from _expressions(child, wanted or child.key in _EXPRESSION_KEYS)
