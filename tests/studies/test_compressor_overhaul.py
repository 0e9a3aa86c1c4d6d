import pytest

from reloptim import load_study, optimize
from studies.generator import repair_log
from tests.support import built_in

TRUTH = {"shape": repair_log.SHAPE, "scale": repair_log.SCALE, "restoration_factor": repair_log.RESTORATION}


def test_the_log_leads_back_to_the_truth_and_the_page_is_current():
    results = load_study(repair_log.LOG.with_name("study.yaml")).run()
    fit, found = results.fits["life"], results.optimize
    assert not results.warnings
    for name, value in TRUTH.items():
        assert fit.intervals[name][0] < value < fit.intervals[name][1]

    truth = built_in("imperfect-repair", TRUTH | {"pm_cost": 45_000, "failure_cost": 18_000})
    best, spread = optimize(truth, minimize="cost_rate"), results.uncertainty.best["pm_interval"]
    assert spread["5%"] < best.parameters["pm_interval"] < spread["95%"]
    assert truth.evaluate(**found.parameters)["cost_rate"] / best.value == pytest.approx(1.001, abs=5e-4)

    page = repair_log.LOG.with_name("README.md").read_text(encoding="utf-8")
    for ours, true, style in (
        *zip(fit.parameters.values(), TRUTH.values(), (".2f", ",.0f", ".2f"), strict=True),
        (found.parameters["pm_interval"], best.parameters["pm_interval"], ",.0f"),
        (found.value, best.value, ".2f"),
    ):
        assert f"| {ours:{style}} | {true:{style}} |" in page
