"""Several policies or models side by side, each at its own optimum."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from reloptim.analysis.common.outcomes import INFEASIBLE
from reloptim.analysis.common.registry import Analysis, Context
from reloptim.analysis.optimize.analysis import find_optimum, optimize, plan_optimum, study_options
from reloptim.analysis.optimize.result import Optimum
from reloptim.core.errors import InputError, quoted, suggestion
from reloptim.core.result import Result, data_frame
from reloptim.io.entries import Entry
from reloptim.io.schema import by_name, either, one_or_more
from reloptim.model.base import Model

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Comparison(Result):
    """Policies, each at its own optimum.

    Attributes
    ----------
    optima : dict
        An `Optimum` for each name, from the best to the worst, with infeasible ones last.
    """

    optima: dict[str, Optimum]

    @classmethod
    def ranked(cls, optima: Mapping[str, Optimum]) -> "Comparison":
        def rank(name: str) -> tuple[bool, float]:
            optimum = optima[name]
            return (
                optimum.status == INFEASIBLE,
                -optimum.value if optimum.sense == "maximize" else optimum.value,
            )

        return cls({name: optima[name] for name in sorted(optima, key=rank)})

    @property
    def scope(self) -> str:
        """Local if any of the optima is."""
        return "local" if any(each.scope == "local" for each in self.optima.values()) else "global"

    @property
    def differences(self) -> dict[str, dict[str, float]]:
        """The parameters, decisions apart, that have different values in different policies."""
        values: dict[str, dict[str, float]] = {}
        for policy, optimum in self.optima.items():
            for name, value in optimum.model.parameters.items():
                if name not in optimum.parameters:
                    values.setdefault(name, {})[policy] = value
        return {name: each for name, each in values.items() if len(set(each.values())) > 1}

    @property
    def examples(self) -> list[str]:
        """The inputs of any of the policies that still hold a built-in's example value."""
        return list(dict.fromkeys(name for optimum in self.optima.values() for name in optimum.examples))

    def to_dict(self) -> Any:
        return [
            {"name": name, "model": each.model.name, **each.to_dict()} for name, each in self.optima.items()
        ]

    def table(self) -> "pd.DataFrame":
        optima = self.optima.values()
        decisions = dict.fromkeys(name for each in optima for name in each.parameters)
        shared = [
            name for name in next(iter(optima)).measures if all(name in each.measures for each in optima)
        ]
        return data_frame(
            {
                "policy": name,
                "status": each.status,
                **{f"best_{decision}": each.parameters.get(decision) for decision in decisions},
                each.objective: each.value,
                **{measure: each.measures[measure] for measure in shared},
            }
            for name, each in self.optima.items()
        )


def compare(
    models: Mapping[str, Model] | Sequence[Model],
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    over: Mapping[str, Any] | None = None,
    subject_to: str | Sequence[str] = (),
) -> Comparison:
    """Optimise several policies for one objective, and rank them.

    Parameters
    ----------
    models : mapping or sequence of Model
        The policies, by name. Each is optimised over those of the decisions that it has.
    maximize, minimize, over, subject_to : optional
        The objective, the decisions and the constraints, as for `optimize`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> policies = [reloptim.load_model(name) for name in ("block-replacement", "age-replacement")]
    >>> list(reloptim.compare(policies, minimize="cost_rate").optima)
    ['age-replacement', 'block-replacement']
    """
    named = dict(models) if isinstance(models, Mapping) else {model.name: model for model in models}
    if len(named) < max(len(models), 1):
        raise InputError("compare needs models with different names. Pass a mapping from names to models.")
    known = [name for model in named.values() for name in model.parameters]
    for name in over or ():
        if name not in known:
            raise InputError(f"no model has the parameter {quoted(name)}. {suggestion(name, known)}")
    optima = {}
    for name, model in named.items():
        own = {decision: span for decision, span in (over or {}).items() if decision in model.parameters}
        optima[name] = optimize(model, maximize=maximize, minimize=minimize, over=own, subject_to=subject_to)
    return Comparison.ranked(optima)


def _plan(entry: Entry, context: Context) -> Callable[[], Comparison]:
    own, options = plan_optimum(entry, context), study_options(context)

    def work() -> Comparison:
        name = context.model.name
        optima = {f"{name} (as written)" if name in context.rivals else name: own()}
        for name, rival in context.rivals.items():
            assert rival.problem is not None
            optima[name] = find_optimum(
                rival.model, rival.problem, replace(options, name=f"{options.name}: {name}")
            )
        return Comparison.ranked(optima)

    return work


# The study builds the rivals, so it defines what a policy may hold.
_POLICY = {"$ref": "#/$defs/policy"}
ANALYSIS = Analysis(
    "Other policies to rank.", either(one_or_more(_POLICY), by_name(_POLICY)), _plan, order=20
)
