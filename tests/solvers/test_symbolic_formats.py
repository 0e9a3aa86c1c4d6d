"""Every format says the same thing, whatever users call their parameters."""

import ast
import json

import numpy as np
import pytest
import sympy
from matplotlib.mathtext import MathTextParser

from reloptim.solvers.symbolic import formula as derive
from tests.support import built_in, model_from

AWKWARD = [
    "lambda",
    "lambda_",
    "λ",
    "µ",
    "μ",
    "np",
    "sp",
    "pi",
    "E",
    "I",
    "D",
    "N1",
    "u1",
    "x²",
    "None",
    "__debug__",
    "float",
    "measures",
]
FORMULAS = [
    "if(0 < a <= b or not c, -a ** -2, min(a, b, c)) / 3",
    "(a > b) + (a == a) * max(sqrt(b), abs(a - 1)) ** (1 / 3)",
    "exp(1) * log(b) / (sin(pi * a) * cos(c)) - 1e-30 * a + 1e30 * (b - b)",
    "if(a < inf and b != c, (a ** b) ** c, -inf) + 2 ** -a + b ** 0.123456789 - 1 / (a * b) ** 2",
    "1 / sqrt(a + b) - (a - b) * c + if(a > 0.5, 1, if(b > 0.5, 2, 3)) ** 2",
]


def run(source):
    namespace = {}
    exec(source, namespace)
    return namespace


def awkward_model(symbol="x"):
    rate = " + ".join(f"{index + 1} * {name}" for index, name in enumerate(AWKWARD))
    return model_from(
        {
            "name": 'x"""\nraise SystemExit',
            "parameters": {
                name: {"value": 1 + index / 7, "symbol": symbol + "'" * index}
                for index, name in enumerate(AWKWARD)
            },
            "activities": {"Add": "weibull(shape=2, scale=1)"},
            "states": {"up": {"rates": {"it's\ndown": rate}}, "it's\ndown": {"transitions": {"Add": "up"}}},
            "measures": {"class": "fraction(up)", "expressions": "lambda * class + cdf(Add, λ)"},
        }
    )


@pytest.mark.parametrize("text", FORMULAS)
def test_formula_models_survive_every_format(text):
    parameters = {"a": 0.3, "b": 0.7, "c": 0.2}
    model = model_from({"parameters": parameters, "measures": {"x": text, "y": "a * b * c"}})
    derivation = derive(model)
    points = dict(zip(parameters, np.random.default_rng(0).uniform(0.1, 0.9, (3, 20)), strict=True))
    expected = model.evaluate(points)["x"]
    reread = model_from({"parameters": parameters, "measures": derivation.to_dict()["steps"]})
    np.testing.assert_allclose(reread.evaluate(points)["x"], expected, rtol=1e-12)
    np.testing.assert_allclose(
        run(derivation.numpy_source())["measures"](**points)["x"], expected, rtol=1e-12
    )
    for expression in (derivation.expressions["x"], run(derivation.sympy_source())["expressions"]["x"]):
        assert float(expression.subs(parameters)) == pytest.approx(model.evaluate()["x"], rel=1e-12)
    assert derivation.latex().endswith(r"\end{aligned}")


def test_the_text_is_a_formula_model():
    model = built_in("server-rest")
    lines = [line.split(" = ") for line in derive(model).text().splitlines() if line and line[0] != "#"]
    found = model_from({"parameters": model.parameters, "measures": dict(lines)}).evaluate()
    for name, value in model.evaluate().items():
        assert found[name] == pytest.approx(value, rel=1e-12)


def test_awkward_names_stay_apart():
    model = awkward_model()
    derivation = derive(model)
    function = run(derivation.numpy_source())["measures"]
    assert function() == pytest.approx(dict(model.evaluate()), rel=1e-12)
    assert "# lambda__: lambda" in derivation.numpy_source()
    assert function(lambda__=3.0) == pytest.approx(dict(model.evaluate({"lambda": 3.0})), rel=1e-12)
    rebuilt = run(derivation.sympy_source())["expressions"]["class"]
    assert {symbol.name for symbol in rebuilt.free_symbols} == set(AWKWARD)
    values = {sympy.Symbol(name): value for name, value in model.parameters.items()}
    assert float(rebuilt.xreplace(values)) == pytest.approx(model.evaluate()["class"], rel=1e-12)


def test_users_text_never_becomes_code():
    derivation = derive(awkward_model("\\input{x}^^M\x1b[2J\nraise SystemExit"))
    for source in (derivation.numpy_source(), derivation.sympy_source()):
        assert not any(isinstance(node, ast.Raise) for node in ast.walk(ast.parse(source)))
    assert "\\input" not in derivation.latex()
    assert "^^" not in derivation.latex()
    assert "\x1b" not in derivation.text(symbols=True)


@pytest.mark.parametrize(
    ("name", "general"), [("discrete-inspection", ""), ("server-rest", "repair,pm,rest")]
)
def test_latex_typesets(name, general):
    derivation = derive(built_in(name), general=general).with_break_even("revenue")
    block = derivation._repr_latex_().removeprefix("$$\\begin{aligned}\n").removesuffix("\n\\end{aligned}$$")
    for line in block.split(" \\\\\n"):
        assert MathTextParser("path").parse(f"${line.replace('&', '')}$").width > 0


def test_the_papers_symbols():
    derivation = derive(built_in("pm-priority"), general="repair")
    assert r"u_{1} &= \lambda + \alpha_{0}" in derivation.latex()
    assert r"f_{\mathrm{repair}}^{*}\left(u_{1}\right)" in derivation.latex()
    assert "B_{0}^{P} &=" in derivation.latex()
    assert "u1 = λ + α0" in derivation.text(symbols=True)
    assert json.loads(json.dumps(derivation.to_dict()))["symbols"]["failure_rate"] == "λ"


def test_a_symbol_for_two_things_gives_way_to_the_names():
    parameters = {"wear": {"value": 1, "symbol": "λ"}, "shock": {"value": 2, "symbol": "λ"}}
    derivation = derive(model_from({"parameters": parameters, "measures": {"gap": "wear - shock"}}))
    assert derivation.text(symbols=True) == "gap = wear - shock"
