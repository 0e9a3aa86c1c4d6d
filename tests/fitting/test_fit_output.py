import inspect
import json
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from reloptim import fit as fit_records
from reloptim.cli import main
from reloptim.cli.fit import fit
from reloptim.fitting.options import FitOptions
from reloptim.report.images import plot_bytes
from reloptim.report.views.fit_result import fit_lines

TABLE = "hours,state,<b>site\n10,BRK,a\n20,ok,a\n30,BRK,a\nsoon,BRK,a\n40,BRK,a\n50,BRK,b\n"
FLAGS = ["--failure-words", "brk,other", "--where", "<b>site=a", "--distribution", "Exponential"]


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["fit", *map(str, arguments)])
    return stop.value.code, *capsys.readouterr()


def test_every_option_has_a_flag():
    assert {option.name for option in fields(FitOptions)} <= set(inspect.signature(fit).parameters)


def test_json_and_files(capsys, saved, tmp_path):
    status, out, err = run(capsys, saved(TABLE), *FLAGS, "--json", "-o", tmp_path / "out")
    data = json.loads(out)
    assert (status, data["distribution"], data["parameters"]) == (
        0,
        "exponential",
        {"rate": pytest.approx(0.03)},
    )
    assert data["log_likelihood"] == pytest.approx(3 * np.log(0.03) - 3)
    assert "1 of 6 rows was left out" in err
    assert json.loads((tmp_path / "out" / "fit.json").read_bytes()) == data
    assert (tmp_path / "out" / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert b"<svg" in (tmp_path / "out" / "fit.svg").read_bytes()


def test_text_states_what_was_read(capsys, saved):
    _, out, _ = run(capsys, saved(TABLE), *FLAGS)
    for words in (
        "rate=0.03",
        "profile likelihood",
        "3 failures and 1 suspension",
        "line 5: in 'hours', 'soon'",
    ):
        assert words in out


def test_messages_name_flags(capsys, saved):
    status, out, err = run(capsys, saved("asset,date,type\na,01/02/2024,cm\na,03/04/2024,cm\n"), "--json")
    assert status == 2
    assert list(json.loads(out)["guesses"]) == ["day_first"]
    assert "--day-first" in err


def test_users_text_stays_text(tmp_path):
    path = tmp_path / "$x^{$ & 泵.csv"
    path.write_text(TABLE, encoding="utf-8")
    page = fit_records(path, failure_words="brk")._repr_html_()
    assert "<b>" not in page
    assert "$x^{$ &amp; 泵.csv: " in page


def test_the_plot_of_many_lives_is_small_and_lies_on_the_fit():
    result = fit_records(pd.DataFrame({"life": 50 * np.random.default_rng(0).weibull(2, 30_000)}))
    figure = result.plot()
    ages, heights = figure.axes[0].lines[0].get_data()
    assert heights[ages > 15] == pytest.approx(2 * np.log(ages[ages > 15] / 50), abs=0.15)
    assert len(plot_bytes(figure, "svg")) < 120_000
    assert len(fit_lines(result)) < 25
    assert len(result.to_dict()["nonparametric"]["times"]) == 1000


def test_durations_may_carry_their_own_units_and_a_total_is_no_fault(tmp_path):
    path = tmp_path / "log.csv"
    durations = ["2:30", "3 h", "45 min", "1.75", "4", "6"]
    rows = [f"A,2024-0{month}-15,Corrective,{text}" for month, text in enumerate(durations, 1)]
    path.write_text("\n".join(["Asset,Date,Type,Downtime", *rows, "Total,,,18"]))
    result = fit_records(path, of="repairs", distribution="exponential")
    assert result.mean == pytest.approx(3)
    assert not any("left out" in warning for warning in result.warnings)
