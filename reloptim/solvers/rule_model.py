"""Models given by rules.

Some parameters decide which states there are, so a batch is split into the groups of points that agree
on those. A group's states are listed and go to the solvers for listed states, all its points at once.
A Markov chain that is too large for that goes to the sparse solver, a point at a time.
"""

import copy
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from threading import RLock
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from reloptim.core.arrays import Array, Index, Values, alike_rows, as_batch, take_values
from reloptim.core.errors import InputError, InvalidPoints, within_rows
from reloptim.expressions.evaluation import at
from reloptim.expressions.syntax import Call, unparse
from reloptim.model.base import Evaluation, Model, gather
from reloptim.model.definition import Definition
from reloptim.model.states import HORIZON_FUNCTIONS
from reloptim.solvers.choice import build_listed_model, simulation_reason
from reloptim.solvers.defined import DefinedModel, FormulaModel
from reloptim.solvers.exploration.listing import list_states
from reloptim.solvers.exploration.questions import Questions
from reloptim.solvers.exploration.search import explore
from reloptim.solvers.exploration.space import Space

if TYPE_CHECKING:
    from reloptim.solvers.simulation import SimulationSettings

Kept = TypeVar("Kept")
# Markov chains are listed up to the first size, and up to the second when enough points repay the listing.
_ALWAYS_LISTED, _LISTED_FOR_BATCHES, _BATCH = 200, 3000, 32
_CACHE_BYTES = 300_000_000
_MAX_CHEAP_STATES = 5000
# Rough sizes, for the cache alone.
_BYTES_EACH, _BYTES_A_LISTED_MOVE = 20_000, 400


class RuleFormulaModel(FormulaModel):
    """Closed forms for a model given by rules, whose states still serve for curves and diagrams."""

    def _listed(self) -> DefinedModel:
        return build_listed_model(self.current_definition())


