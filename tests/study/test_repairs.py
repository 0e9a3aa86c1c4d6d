"""In a study, the model's kind of repair decides how a log is fitted."""

import json

import numpy as np
import pandas as pd
import pytest

import reloptim
from reloptim import InputError
from studies.generator.repair_log import repair_log

OPTIMIZE = {"minimize": "cost_rate", "over": {"pm_interval": [500, 100_000]}}
FITTED = {"life": {"fit": "log.csv"}}


@pytest.fixture
def study(tmp_path):
    def load(model, log=None, **sections):
        (repair_log(0, 10, 30_000, pm_interval=15_000) if log is None else log).to_csv(
            tmp_path / "log.csv", index=False
        )
        path = tmp_path / "study.yaml"
        path.write_text(json.dumps({"model": model, "activities": FITTED, **sections}))
        return reloptim.load_study(path)

    return load


def own_model(failure, repair="running", **parameters):
    return {
        "parameters": parameters,
        "activities": {"life": "weibull(shape=2, scale=5)", "mend": "fixed(1)"},
        "states": {
            "running": {"tags": ["up"], "transitions": {"life": failure}},
            "down": {"paused": ["life"], "transitions": {"mend": repair}},
        },
        "measures": {"availability": "fraction(up)"},
    }


def test_minimal_repair_has_the_closed_form_interval(study):
    log = repair_log(1, 8, 24_000, restoration=0, pm_interval=12_000)
    ages = log["running hours"][log["event"] == "repair"] % 12_000
    shape = len(ages) / np.log(12_000 / ages).sum()
    scale = 12_000 * (16 / len(ages)) ** (1 / shape)
    found = study(
        "minimal-repair", log, parameters={"pm_cost": 4, "failure_cost": 1}, optimize=OPTIMIZE
    ).run()
    assert found.optimize.parameters["pm_interval"] == pytest.approx(scale * (4 / (shape - 1)) ** (1 / shape))


@pytest.mark.parametrize(
    ("model", "kind", "pm"),
    [
        ("economic-life", "minimal", "perfect"),
        ("imperfect-repair", "kijima1", "perfect"),
        ("imperfect-pm", "minimal", "imperfect"),
        (own_model({"to": "down", "keep_age": True}), "minimal", "perfect"),
        (own_model({"to": "down", "keep_age": 0.5}), "kijima2", "perfect"),
        (
            own_model({"to": "down", "keep_age": True}, {"to": "running", "keep_age": {"life": 0.5}}),
            "kijima2",
            "perfect",
        ),
    ],
)
def test_the_model_declares_its_repairs(study, model, kind, pm):
    fit = study(model)._source.fitted().results["life"]
    assert (fit.repair, fit.pm) == (kind, pm)


def test_a_models_own_parameter_is_solved_for(study, tmp_path):
    model = study(own_model({"to": "down", "keep_gained_age": "q"}, q=0.1)).model
    fit = reloptim.fit(tmp_path / "log.csv", repair="kijima1")
    assert model.parameters["q"] == pytest.approx(1 - fit.parameters["restoration_factor"])


def test_a_factor_that_the_study_gives_is_held(study, tmp_path):
    model = study("imperfect-repair", parameters={"restoration_factor": 0.8}).model
    fit = reloptim.fit(tmp_path / "log.csv", repair="kijima1", hold={"restoration_factor": 0.8})
    assert model.parameters["restoration_factor"] == 0.8
    assert model.parameters["life_scale"] == pytest.approx(fit.parameters["scale"])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("minimal-repair", {"repair": "perfect"}),
        ("age-replacement", {"repair": "minimal"}),
        ("imperfect-repair", {"repair": "kijima2"}),
        ("imperfect-repair", {"pm": "imperfect"}),
    ],
)
def test_a_mismatch_is_refused(study, model, options):
    with pytest.raises(InputError, match="the fit follows the model"):
        study(model, activities={"life": {"fit": "log.csv", **options}})


