"""Decision diagrams against the enumeration of every state."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from reloptim.core.errors import InputError
from reloptim.model.plant import decision_diagram
from reloptim.model.plant.decision_diagram import DecisionDiagram
from reloptim.model.plant.logic import Gate


def random_logic(random, names, depth):
    if not depth:
        return str(random.choice(names))
    parts = tuple(random_logic(random, names, random.integers(depth)) for _ in range(random.integers(2, 5)))
    return Gate(int(random.integers(1, len(parts) + 1)), parts)


def works(block, up):
    return (
        up[block] if isinstance(block, str) else sum(works(part, up) for part in block.parts) >= block.needed
    )


@pytest.mark.parametrize("seed", range(20))
def test_any_logic_agrees_with_enumeration(seed):
    random, names = np.random.default_rng(seed), list("abcdefg")
    logic, up = random_logic(random, names, 4), random.random((7, 3))
    states = np.array(list(product((0, 1), repeat=7))).T
    working = works(logic, dict(zip(names, states, strict=True)))

    def availability(p):
        return working @ np.where(states[:, :, None], p[:, None], 1 - p[:, None]).prod(axis=0)

    rows = np.eye(7, dtype=bool)[:, :, None]
    birnbaum = [availability(np.where(row, 1, up)) - availability(np.where(row, 0, up)) for row in rows]
    diagram = DecisionDiagram(logic, names)
    assert diagram.probability(up, 1 - up, of_working=True) == pytest.approx(availability(up))
    assert diagram.birnbaum(up, 1 - up) == pytest.approx(np.array(birnbaum), abs=1e-14)


def test_a_large_vote_keeps_a_tiny_tail():
    names = [f"u{i}" for i in range(1500)]
    down = np.full((1500, 1), 1e-7)
    found = DecisionDiagram(Gate(1490, tuple(names)), names).probability(1 - down, down, of_working=False)
    assert found == pytest.approx(stats.binom.sf(10, 1500, 1e-7), rel=1e-10, abs=0)


def test_a_poor_order_is_mended_and_a_tangle_is_refused(monkeypatch):
    monkeypatch.setattr(decision_diagram, "MAX_STEPS", 20_000)
    a, b = ([f"{letter}{i}" for i in range(40)] for letter in "ab")
    pairs = Gate(1, tuple(Gate(2, pair) for pair in zip(a, b, strict=True)))
    assert DecisionDiagram(Gate(2, (Gate(1, tuple(a)), pairs)), a + b).size < 200
    random = np.random.default_rng(0)
    tangle = Gate(
        1, tuple(Gate(3, tuple(random.choice(a + b, 3, replace=False).tolist())) for _ in range(200))
    )
    with pytest.raises(InputError, match=r"too tangled.*limit of 20,000"):
        DecisionDiagram(tangle, a + b)
