"""The Markov solvers as a method for listed states."""

from collections.abc import Collection, Mapping, Sequence

from reloptim.core.arrays import Array
from reloptim.model.definition import Definition
from reloptim.model.process import Process
from reloptim.model.states import Query, StateTable
from reloptim.solvers.defined import ExactModel
from reloptim.solvers.markov import dense

_FEW_STATES = 50
_CACHE_POINTS = 16384
_CHUNK_NUMBERS = 4_000_000


def reason_unsupported(table: StateTable, general: Collection[str]) -> str | None:
    return "not every time is exponential" if general else None


def build_model(definition: Definition, solver: str, settings: object) -> ExactModel:
    assert definition.table is not None
    chunk_size = max(1, min(_CACHE_POINTS, _CHUNK_NUMBERS // (8 * len(definition.table.states))))
    return ExactModel(definition, "markov", solve, chunk_size)


def solve(process: Process, queries: Sequence[Query]) -> Mapping[Query, Array]:
    if len(process.table.states) <= _FEW_STATES:
        return dense.solve(process, queries)
    # SciPy's sparse matrices load only once there is a large chain to solve.
    from reloptim.solvers.markov.sparse import listed

    return listed.solve(process, queries)
