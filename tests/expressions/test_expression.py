import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reloptim import InputError
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import parse, unparse


def value(text, **names):
    expression = Expression.parse(text)
    expression.check(names)
    return expression.evaluate({name: np.array([number], dtype=float) for name, number in names.items()})[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e-3", 0.001),
        ("2 + 3 * 4 - 6 / 4", 12.5),
        ("8 / 4 / 2", 1),
        ("-2 ** 2", -4),
        ("2 ** -1", 0.5),
        ("2 ** 3 ** 2", 512),
        ("1 < 2 < 2", 0),
        ("1 < 2 and not 3 == 4 or 0", 1),
        ("min(3, 2, 5) + max(1, 4) + abs(-1)", 7),
        ("exp(log(sqrt(9))) * cos(0) + sin(pi / 2)", 4),
        ("if(2 > 1, 5, 0 * inf)", 5),
        ("1 / 0", math.inf),
        ("floor(2.9) + ceil(-2.9) + floor(-0.1)", -1),
        ("floor(0.3 / 0.1) + ceil(2.1 / 0.3)", 10),
        ("mod(7, 3) + mod(-1, 4) + mod(0.3, 0.1) + mod(2, inf)", 6),
        ("gamma(5) + gamma(0.5) ** 2", 24 + math.pi),
        ("3 × 2 − 1", 5),
        ("9 ** 9 ** 9 ** 9", math.inf),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


def test_the_papers_names_are_ordinary_parameters():
    assert value("lambda * λ + pi", **{"lambda": 2, "λ": 3, "pi": 10}) == 16


@pytest.mark.parametrize(
    "text", ["sqrt(-1) > 0", "not log(-1)", "if(0 / 0, 1, 2)", "min(0 / 0, 1)", "1 and 0 / 0"]
)
def test_nan_is_not_laundered_into_a_number(text):
    assert math.isnan(value(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unexpected"),
        ("x.__class__", "unknown name"),
        ("open(1)", "not a function"),
        ("[x for x in y]", "unexpected"),
        ("0,5", "decimal comma"),
        ("exp(0,5)", "decimal comma"),
        ("min(x, 0,5)", "decimal comma"),
        ("2 ^ 3", r"\*\*"),
        ("x % 2", "mod"),
        ("2 x", "operator"),
        ("(1 + 2", "ends too early"),
        ("shpe", "Did you mean 'shape'"),
        ("(" * 500 + "1" + ")" * 500, "nests deeper"),
        ("-" * 5000 + "1", "nests deeper"),
        ("1+" * 20_000 + "1", "longer than"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        value(text, shape=1, x=1)


def test_a_long_sum_is_no_deep_tree():
    assert value("+".join(["1"] * 9000)) == 9000


ARITHMETIC = st.recursive(
    st.integers(1, 9).map(str),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/"]), inner).map(" ".join),
        inner.map("({})".format),
        inner.map("-{}".format),
    ),
    max_leaves=12,
)


@settings(derandomize=True, database=None, deadline=None)
@given(ARITHMETIC)
def test_precedence_is_pythons_and_text_survives_a_round_trip(text):
    assert parse(unparse(parse(text))) == parse(text)
    try:
        expected = eval(text)
    except ZeroDivisionError:
        return
    assert value(text) == pytest.approx(expected, rel=1e-12, abs=1e-12)
