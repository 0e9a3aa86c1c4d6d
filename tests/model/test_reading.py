import re

import numpy as np
import pytest

from reloptim import InputError, ReloptimWarning, function_model, load_model
from tests.support import built_in, model_from

UNIT = """\
name: single-unit   # für Pumpen
parameters: {failure_rate: 1e-3, p_minor: 0.7, revenue: 100}
activities:
  life: exponential(rate=failure_rate)
  repair: exponential(mean=12)
  rebuild: exponential(mean=60)
states:
  running:
    tags: [up]
    transitions:
      life: {to: {repairing: p_minor, rebuilding: otherwise}}
  repairing: {tags: [busy], transitions: {repair: running}}
  rebuilding: {tags: [busy], transitions: {rebuild: running}}
measures:
  availability: fraction(up)
  profit: revenue * availability
"""
AVAILABILITY = 1000 / (1000 + 0.7 * 12 + 0.3 * 60)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_reads_however_it_was_saved(tmp_path, encoding, ending):
    path = tmp_path / "unit.yaml"
    path.write_bytes(UNIT.replace("\n", ending).encode(encoding))
    assert load_model(path).evaluate()["availability"] == pytest.approx(AVAILABILITY, rel=1e-14)


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("activities:", "activites:", 3, "Did you mean 'activities'"),
        ("rate=failure_rate", "rate=falure_rate", 4, "Did you mean 'failure_rate'"),
        ("revenue: 100", "revenue: 100, revenue: 5", 2, "duplicate key 'revenue'"),
        ("1e-3", "-1e-3", 2, "not negative. This is with failure_rate = -0.001"),
        ("1e-3", ".nan", 2, "NaN"),
        ("0.7", "0,7", 2, "decimal comma"),
        ("0.7", "1.2", 2, "between 0 and 1"),
        ("otherwise", "0.2", 2, "sum to 0.9"),
        ("{repair: running}", "{repair: runing}", 12, "no state 'runing'. Did you mean 'running'"),
        ("{repair: running}", "{mend: running}", 12, "unknown activity 'mend'"),
        ("fraction(up)", "profit / revenue", 15, "circular"),
        ("fraction(up)", "fraction(upp)", 15, "Did you mean 'up'"),
        ("fraction(up)", "frequency(busy)", 15, "entries(busy)"),
        ("revenue * availability", "log(availability - 2)", 16, "'profit' is not a number"),
        ("exponential(mean=12)", "exponential(12)", 5, "exponential(rate=…) or exponential(mean=…)"),
        ("exponential(mean=12)", "loguniform(low=1, high=9)", 5, "not a time"),
        ("exponential(mean=12)", "uniform(low=3, high=2)", 5, "low below high"),
        ("repairing: p_minor", "repairing: min(p_minor, 1)", 11, "in quotes"),
        ("revenue: 100", "revenue: !!python/object/apply:os.getcwd []", 2, "tag"),
        ("    tags: [up]", "\ttags: [up]", 9, "tabs"),
        ("name: single-unit", "format: 2", 1, "Upgrade"),
        ("revenue: 100", "revenue: 100, profit: 1", 2, "both a parameter and a measure"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, line, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        model_from(UNIT.replace(old, new)).evaluate()
    assert str(caught.value).startswith(f"model.yaml, line {line}: ")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 1_000_001, "larger than"),
        ("a: " + "[" * 5000, "nests deeper"),
        ("a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)), "aliases"),
        ("a: &a [*a]", "refers to nothing"),
        ("", "empty"),
    ],
    ids=["size", "nesting", "aliases", "recursion", "empty"],
)
def test_limits(tmp_path, text, message):
    (tmp_path / "big.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "big.yaml")


def test_a_guessed_code_page_is_announced(tmp_path):
    path = tmp_path / "unit.yaml"
    path.write_bytes(UNIT.replace("für Pumpen", "насосы охлаждающей воды").encode("cp1251"))
    with pytest.warns(ReloptimWarning, match="read as cp1251"):
        assert load_model(path).evaluate()["availability"] == pytest.approx(AVAILABILITY)


def test_yaml_words_are_ordinary_names_and_anchors_merge():
    model = model_from("""
        states:
          on: &up {tags: [up], rates: {off: 1}}
          no: {<<: *up, rates: {on: 1}}
          off: {rates: {no: 1}}
        measures: {availability: fraction(up), stops: entries(off)}
    """)
    assert dict(model.evaluate()) == pytest.approx({"availability": 2 / 3, "stops": 1 / 3})


def test_arrays_broadcast_and_get_the_same_checks():
    model = model_from(UNIT)
    rates, chances = np.geomspace(1e-4, 1, 20_000)[:, None], np.array([0, 0.5, 1])
    expected = 1 / (1 + rates * (12 * chances + 60 * (1 - chances)))
    np.testing.assert_allclose(model.evaluate(failure_rate=rates, p_minor=chances)["availability"], expected)
    assert model.evaluate(failure_rate=[])["profit"].shape == (0,)
    for values, message in [
        ({"failure_rate": np.append(rates, -2)}, "failure_rate = -2"),
        ({"revenue": [1, np.nan]}, "NaN"),
        ({"revenue": "lots"}, "real numbers"),
        ({"revenu": 1}, "Did you mean 'revenue'"),
        ({"revenue": [1, 2], "p_minor": [0.1, 0.2, 0.3]}, "broadcast"),
        ({"revenue": np.ones((20_000, 1)), "p_minor": np.ones(20_000)}, "limit"),
    ]:
        with pytest.raises(InputError, match=message):
            model.evaluate(values)


def test_a_parameter_that_a_replaced_activity_no_longer_reads_cannot_be_set():
    activities = {"life": "exponential(mean=50)"}
    with pytest.raises(InputError, match="nothing uses the parameter 'failure_rate'"):
        built_in("server-rest", {"failure_rate": 1}, activities)
    with pytest.raises(InputError, match="nothing uses the parameter 'failure_rate'"):
        built_in("server-rest", None, activities).evaluate(failure_rate=1)


def test_python_functions_are_models():
    def scalar(x=2.0):
        return {"profit": x if x > 0 else 0.0}

    assert list(function_model(lambda x, y=3: x * y, {"x": 1}).evaluate(x=[1, 2])["profit"]) == [3, 6]
    assert list(function_model(scalar, vectorized=False).evaluate(x=[-1, 2])["profit"]) == [0, 2]
    with pytest.raises(InputError, match="vectorized=False"):
        function_model(scalar).evaluate(x=[-1, 2])
    with pytest.raises(InputError, match="each element separately"):
        function_model(lambda x=1.0: np.max([x, 2 * x - 3])).evaluate(x=np.arange(20))
    with pytest.raises(InputError, match=r"NaN.*x = -1"):
        function_model(lambda x=1.0: np.sqrt(x)).evaluate(x=[4, -1])
