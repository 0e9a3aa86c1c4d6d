import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import reloptim
from reloptim import ReloptimWarning
from reloptim.report import bundle

LINE = {"parameters": {"x": 1}, "measures": {"y": "x - 2"}}
CROSSING = {"vary": "x", "within": [0, 5]}


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_what_a_run_leaves(pumps, pump_folder):
    figures = ["optimum", "money", "break-even-1", "sensitivity", "tornado", "sweep-1", "states"]
    tables = ["measures", "optimum", "money", "break-even-1", "sensitivity", "sweep-1", "inputs"]
    assert set(contents(pump_folder)) == {
        *("report.html", "results.json", "results.xlsx", "figures/states.dot", bundle.MANIFEST),
        *(f"figures/{name}.{kind}" for name in figures for kind in ("png", "svg")),
        *(f"tables/{name}.csv" for name in tables),
        "tables/sweep-1.tex",
        "tables/break-even-1.tex",
    }
    assert json.loads((pump_folder / "results.json").read_bytes()) == pumps.to_dict()
    assert openpyxl.load_workbook(pump_folder / "results.xlsx").sheetnames == [
        "summary",
        *tables[:2],
        "curve",
        *tables[2:],
    ]


def test_tables_keep_every_digit(pumps, pump_folder):
    as_csv = pd.read_csv(pump_folder / "tables" / "sweep-1.csv", dtype=object).map(float)
    for found in (as_csv, pd.read_excel(pump_folder / "results.xlsx", "sweep-1", engine="openpyxl")):
        found.columns = as_csv.columns
        pd.testing.assert_frame_equal(found, pumps.sweep[0].table(), check_dtype=False, check_exact=True)


def test_the_same_results_give_the_same_bytes(run, tmp_path):
    results = run(model="age-replacement")
    for name in "ab":
        results.save(tmp_path / name)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_only_our_own_unchanged_leftovers_are_removed(run, tmp_path):
    folder = tmp_path / "out"
    run(model=LINE, break_even=[CROSSING]).save(folder)
    theirs = {"notes.txt": b"mine", "figures/sweep-1.png": b"mine", "tables/break-even-1.csv": b"edited"}
    for name, content in theirs.items():
        (folder / name).write_bytes(content)
    written = run(model=LINE).save(folder)
    left = contents(folder)
    assert theirs.items() <= left.items()
    assert left.keys() == {
        *theirs,
        bundle.MANIFEST,
        *(path.relative_to(folder).as_posix() for path in written),
    }


@pytest.mark.parametrize("listed", ["../keep.txt", "figures/../../keep.txt", None])
def test_a_damaged_list_of_files_removes_nothing(run, tmp_path, listed):
    (tmp_path / "keep.txt").write_bytes(b"mine")
    (tmp_path / "out" / "figures").mkdir(parents=True)
    text = json.dumps({listed: bundle._digest(b"mine")}) if listed else "[1, "
    (tmp_path / "out" / bundle.MANIFEST).write_text(text)
    run(model=LINE).save(tmp_path / "out")
    assert (tmp_path / "keep.txt").exists()


def test_an_interrupted_run_leaves_the_earlier_one_whole(run, tmp_path, monkeypatch):
    folder = tmp_path / "out"
    run(model=LINE).save(folder)
    before, later, opened = contents(folder), run(model=LINE, parameters={"x": 7}), Path.open

    def interrupted(path, *arguments, **keywords):
        if "inputs.csv" in path.name:
            raise KeyboardInterrupt
        return opened(path, *arguments, **keywords)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "open", interrupted)
        later.save(folder)
    assert contents(folder) == before


def test_someone_elses_file_under_our_name_is_kept(run, tmp_path):
    results, folder = run(model=LINE), tmp_path / "out"
    folder.mkdir()
    (folder / "results.xlsx").write_text("my budget")
    with pytest.warns(ReloptimWarning, match="results.kept-1.xlsx"):
        results.save(folder)
    run(model=LINE, title="Again").save(folder)
    assert [path.read_text() for path in folder.rglob("*.kept-*")] == ["my budget"]


def test_a_folder_that_cannot_be_written(run, tmp_path):
    (tmp_path / "taken").write_text("a file")
    with pytest.raises(reloptim.InputError, match="a file has that name"):
        run(model=LINE).save(tmp_path / "taken")


def test_a_table_too_large_for_the_workbook_is_pointed_to(run, tmp_path, monkeypatch):
    monkeypatch.setattr(bundle, "MAX_WORKBOOK_CELLS", 100)
    run(model=LINE, sweep=[{"x": {"from": 0, "to": 1, "points": 200}}]).save(tmp_path)
    assert "tables/sweep-1.csv" in openpyxl.load_workbook(tmp_path / "results.xlsx")["sweep-1"]["A2"].value
    assert len(pd.read_csv(tmp_path / "tables" / "sweep-1.csv")) == 200


def test_a_fit_is_shown_with_its_plot(run, tmp_path):
    (tmp_path / "lives.csv").write_text("time\n" + "\n".join(map(str, range(300, 1300, 70))))
    run(model="age-replacement", activities={"life": {"fit": "lives.csv"}}).save(tmp_path)
    assert "Fits to records" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "figures" / "fit-1.png").read_bytes().startswith(b"\x89PNG")


def test_a_better_alternative_is_named_beside_the_recommendation(run):
    rival = {"by age": {"model": "age-replacement"}}
    html = run(model="block-replacement", optimize={"minimize": "cost_rate"}, compare=rival)._repr_html_()
    assert "the best policy is by age" in html[html.index('class="answer"') : html.index("<figure")]
