"""A life that is fitted with no family named is weighed over all the families that its records allow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import prod

import numpy as np
from scipy import special

from reloptim.core.arrays import Array
from reloptim.distributions.specification import DistributionSpec
from reloptim.expressions.evaluation import Expression
from reloptim.fitting.estimation import Estimate, unit_of
from reloptim.fitting.result import Term, written
from reloptim.io.entries import Entry
from reloptim.model.definition import Definition
from reloptim.model.quantities import FamilyChoice, JointInput, Parameter
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.weighing import Weighing

MAX_MODELS = 30
# The weights can all but miss the true family. Draws this much wider make up for that in simulated records.
_WIDENING = 1.1


@dataclass(frozen=True, eq=False)
class Rivals:
    """An activity's plausible fits. The first has names like `life_shape`, the rest `life_gamma_shape`."""

    entry: Entry
    file: str
    fits: Sequence[tuple[Estimate, float]]

    def names(self, index: int) -> dict[str, str]:
        fit = self.fits[index][0]
        stem = f"{self.entry.key}_{fit.family}" if index else self.entry.key
        return {name: f"{stem}_{name}" for name in fit.parameters}

    @property
    def choice(self) -> FamilyChoice:
        estimates = (
            {own: fit.parameters[name] for name, own in self.names(index).items()}
            for index, (fit, _) in enumerate(self.fits)
        )
        weights = {fit.family: weight for fit, weight in self.fits}
        return FamilyChoice(f"{self.entry.key}_family", weights, tuple(estimates))

    def parameters(self) -> dict[str, Parameter]:
        activity, place = self.entry.key, self.entry.place
        listed = ", ".join(f"{number} {fit.family}" for number, (fit, _) in enumerate(self.fits, 1))
        meaning = f"distribution of {activity}: {listed}; 0 weighs them"
        found = {
            self.choice.parameter: Parameter(
                value=0, minimum=0, maximum=len(self.fits), integer=True, meaning=meaning, place=place
            )
        }
        for index, (fit, _) in enumerate(self.fits):
            for name, own in self.names(index).items():
                meaning = f"{fit.family} {name} of {activity}, fitted to {self.file}"
                unit = unit_of(fit.family, name)
                found[own] = Parameter(value=fit.parameters[name], meaning=meaning, unit=unit, place=place)
        return found

    def spec(self, index: int) -> DistributionSpec:
        text = written([Term(self.fits[index][0].family)], self.names(index))
        return DistributionSpec.read(Expression.parse(text, self.entry.place))

    def joint(self) -> JointInput:
        estimates = {name: parameter.value for name, parameter in self.parameters().items()}
        families = ", ".join(f"{family} {weight:.0%}" for family, weight in self.choice.weights.items())
        return JointInput(estimates, self.draw, f"the fits to {self.file} ({families})", self.choice)

    def draw(self, unit: Array) -> list[Array]:
        """The first column picks a family by its weight. All families share the next, as they are alike."""
        picks = np.searchsorted(np.cumsum([weight for _, weight in self.fits])[:-1], unit[:, 0])
        wider = special.ndtr(_WIDENING * special.ndtri(unit[:, 1:]))
        drawn = (fit.draw(wider[:, : len(fit.parameters)]) for fit, _ in self.fits)
        return [picks.astype(float) + 1, *(values for each in drawn for values in each.values())]


def weighed(
    model: DefinedModel, rivals: Mapping[str, Rivals], build: Callable[[Definition], DefinedModel]
) -> DefinedModel:
    """`model`, which has each activity's first family, giving its expected measures over all of them.

    Where that would take simulation or too many models, each activity has its family of greatest weight.
    """
    added = {name: each for rival in rivals.values() for name, each in rival.parameters().items()}
    added = {name: each for name, each in added.items() if name not in model.parameter_info}
    definition = replace(model.definition, parameters={**model.definition.parameters, **added})

    def variant(picks: Sequence[int]) -> DefinedModel:
        specs = {name: rival.spec(pick) for (name, rival), pick in zip(rivals.items(), picks, strict=True)}
        return build(replace(definition, activities={**definition.activities, **specs}))

    counts = [len(rival.fits) for rival in rivals.values()]
    if prod(counts) <= MAX_MODELS and not model.noise:
        models = {picks: variant(picks) for picks in product(*map(range, counts))}
        if not any(each.noise for each in models.values()):
            model.parameter_info |= added
            model.weighing = Weighing(tuple(rival.choice for rival in rivals.values()), models)
            model.joint_inputs = {
                **model.joint_inputs,
                **{
                    name: replace(
                        each.joint(), fit=model.joint_inputs[name].fit if name in model.joint_inputs else None
                    )
                    for name, each in rivals.items()
                },
            }
            return model
    picks = [int(np.argmax([weight for _, weight in rival.fits])) for rival in rivals.values()]
    alone = variant(picks)
    alone.joint_inputs = dict(model.joint_inputs)
    for (name, rival), pick in zip(rivals.items(), picks, strict=True):
        fit = rival.fits[pick][0]
        alone.joint_inputs[name] = JointInput(
            rival.choice.estimates[pick],
            partial(_draw, fit),
            f"the {fit.family} fit to {rival.file}",
            fit=model.joint_inputs[name].fit if name in model.joint_inputs else None,
        )
    return alone


def _draw(fit: Estimate, unit: Array) -> list[Array]:
    return list(fit.draw(unit).values())
