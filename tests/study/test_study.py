import math
import re

import pytest

from reloptim import InputError, load_model, load_study
from reloptim.catalog import built_in_names
from tests.support import REFERENCE, ROOT

PUMPS = REFERENCE["pump_pair"]
BASE = "model: age-replacement\nparameters: {shape: 2.5}\n"


@pytest.fixture
def study(tmp_path):
    def load(text):
        (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
        return load_study(tmp_path / "study.yaml")

    return load


@pytest.mark.parametrize("name", built_in_names())
def test_every_built_in_has_a_study_with_an_answer(name):
    results = load_study(ROOT / "configs" / f"{name}.yaml").run()
    assert results.model.name == name
    assert results.optimize.status in ("optimal", "run_to_failure")
    assert all(found.values for found in results.break_even)


def test_a_study_files_model_has_its_changes():
    model = load_model(ROOT / "configs" / "pump-pair.yaml")
    assert dict(model.evaluate()) == pytest.approx(PUMPS["at_pm_interval_500"], rel=1e-8)
    assert "failure_rate" not in model.parameters


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("optimise: {}", "Did you mean 'optimize'"),
        ("optimize: {maximize: proft}", "Did you mean 'profit'"),
        ("optimize: {over: {pm_intervall: [1, 2]}}", "Did you mean 'pm_interval'"),
        ("optimize: {over: {pm_interval: [0,5, 900]}}", "decimal comma"),
        ("optimize: {subject_to: [availability >= 0,99]}", "decimal comma"),
        ("optimize: {over: {pm_interval: [-5, 900]}}", "pm_interval = -5"),
        ("pareto: {maximize: [profit, mtsf], over: {pm_interval: [-5, 900]}}", "pm_interval = -5"),
        ("sensitivity: {vary: {scale: [-5, 900]}, method: tornado}", "scale = -4.99"),
        ("break_even: [{vary: scale, within: [-5, 900]}]", "scale = -5"),
        ("break_even: [{vary: revenue}]", "lacks the key 'within'"),
        ("break_even: [{vary: pm_interval, within: [1, 9], reoptimize: true}]", "both vary"),
        ("break_even: [{vary: pm_cost, within: [1, 9], against: nobody}]", "other policy's values"),
        ("sensitivity: {vary: {scale: triangular(low=1, mode=2, high=3)}}", "in quotes"),
        ("sensitivity: {method: sobel}", "Did you mean 'sobol'"),
        ("sweep: [{scale: {from: 1, to: 2, points: 1e12}}]", "limit"),
        ("sweep: [{scale: [1, -1]}]", "scale = -1"),
        ("activities: {lfe: fixed(1)}", "Did you mean 'life'"),
        ("activities: {life: {fit: missing.csv}}", "not a file"),
        ("solver: magic", "Choose from"),
        ("times: [-1]", "time"),
        ("compare: [block-replacment]", "Did you mean 'block-replacement'"),
    ],
)
def test_a_mistake_is_named_with_its_line(study, addition, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        study(BASE + addition).run()
    assert "study.yaml, line 3: " in str(caught.value)


def test_a_parameter_must_be_used_by_the_model_or_an_analysis(study):
    with pytest.raises(
        InputError, match=r"line 2: nothing uses the parameter 'pm_cots'. Did you mean 'pm_cost'"
    ):
        study("model: age-replacement\nparameters: {pm_cots: 2}")
    text = "model: age-replacement\nparameters: {most: 0.001}\noptimize: {subject_to: [pms <= most]}"
    assert study(text).run().optimize.measures["pms"] == pytest.approx(0.001)


def test_a_wrong_value_is_blamed_on_the_study_and_not_on_the_built_in(study):
    with pytest.raises(InputError, match=r"study.yaml, line 3: .*sum to 1.3"):
        study("model: post-repair\nparameters:\n  p_pm: 0.9").run()


def test_models_may_be_inline_or_beside_the_study(study, tmp_path):
    model = "{parameters: {x: 1}, measures: {profit: x - 3}}"
    (tmp_path / "mine.yaml").write_text(model)
    for source in (model, "mine.yaml"):
        results = study(f"model: {source}\nbreak_even: {{vary: x, within: [0, 9]}}").run()
        assert results.break_even[0].values == [pytest.approx(3)]


def test_analyses_work_as_written_unless_asked_for_the_optimum(study):
    text = BASE + "optimize: {minimize: cost_rate}\nsweep: [{pm_cost: [1]}, {pm_cost: [1], at: optimum}]"
    written, best = (sweep.columns["cost_rate"][0] for sweep in study(text).run().sweep)
    assert written > best == pytest.approx(0.00346204274, rel=1e-8)


def test_compared_policies_take_what_they_use(study):
    results = study("""
model: age-replacement
parameters: {mean_delay: 300, failure_cost: 10}
activities: {life: "erlang(stages=2, rate=1)"}
optimize: {minimize: cost_rate, over: {pm_interval: [0.01, 10]}}
compare:
  block: {model: block-replacement}
  dearer: {parameters: {pm_cost: 20}}
  inspect: {model: delay-time, over: {inspection_interval: [0.1, 1000]}}
break_even: [{vary: failure_cost, within: [2, 50], of: cost_rate, against: block, reoptimize: true}]
""").run()
    optima = results.compare.optima
    assert list(optima) == ["inspect", "age-replacement", "block", "dearer"]
    assert optima["block"].parameters["pm_interval"] == pytest.approx(0.68821067, rel=1e-7)
    assert optima["dearer"].parameters["pm_interval"] == math.inf
    assert (results.break_even[0].values, results.break_even[0].pays[-1][1]) == ([], 50)


def test_analyses_work_on_a_simulated_model_and_state_the_noise(study):
    results = study(
        BASE
        + """
solver: simulation
simulation: {max_events: 4e6}
optimize: {minimize: cost_rate, over: {pm_interval: [100, 2000]}}
break_even: [{vary: revenue, within: [0, 0.01]}]
sensitivity: {of: cost_rate, vary: {pm_cost: [0.5, 1.5], failure_cost: [4, 6]}, samples: 64}
"""
    ).run()
    exact = load_model("age-replacement")
    best, revenue = results.optimize, results.break_even[0]
    assert best.status == "optimal"
    assert exact.evaluate(best.parameters)["cost_rate"] - 0.00346204274 < 2 * best.noise < 2e-4
    assert revenue.values[0] == pytest.approx(exact.evaluate()["cost_rate"], abs=2 * revenue.noise[0])
    swings = [exact.evaluate()["pms"], 2 * exact.evaluate()["failures"]]
    share = swings[0] ** 2 / (swings[0] ** 2 + swings[1] ** 2)
    assert results.sensitivity.indices["cost_rate"]["pm_cost"]["ST"] == pytest.approx(share, abs=0.05)
    assert "noise" in results.sensitivity.notes[-1]


def test_compared_policies_share_the_defaults_that_the_study_leaves_unsaid(study):
    results = study(
        "model: age-replacement\ncompare: "
        "{patched: {model: minimal-repair}, dear: {parameters: {pm_cost: 2}}}"
    ).run()
    assert results.compare.optima["patched"].parameters["pm_interval"] == pytest.approx(
        1000 * (1 / 7.5) ** 0.4
    )
    assert list(results.compare.differences) == ["pm_cost"]
    assert "differ in PM cost" in str(results)


def test_a_built_ins_example_prices_are_not_passed_off_as_the_users(study):
    text = "model: age-replacement\ncurrency: EUR\nparameters: {pm_cost: 400%s}"
    assert study(text % "").run().examples == ["shape", "scale", "pm_interval", "failure_cost"]
    assert "failure_cost" not in study(text % ", failure_cost: 5").run().examples


def test_a_fitted_life_that_shows_no_wear_out_comes_with_a_warning(study, tmp_path):
    lives = [-1000 * math.log(1 - (rank - 0.5) / 30) for rank in range(1, 31)]
    (tmp_path / "lives.csv").write_text("hours,event\n" + "".join(f"{life:.1f},1\n" for life in lives))
    results = study(
        "model: age-replacement\ntime_unit: hours\nactivities: "
        "{life: {fit: lives.csv, distribution: weibull}}"
    ).run()
    assert "do not show wear-out" in results.warnings[0]
