import csv
import io

import openpyxl
import pytest

import reloptim
from reloptim.report.view import view_of

TAGS = ["007", "=1+1", "-5", "@SUM(A1)", "-2+3", "<r><t>x</t></r>", "Насос", "{=A1}"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    path = tmp_path_factory.mktemp("fleet") / "assets.csv"
    shapes = [2.5, 1, -1, 2, 2, 2, 2, 2]
    path.write_text("=tag,shape\n" + "".join(map("{},{}\n".format, TAGS, shapes)), encoding="utf-8")
    model = reloptim.load_model("age-replacement").with_parameters(scale=1000, pm_cost=1, failure_cost=5)
    return reloptim.fleet(model, path, minimize="cost_rate")


def test_csv(plan):
    heads, *rows = csv.reader(io.StringIO(view_of(plan).file(".csv").decode("utf-8-sig")))
    assert heads[:4] == ["'=tag", "shape", "best_pm_interval", "status"]
    assert [row[0] for row in rows] == ["007", "'=1+1", "-5", "'@SUM(A1)", "'-2+3", *TAGS[5:]]
    assert float(rows[0][2]) == plan.table()["best_pm_interval"][0]
    assert [row[2] for row in rows[1:3]] == ["inf", ""]


def test_xlsx(plan):
    heads, *rows = openpyxl.load_workbook(io.BytesIO(view_of(plan).file(".xlsx"))).active.rows
    assert [row[0].value for row in (heads, *rows)] == ["=tag", *TAGS]
    assert not any(cell.data_type == "f" for row in (heads, *rows) for cell in row)
    assert [row[2].value for row in rows[:3]] == [plan.table()["best_pm_interval"][0], "inf", None]


def test_lines(plan):
    lines = view_of(plan).lines(with_rows=False)
    assert lines[0] == "8 assets: 6 optimal, 1 run to failure and 1 with an error."
    assert "of the 7 assets with an answer" in lines[1]
    assert len(view_of(plan).lines(with_rows=True)) == len(lines) + 2 + len(TAGS)


def test_a_yearly_limit_is_answered_by_the_year(tmp_path):
    (tmp_path / "assets.csv").write_text("scale\n1000\n2000\n", encoding="utf-8")
    model = reloptim.load_model("age-replacement")
    model.time_unit = "hours"
    plan = reloptim.fleet(model, tmp_path / "assets.csv", minimize="cost_rate", limit="pms <= 12 per year")
    assert "the total is 12 per year" in " ".join(view_of(plan).lines())
