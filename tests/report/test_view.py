import sys
from dataclasses import dataclass, replace

import pytest

import reloptim
from reloptim.core.result import Result, data_frame
from reloptim.report import views

VIEW = """
from reloptim.report.blocks import Section
from reloptim.report.view import View

class SpareCountView(View):
    def section(self):
        return Section("Spares", [f"Keep {self.result.spares} spares."])
"""


@dataclass
class SpareCount(Result):
    spares: int
    model: reloptim.Model

    def table(self):
        return data_frame({"spares": [self.spares]})


def test_one_new_module_shows_a_new_result_everywhere(run, tmp_path, monkeypatch):
    (tmp_path / "spare_count.py").write_text(VIEW)
    monkeypatch.setattr(views, "__path__", [*views.__path__, str(tmp_path)])
    plain = run(model={"parameters": {"x": 1}, "measures": {"y": "x"}})
    results = replace(plain, sensitivity=SpareCount(3, plain.model))
    monkeypatch.setattr(type(results), "to_dict", lambda self: {})
    try:
        results.save(tmp_path / "out")
        assert "Keep 3 spares." in str(results)
        assert "Keep 3 spares." in results.sensitivity._repr_html_()
        assert "Keep 3 spares." in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
        assert (tmp_path / "out" / "tables" / "spare-count.csv").read_text().split() == ["spares", "3"]
        with pytest.raises(reloptim.InputError, match="has no picture"):
            results.sensitivity.plot()
    finally:
        sys.modules.pop("reloptim.report.views.spare_count", None)


def test_every_result_has_the_one_base_and_a_table():
    model = reloptim.load_model("server-rest")
    written = reloptim.function_model(lambda revenue=15000.0: {"availability": 0.9})
    agreement, derivation = reloptim.check_formulas(model, written, points=5), reloptim.formula(model)
    assert isinstance(agreement, Result) and isinstance(derivation, Result)
    verdicts = agreement.table().set_index("measure")
    assert (verdicts.verdict["availability"], verdicts.formula_value["availability"]) == ("differs", 0.9)
    assert "agree with the model on 0 of 1 measures" in agreement._repr_html_()
    assert set(derivation.table().query("is_measure").name) == set(model.measures)
    assert derivation._repr_html_() is None and derivation._repr_latex_()
    for result in (agreement, derivation):
        with pytest.raises(reloptim.InputError, match="no picture"):
            result.plot()


def test_the_report_solves_nothing(run, tmp_path, monkeypatch):
    model = {
        "parameters": {"price": 3, "rent": 2, "repair_rate": 1},
        "states": {
            "working": {"tags": ["up"], "rates": {"broken": 0.1}},
            "broken": {"rates": {"working": "repair_rate"}},
        },
        "measures": {"cost": "price * entries(broken) + rent * repair_rate * fraction(up)"},
    }
    results = run(model=model, optimize={"minimize": "cost", "over": {"repair_rate": [0.5, 2]}})
    monkeypatch.setattr(reloptim.Model, "solve", pytest.fail)
    assert tmp_path / "out" / "tables" / "money.csv" in results.save(tmp_path / "out")