class RuleModel(DefinedModel):
    chunk_size = 131_072

    def __init__(
        self, definition: Definition, solver: str = "auto", settings: "SimulationSettings | None" = None
    ) -> None:
        super().__init__(definition, definition.formulas)
        assert definition.rules is not None
        self._rules = definition.rules
        self._solver = solver
        self._settings = settings
        self._budget: int | None = None
        self._cache = _Cache()
        self._structural = [name for name in self.parameter_info if name in self._rules.structural_names]
        self._free = frozenset(self.parameter_info).difference(self._structural)
        self._calls = self._state_calls(self.measures)
        self._is_markov = solver != "simulation" and all(
            definition.activities[rule.activity].is_exponential for rule in self._rules.rules if rule.activity
        )
        # The sparse solver reads rates straight from the rules, and has the plain long-run questions only.
        self._may_stay_unlisted = self._is_markov and not (
            definition.varying
            or self._rules.starts
            or any(call.function in HORIZON_FUNCTIONS for call in self._calls)
        )

    @property
    def method(self) -> str:  # type: ignore[override]
        """The method at the model's own values. Whether an exact one applies can depend on the states."""
        if self._is_markov or not self._calls:
            return "markov" if self._calls else "formula"
        return self._own_listed().method

    @property
    def method_reason(self) -> str:  # type: ignore[override]
        return self._own_listed().method_reason if self.method == "simulation" else ""

    @property
    def noise(self) -> float:  # type: ignore[override]
        return 0.0 if self._is_markov or not self._calls else self._own_listed().noise

    def _unsimulated(self) -> list[str]:
        return self._own_listed()._unsimulated()

    def _listed(self) -> DefinedModel:
        """The model with its states listed, at this model's values. InputError if there are too many."""
        point = self._own_point()
        return self._build_listed(self._questions(point), point, self.current_definition())

    def _own_point(self) -> dict[str, Array]:
        point = as_batch(self.parameters)
        self._check(point)
        return point

    def _own_listed(self) -> DefinedModel:
        listed = copy.copy(self._listed_at(self._own_point()))
        listed.parameter_info = listed.parameter_info | self.parameter_info
        return self._budgeted_like_this(listed)

    def with_budget(self, points: int) -> Self:
        if self._is_markov:
            return self
        budgeted = copy.copy(self)
        budgeted._budget = points
        return budgeted

    def solve(self, values: Values, measures: Sequence[str]) -> Evaluation:
        """Cut the batch into tasks of a size that suits the cost of its first point."""
        sized = copy.copy(self)
        sizes = [array.size for array in values.values()]
        if self._state_calls(measures) and all(sizes) and max(sizes, default=1) > 1:
            first = as_batch(self.parameters)
            first |= {name: array.flat[:1] for name, array in values.items()}
            # A fault is raised again below, with the points that have it.
            with suppress(InputError):
                self._check(first)
                sized.task_size = self._points_a_task(first)
        return Model.solve(sized, values, measures)

    def is_costly(self) -> bool:
        return bool(self._calls) and (
            self.noise > 0 or self._space(self._own_point()).size > _MAX_CHEAP_STATES
        )

    def _points_a_task(self, point: Values) -> int:
        states = self._space(point).size
        if not self._may_stay_unlisted or states <= _ALWAYS_LISTED:
            return self._budgeted_like_this(self._listed_at(point)).task_size
        return 4096 if states <= _LISTED_FOR_BATCHES else max(1, 200_000 // states)

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        if not self._state_calls(measures):
            return Evaluation(self._derive(measures, values, {}))

        def solve_structure(group: Values, count: int) -> Evaluation:
            point = _first(group)
            limit = _LISTED_FOR_BATCHES if count >= _BATCH else _ALWAYS_LISTED
            if self._may_stay_unlisted and self._space(point).size > limit:
                return self._solve_sparse(group, count, measures)
            columns = list(self._questions(point).distinctions(group))
            return _by_group(alike_rows(columns, count), solve_listed, group, count, measures)

        def solve_listed(group: Values, count: int) -> Evaluation:
            listed = self._budgeted_like_this(self._listed_at(_first(group)))
            chunks = np.split(np.arange(count), range(listed.chunk_size, count, listed.chunk_size))
            return _by_group(
                chunks,
                lambda chunk, points: listed.compute(chunk, points, measures),
                group,
                count,
                measures,
            )

        structures = alike_rows([values[name] for name in self._structural], size)
        return _by_group(structures, solve_structure, values, size, measures)

    def _solve_sparse(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        """Points that differ only in what the chain does not read, such as prices, share one solution."""
        from reloptim.solvers.exploration.rates import solve_space

        self._require(self.definition.state_requirements, values, "working from the model's states needs")
        calls = self._state_calls(measures)
        inputs = sorted(self.definition.inputs_of_calls(calls))

        def solve_point(point: Values) -> list[float]:
            return self._cache.get(
                ("answers", tuple(calls), _key(point, inputs)),
                lambda: solve_space(self._space(point), self.definition.activities, point, calls),
            )

        answers: dict[Call, Array] = {call: np.empty(size) for call in calls}
        for rows in alike_rows([values[name] for name in inputs], size):
            with _blaming(rows, size):
                for call, number in zip(calls, solve_point(take_values(values, rows[:1])), strict=True):
                    answers[call][rows] = number
        return Evaluation(self._derive(measures, values, answers))

    def _space(self, point: Values) -> Space:
        return self._cache.get(
            ("space", _key(point, self._structural)),
            lambda: explore(self._rules, {name: point[name].copy() for name in self._structural}, self._free),
            lambda space: space.states.nbytes + 8 * space.moves,
        )

    def _questions(self, point: Values) -> Questions:
        def prepare() -> Questions:
            counted = {
                unparse(call.arguments[-1])
                for call in self._calls
                if call.function in ("frequency", "count_in")
            }
            listing = list_states(self._space(point), self.definition.activities, counted)
            exact = simulation_reason(listing.table, listing.activities, self._solver) is None
            return Questions(listing, self._calls, exact=exact)

        return self._cache.get(
            ("questions", _key(point, self._structural)),
            prepare,
            lambda questions: _BYTES_A_LISTED_MOVE * questions.listing.space.moves,
        )

    def _listed_at(self, point: Values) -> DefinedModel:
        questions = self._questions(point)
        return self._cache.get(
            ("listed", _key(point, [*self._structural, *questions.names])),
            lambda: self._build_listed(questions, {name: value.copy() for name, value in point.items()}),
            lambda _: _BYTES_A_LISTED_MOVE * questions.listing.space.moves,
        )

    def _build_listed(
        self, questions: Questions, point: Values, definition: Definition | None = None
    ) -> DefinedModel:
        listed = questions.definition(definition or self.definition, point)
        # A parameter whose rule never fires here is still one of this model's.
        return build_listed_model(replace(listed, kept=self._free), self._solver, self._settings)

    def _budgeted_like_this(self, listed: DefinedModel) -> DefinedModel:
        return listed if self._budget is None else listed.with_budget(self._budget)

    def _fingerprint_method(self) -> str:
        return self.method if self._is_markov or not self._calls else self._own_listed()._fingerprint_method()

    def fingerprint(self) -> str:
        rules = self._rules
        shape = [
            (
                rule.name,
                rule.activity,
                list(rule.changes),
                sorted(rule.restart),
                rule.keep_age,
                not rule.weight,
                *((each.activity, each.gained_only) for each in rule.restorations),
            )
            for rule in (*rules.rules, *rules.starts)
        ]
        simulation = None if self._is_markov else (self._solver, self._settings, self._budget)
        return repr((super().fingerprint(), rules.local_names, rules.discrete, shape, simulation))


def _first(values: Values) -> dict[str, Array]:
    return {name: array[:1] for name, array in values.items()}


def _key(point: Values, names: Iterable[str]) -> tuple[float, ...]:
    return tuple(at(point[name], 0) for name in names)


def _by_group(
    groups: Iterable[Index],
    solve: Callable[[Values, int], Evaluation],
    values: Values,
    size: int,
    measures: Sequence[str],
) -> Evaluation:
    def solved(rows: Index) -> tuple[Index, Evaluation]:
        with _blaming(rows, size):
            return rows, solve(take_values(values, rows), len(rows))

    return gather(map(solved, groups), size, measures)


@contextmanager
def _blaming(rows: Index, size: int) -> Iterator[None]:
    """A fault that all the points of a group share is not thereby shared by the whole batch."""
    with within_rows(rows):
        try:
            yield
        except InvalidPoints as error:
            if error.rows is None and len(rows) < size:
                error.rows = np.arange(len(rows))
            raise


class _Cache:
    """Drops what was used longest ago, but never the newest few. A model travels to a worker without it."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0
        self._lock = RLock()

    def __reduce__(self) -> tuple[type["_Cache"], tuple[()]]:
        return _Cache, ()

    def get(self, key: Hashable, make: Callable[[], Kept], size: Callable[[Kept], int] = lambda _: 0) -> Kept:
        with self._lock:
            if key not in self._entries:
                made = make()
                self._entries[key] = made, _BYTES_EACH + size(made)
                self._bytes += self._entries[key][1]
            self._entries.move_to_end(key)
            while self._bytes > _CACHE_BYTES and len(self._entries) > 2:
                self._bytes -= self._entries.popitem(last=False)[1][1]
            kept: Kept = self._entries[key][0]
            return kept