def test_a_log_that_contradicts_the_model_is_pointed_out(study):
    renewals = repair_log(2, 10, 40_000, restoration=1)
    assert "speaks against minimal repair" in " ".join(study("minimal-repair", renewals).run().warnings)
    assert "choose a model to suit" in " ".join(study("age-replacement").run().warnings)


def test_lives_from_new_hold_under_any_repair(study):
    first = repair_log(3, 30, 50_000).groupby("asset").first().rename(columns={"running hours": "life"})
    assert not isinstance(study("minimal-repair", first[["life"]]).run().fits["life"], reloptim.RepairFit)


def test_rivals_take_the_studys_fit(study):
    found = study("imperfect-repair", optimize=OPTIMIZE, compare=["minimal-repair"]).run()
    shape, scale = found.fits["life"].life.values()
    rival = found.compare.optima["minimal-repair"]
    assert rival.parameters["pm_interval"] == pytest.approx(scale * (5 / (shape - 1)) ** (1 / shape))


def test_every_fitted_parameter_is_uncertain(study):
    found = study(
        "imperfect-repair", optimize=OPTIMIZE, uncertainty={"vary": {"pm_cost": [4, 6]}, "samples": 16}
    ).run()
    for name, own in (("shape", "life_shape"), ("scale", "life_scale"), ("restoration_factor",) * 2):
        low, high = found.fits["life"].intervals[name]
        assert np.ptp(found.uncertainty.table()[own]) == pytest.approx(high - low, rel=0.5)


def test_the_advice_gives_the_best_policy_at_each_end_of_a_wide_interval(study, tmp_path):
    log, costs = repair_log(3, 2, 20_000), {"pm_cost": 20, "failure_cost": 1}
    found = study("imperfect-repair", log, parameters=costs, optimize=OPTIMIZE).run().optimize
    (reason,) = (each for each in found.reasons if each.facts.get("quantity") == "restoration_factor")
    low, high = reason.facts["ends"]
    # At 0 a repair is minimal, which has a closed form.
    shape, scale = reloptim.fit(tmp_path / "log.csv", repair="minimal").life.values()
    assert low["value"] == 0
    assert low["parameters"]["pm_interval"] == pytest.approx(
        scale * (20 / (shape - 1)) ** (1 / shape), rel=1e-4
    )
    assert high["value"] > 0.5
    assert "cannot fix restoration_factor" in found.advice


def test_the_advice_is_in_doubt_where_the_log_cannot_tell_whether_there_is_wear_out(study):
    log = repair_log(0, 2, 30_000, shape=1.2, restoration=0)
    found = study(
        "minimal-repair", log, parameters={"pm_cost": 1, "failure_cost": 1}, optimize=OPTIMIZE
    ).run()
    assert (
        "in doubt, because the records cannot fix life_shape: the best is no PM at" in found.optimize.advice
    )


def test_times_between_failures_are_not_taken_for_lives_from_new(study):
    log = repair_log(4, 1, 30_000, restoration=0).query("event == 'repair'")
    gaps = log["running hours"].diff().fillna(log["running hours"]).to_frame("hours between failures")
    with pytest.raises(InputError, match="add 'repair: minimal'"):
        study("minimal-repair", gaps)
    model = study("minimal-repair", gaps, activities={"life": {"fit": "log.csv", "repair": "minimal"}}).model
    ages = log["running hours"]
    assert model.parameters["life_shape"] == pytest.approx(len(ages) / np.log(ages.max() / ages).sum())


def test_a_short_rising_column_is_a_running_total(study):
    log = pd.DataFrame({"asset": "A", "running hours": [62, 80, 95, 100], "event": ["repair"] * 3 + ["end"]})
    shape = study("minimal-repair", log).model.parameters["life_shape"]
    assert shape == pytest.approx(-3 / np.log(0.62 * 0.8 * 0.95))


def test_many_failures_between_overhauls_are_not_out_of_scale(study):
    log = repair_log(0, 3, 120_000, restoration=0.95)
    parameters = {"pm_interval": 120_000, "pm_cost": 4, "failure_cost": 1}
    found = study("imperfect-repair", log, parameters=parameters).run()
    assert found.fits["life"].mean < 120_000 / 15
    assert not any("right column" in text for text in found.warnings)
