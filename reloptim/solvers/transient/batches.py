"""One probability at one time for each point of a batch, for a small Markov chain.

As in `markov`, exp(Qh) for a short h is a Poisson mixture of powers of I + Q/Λ, and is then squared.
Here each point has its own h, which a whole number of squarings takes to its time.
"""

import numpy as np

from reloptim.core.arrays import Array, spans_of, take
from reloptim.model.process import Process
from reloptim.solvers.markov.dense import transitions

MAX_STATES = 60
_CHUNK_NUMBERS = 200_000
_TERMS = 18
# Many short steps give the longest ways to a state their due, which few terms alone would not.
_MIN_SQUARINGS = 6


def markov_at(process: Process, times: Array, members: Array, *, staying: bool) -> Array:
    """The probability of being among `members` at each time; with `staying`, of never having left them."""
    size = len(members)
    moves = [m for m in transitions(process) if m.source != m.target and (members[m.source] or not staying)]
    points = max([len(times), *(len(move.rate) for move in moves)])
    found = np.empty(points)
    for rows in spans_of(points, max(1, _CHUNK_NUMBERS // size**2)):
        rates = np.zeros((rows.stop - rows.start, size, size))
        for move in moves:
            rates[:, move.source, move.target] += take(move.rate, rows)
        own = np.broadcast_to(take(times, rows), len(rates))
        reached = _after_steps(rates, own) if process.table.discrete else _after_time(rates, own)
        found[rows] = reached @ members / reached.sum(axis=1)
    return np.minimum(found, 1.0)


def _with_diagonal(moving: Array) -> Array:
    staying = np.maximum(1 - moving.sum(axis=2), 0.0)
    return np.asarray(moving + staying[:, :, None] * np.eye(moving.shape[1]))


def _squared(matrices: Array) -> Array:
    squares = matrices @ matrices
    return np.asarray(squares / squares.sum(axis=2, keepdims=True))


def _after_steps(probabilities: Array, steps: Array) -> Array:
    square = _with_diagonal(probabilities)
    reached = np.tile(np.eye(1, square.shape[1]), (len(steps), 1, 1))
    while steps.any():
        reached = np.where((steps % 2 == 1)[:, None, None], reached @ square, reached)
        square, steps = _squared(square), steps // 2
    return reached[:, 0]


def _after_time(rates: Array, times: Array) -> Array:
    pace = np.maximum(1.01 * rates.sum(axis=2).max(axis=1), np.finfo(float).tiny)
    squarings = np.maximum(np.frexp(pace)[1] + np.frexp(times)[1], _MIN_SQUARINGS)
    step = _with_diagonal(rates / pace[:, None, None]) * (pace * np.ldexp(times, -squarings))[:, None, None]
    unit = np.eye(rates.shape[1])
    total = unit + step / _TERMS
    for count in range(_TERMS - 1, 0, -1):
        total = unit + step @ total / count
    total /= total.sum(axis=2, keepdims=True)
    for done in range(squarings.max()):
        rows = np.flatnonzero(squarings > done)
        total[rows] = _squared(total[rows])
    return np.asarray(total[:, 0])
