"""Analyses that judge a simulated constraint by its estimate say so."""

import json

import pytest

from reloptim.cli import main

UNIT = {
    "parameters": {"pm_interval": 50, "scale": 100},
    "activities": {"life": "weibull(shape=3, scale=scale)", "pm_due": "fixed(pm_interval)"},
    "states": {"running": {"transitions": {"life": "failed", "pm_due": "serviced"}}}
    | {name: {"rates": {"running": 1}} for name in ("failed", "serviced")},
    "measures": {"failures": "frequency(life)", "cost_rate": "5*failures + frequency(pm_due)"},
}
PROBLEM = {"minimize": "cost_rate", "over": {"pm_interval": (30, 90)}}


@pytest.mark.parametrize(
    ("solver", "limits", "is_said"),
    [
        ("simulation", ["failures <= 0.002"], True),
        ("simulation", [], False),
        ("auto", ["failures <= 0.002"], False),
    ],
)
def test_sweeps_and_fleets(solver, limits, is_said, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = PROBLEM | ({"subject_to": limits} if limits else {})
    study = {"model": UNIT, "solver": solver, "simulation": {"max_events": 200_000}, "optimize": problem}
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    (tmp_path / "assets.csv").write_text("asset,scale\nA,100\n")
    for command in (["sweep", "--vary", "scale=100,110", "--reoptimize"], ["fleet", "assets.csv"]):
        with pytest.raises(SystemExit):
            main([command[0], "study.yaml", *command[1:]])
        said = " ".join(capsys.readouterr().out.split())
        assert said
        assert ("no margin for its noise" in said) == is_said
