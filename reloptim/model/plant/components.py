"""A plant's components, and solving those of one kind together."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from reloptim.core.arrays import Array, Values, as_batch, take_values
from reloptim.core.errors import InputError, InvalidPoints, quoted
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Name
from reloptim.model.base import Evaluation, Model

_ODD = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class Component:
    """`quantities` say how the model gives what a plant needs: its availability, unavailability and
    cost_rate, and where they can be had its stops, planned_stops and unplanned_stops.

    Components of one `family` differ only in their parameters' values. One that is `on_calendar` has planned
    work that its failures do not move.
    """

    model: Model
    quantities: Mapping[str, Expression]
    family: Hashable
    on_calendar: bool = False

    def _expression(self, name: str) -> Expression:
        return self.quantities.get(name) or Expression(Name(name), name)

    def inputs_of(self, names: Sequence[str]) -> set[str]:
        read = {each for name in names for each in self._expression(name).names}
        return self.model.inputs_of(read.intersection(self.model.measures)) | (
            read & self.model.parameters.keys()
        )

    def solve(self, values: Values, names: Sequence[str]) -> Evaluation:
        """Quantities, or measures of the model."""
        wanted = {name: self._expression(name) for name in names}
        read = {name for expression in wanted.values() for name in expression.names}
        found = self.model.solve(values, [name for name in self.model.measures if name in read])
        scope = as_batch(self.model.parameters) | dict(values)
        scope |= {name: array.reshape(-1) for name, array in found.measures.items()}
        result = Evaluation({name: expression.evaluate(scope) for name, expression in wanted.items()})
        for name, expression in wanted.items():
            for noisy in found.half_widths.keys() & expression.names:
                moved = expression.evaluate(scope | {noisy: scope[noisy] + found.half_widths[noisy].ravel()})
                result.half_widths[name] = result.half_widths.get(name, 0) + abs(
                    moved - result.measures[name]
                )
            for missing in found.unresolved.keys() & expression.names:
                result.unresolved[name] = found.unresolved[missing]
        return result


def solve_family(
    members: Mapping[str, Component], values: Values, size: int, names: Sequence[str]
) -> Evaluation:
    """Arrays with one row a member and one column a point. `values` has the plant's names."""
    first = next(iter(members.values()))
    if not (first.model.noise or _is_weighed(first.model)):
        try:
            return _solve_stacked(first, list(members), values, size, names)
        except InvalidPoints:
            pass  # Solving each alone names the component and the points.
    parts = [_solve_alone(name, member, values, names) for name, member in members.items()]

    def stacked(arrays: Sequence[Array]) -> Array:
        return np.array([np.broadcast_to(array, size) for array in arrays])

    return Evaluation(
        {name: stacked([part.measures[name] for part in parts]) for name in names},
        {name: stacked([part.half_widths[name] for part in parts]) for name in parts[0].half_widths},
        {name: reason for part in parts for name, reason in part.unresolved.items()},
    )


def _is_weighed(model: Model) -> bool:
    return any(joint.choice for joint in model.joint_inputs.values())


def _solve_stacked(
    component: Component, members: Sequence[str], values: Values, size: int, names: Sequence[str]
) -> Evaluation:
    """A member is solved again only where its inputs differ from the point before. Searches change few
    decisions at a time, so most of a batch is repeats."""
    is_new = np.zeros((len(members), size), dtype=bool)
    is_new[:, 0] = True
    tables = {}
    for name in component.model.parameter_info:
        rows = [values[f"{member}.{name}"] for member in members]
        if max(map(len, rows)) == 1:
            tables[name] = np.concatenate(rows)
            continue
        tables[name] = table = np.empty((len(members), size))
        for row, numbers in zip(table, rows, strict=True):
            row[:] = numbers
        is_new[:, 1:] |= table[:, 1:] != table[:, :-1]
    counts, starts = is_new.sum(axis=1), np.flatnonzero(is_new)
    inputs = {}
    for name, table in tables.items():
        if table.ndim == 2:
            inputs[name] = table.ravel()[starts]
        else:
            inputs[name] = table[:1] if (table == table[0]).all() else np.repeat(table, counts)
    runs = np.diff(starts, append=is_new.size)
    is_cheap = component.model.method == "formula"
    found = component.solve(inputs, names) if is_cheap else _solve_distinct(component, inputs, names)
    return Evaluation(
        {
            name: np.repeat(np.broadcast_to(array, len(runs)), runs).reshape(is_new.shape)
            for name, array in found.measures.items()
        }
    )


def _solve_distinct(component: Component, values: Values, names: Sequence[str]) -> Evaluation:
    """Each different point once, wherever it recurs. That pays where a point costs more than sorting it."""
    varying = [array for array in values.values() if len(array) > 1]
    if not varying or component.model.noise:
        return component.solve(values, names)
    # Sorting on one mixture of the columns' bits brings equal points together.
    mixed = np.zeros(len(varying[0]), dtype=np.uint64)
    for array in varying:
        mixed = (mixed ^ (mixed >> np.uint64(29))) * _ODD + np.asarray(array, dtype=np.float64).view(
            np.uint64
        )
    _, firsts, places = np.unique(mixed, return_index=True, return_inverse=True)
    if any((array[firsts][places] != array).any() for array in varying):
        return component.solve(values, names)
    found = component.solve(take_values(values, firsts), names)
    return replace(found, measures=take_values(found.measures, places))


def _solve_alone(member: str, component: Component, values: Values, names: Sequence[str]) -> Evaluation:
    try:
        own = {name: values[f"{member}.{name}"] for name in component.model.parameter_info}
        if _is_weighed(component.model):
            # To set one distribution's parameter is to choose that distribution, so only changes are passed.
            fitted = component.model.parameters
            own = {name: array for name, array in own.items() if len(array) > 1 or array[0] != fitted[name]}
            with suppress(InvalidPoints):  # which is then raised below, with the points' own numbers
                return _solve_distinct(component, own, names)
        return component.solve(own, names)
    except InputError as error:
        error.message = f"in the component {quoted(member)}, {error.message}"
        if isinstance(error, InvalidPoints):
            error.names = tuple(f"{member}.{name}" for name in error.names)
        raise
