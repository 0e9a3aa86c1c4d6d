import numpy as np
import pytest

from reloptim.core.errors import InputError
from reloptim.solvers.exploration.numbering import ABSENT, Numbering
from tests.support import model_from


def explored(variables, *rules, **keys):
    listed = [{"when": when, "rate": 1, "set": changes} for when, changes in rules]
    source = {"variables": variables, "rules": listed, "measures": {"m": "average(a)"}, **keys}
    return model_from(source)._space({})


def plain_search(variables, rules):
    """Every move, by a search of one state at a time that reads the rules as Python."""
    compiled = [
        (compile(when, "", "eval"), {name: compile(text, "", "eval") for name, text in changes.items()})
        for when, changes in rules
    ]
    waiting = [tuple(variables.values())]
    seen, moves = set(waiting), set()
    while waiting:
        state = waiting.pop()
        scope = dict(zip(variables, state, strict=True))
        for index, (when, changes) in enumerate(compiled):
            if eval(when, {}, scope):
                target = tuple(
                    eval(changes[name], {}, scope) if name in changes else scope[name] for name in scope
                )
                moves.add((index, state, target))
                waiting += [] if target in seen else [target]
                seen.add(target)
    return seen, moves


SPACES = {
    "line": ({"a": 0}, [("a < 20000", {"a": "a + 1"}), ("a > -9000", {"a": "a - 1"})]),
    "diagonal": ({"a": 0, "b": 9000}, [("b > 0", {"a": "a + 1", "b": "b - 1"})]),
    "stages": (
        {"a": 0, "b": 0},
        [("b < 6", {"b": "b + 1"}), ("b == 6 and a < 2000", {"a": "a + 1", "b": "0"})],
    ),
    "swap": ({"a": 0, "b": 40}, [("a < 50", {"a": "a + 3"}), ("1", {"a": "b", "b": "a"})]),
    # Guesses run on past the gap, where the rule holds again, and past where its result is a whole number.
    "gap": ({"a": 0}, [("a != 3000 and a < 9000", {"a": "a + 1"}), ("a > 3001", {"a": "a / 7"})]),
    "bend": ({"a": 0, "b": 0}, [("a < 900", {"a": "a + 2"}), ("a > 800 and b * b < 40 * a", {"b": "b + 1"})]),
    "wide": (dict.fromkeys("abcde", 0), [(f"{name} < 4", {name: f"{name} + 1"}) for name in "abcde"]),
}


@pytest.mark.parametrize("name", SPACES)
def test_the_search_finds_exactly_the_reachable_states_and_moves(name):
    variables, rules = SPACES[name]
    space = explored(variables, *rules)
    states = list(map(tuple, space.states.T.tolist()))
    moves = [
        (index, states[source], states[target])
        for index, ends in enumerate(zip(space.sources, space.targets, strict=True))
        for source, target in zip(*ends, strict=True)
    ]
    expected_states, expected_moves = plain_search(variables, rules)
    assert states[0] == tuple(variables.values())
    assert sorted(states) == sorted(expected_states)
    assert sorted(moves) == sorted(expected_moves)


def test_a_counter_without_a_bound_is_refused_at_the_default_limit():
    with pytest.raises(InputError, match=r"limit of 2,000,000 states, and 'a' already runs.*'max_states'"):
        explored({"b": 0, "a": 0}, ("b == 0", {"b": 1}), ("b == 1", {"b": 0, "a": "a + 1"}))


def test_the_limit_is_exact():
    assert explored({"a": 0}, ("a < 4999", {"a": "a + 1"}), max_states=5000).size == 5000
    with pytest.raises(InputError, match="limit of 4,999 states"):
        explored({"a": 0}, ("a < 4999", {"a": "a + 1"}), max_states=4999)


@pytest.mark.parametrize(
    ("start", "when", "change", "message"),
    [
        (0.5, "1", "a", "starts at 0.5"),
        (4, "1", "a / 2", "in the state a=1, this rule sets 'a' to 0.5"),
        (1, "1", "a * 2", "past the limit of 1,000,000,000"),
        (2, "sqrt(a) >= 0", "a - 1", "in the state a=-1, .* not a number"),
        (0, "1", "a / a", "to nan"),
    ],
)
def test_a_faulty_rule_names_the_state(start, when, change, message):
    with pytest.raises(InputError, match=message):
        explored({"a": start}, (when, {"a": change}))


def test_numbering_agrees_with_a_dictionary():
    random = np.random.default_rng(0)
    numbering, known = Numbering(), {}
    for size in (1, 10, 3000, 0, 20_000):
        keys = random.integers(-9000, 9000, size) << 40
        before = len(known)
        numbers, new = numbering.add(keys)
        assert numbers.tolist() == [known.setdefault(key, len(known)) for key in keys.tolist()]
        assert numbers[new].tolist() == list(range(before, len(known)))
    assert numbering.find(np.array([1, 2, 3])).tolist() == [ABSENT] * 3
