"""The source of a study whose model is a plant, or of one of its components, which may be a plant too."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from reloptim.catalog import built_in_names
from reloptim.core.reasons import sentences
from reloptim.core.units import using
from reloptim.io.entries import Entry, read_document
from reloptim.io.paths import beside
from reloptim.model.base import Model
from reloptim.model.definition import Definition
from reloptim.model.plant.model import Plant
from reloptim.model.reading.keys import is_plant
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.slips import slips
from reloptim.study.plant.dependence import dependence
from reloptim.study.plant.reading import PlantReader
from reloptim.study.plausibility import absurd_parameters
from reloptim.study.sections import SETTINGS
from reloptim.study.source import Source

if TYPE_CHECKING:
    from reloptim.study.fitted import FittedActivities

_MAX_FOLLOWED = 20
_MAX_DOUBTS = 5


@dataclass(frozen=True)
class PlantSource(Source):
    """`depth` counts the plants around this model. All of a study's sources share what they have read."""

    depth: int = 0
    _read: dict[object, Any] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, source: Source) -> "PlantSource":
        return cls(source.sections, source.folder, source.default_name)

    def _reader(self) -> PlantReader | None:
        settings = [self.sections[key] for key in SETTINGS if key in self.sections]
        key = (self.folder, self.depth, *map(id, settings))
        if key not in self._read:
            document, folder, name = self._document()
            with using(self.units):
                reader = PlantReader(self, document, folder, name) if is_plant(document) else None
            # Holding the entries keeps their ids from being used again.
            self._read[key] = reader, settings
        found: PlantReader | None = self._read[key][0]
        return found

    def _document(self) -> tuple[Entry, Path, str]:
        entry = self["model"]
        if entry.is_mapping or entry.text() in self._built_ins():
            return entry, self.folder, self.default_name
        path = beside(self.folder, entry.text())
        if path not in self._read:
            self._read[path] = read_document(path) if path.is_file() else entry
        return self._read[path], path.parent, path.stem

    def _built_ins(self) -> Collection[str]:
        names: Collection[str] = self._read.get("built-ins") or built_in_names()
        self._read["built-ins"] = names
        return names

    def base_definition(self) -> Definition:
        if reader := self._reader():
            with using(self.units):
                return reader.definition()
        entry = self["model"]
        key = ("definition", self.folder, id(entry.value) if entry.is_mapping else entry.value)
        if key not in self._read:
            self._read[key] = super().base_definition()
        definition: Definition = self._read[key]
        return definition

    def model(self, optional: Collection[str] = ()) -> Model:
        if not (reader := self._reader()):
            return super().model(optional)
        with using(self.units):
            plant = reader.model({*optional, *self.analysis_names()})
        plant.units = self.units
        return plant

    def implied(self, model: Model) -> dict[str, Entry]:
        """A plant's report always says where to spend, and gives mission reliability where that is quick."""
        if not isinstance(model, Plant):
            return {}
        sections = {"importance": Entry(None, None, "importance")}
        if mission := _mission_time(model):
            sections["times"] = Entry.of(np.linspace(0, mission, 41).round(12), "times")
        return sections

    def fitted(self) -> "FittedActivities | None":
        return reader.fitted() if (reader := self._reader()) else super().fitted()

    def slips(self, model: Model) -> list[str]:
        if not ((reader := self._reader()) and isinstance(model, Plant)):
            return super().slips(model)
        first = {each.family: name for name, each in reversed(model.components.items())}
        return [
            f"In {name}: {slip}"
            for name in reversed(first.values())
            for slip in reader.parts[name].slips(model.components[name].model)
        ]

    def warnings(self, model: Model, given: Collection[str] = ()) -> list[str]:
        found = super().warnings(model, given)
        if (reader := self._reader()) and isinstance(model, Plant):
            with using(self.units):
                found += [
                    f"In {name}, {reason}"
                    for name in reader.parts
                    for reason in absurd_parameters(model.components[name].model, reader.unlinked(name))
                ][:_MAX_DOUBTS]
            # One component stands for its family, and a built-in has no slips.
            kinds = {each.family: name for name, each in reversed(model.components.items())}
            found += [
                f"In {name}: {reason}"
                for name in reversed(kinds.values())
                if reader.parts[name]["model"].is_mapping
                or reader.parts[name].text("model") not in self._built_ins()
                for reason in slips(model.components[name].model)
            ]
            found += [*reader.notes, *sentences(dependence(model))]
        return found


def _mission_time(plant: Plant) -> float:
    """A round time in which a failure of the plant is likely; zero unless all the curves can be had."""
    models = [component.model for component in plant.components.values()]
    if len(models) > _MAX_FOLLOWED or plant.noise or "unplanned_stops" not in plant.measures:
        return 0.0
    for model in models:
        system = model.definition.table if isinstance(model, DefinedModel) else None
        if system is None or system.discrete:
            return 0.0
    found = plant.component_table()
    # A component's own reliability may end with a planned stop too.
    names = [f"{name}.mtsf" for name in plant.components]
    lives = plant.solve({}, [name for name in names if name in plant.measure_info])
    rates = np.fmax(found["unplanned_stops"], [1 / (lives.get(name) or np.inf) for name in names])
    rate = max((found["birnbaum"] * rates).sum(), float(np.median(rates)))
    return float(f"{1 / rate:.1g}") if 0 < rate < np.inf else 0.0
