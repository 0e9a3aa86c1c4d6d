import sys
from dataclasses import dataclass, replace

import pytest

import reloptim
from reloptim.core.result import Result, data_frame
from reloptim.report import view, views

VIEW = """
from reloptim.report.blocks import Section
from reloptim.report.view import View

class SpareCountView(View):
    name = "spares"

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
    monkeypatch.setattr(view, "_VIEWS", dict(view._VIEWS))
    plain = run(model={"parameters": {"x": 1}, "measures": {"y": "x"}})
    results = replace(plain, sensitivity=SpareCount(3, plain.model))
    monkeypatch.setattr(type(results), "to_dict", lambda self: {})
    try:
        results.save(tmp_path / "out")
        assert "Keep 3 spares." in str(results)
        assert "Keep 3 spares." in results.sensitivity._repr_html_()
        assert "Keep 3 spares." in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
        assert (tmp_path / "out" / "tables" / "spares.csv").read_text().split() == ["spares", "3"]
        with pytest.raises(reloptim.InputError, match="has no picture"):
            results.sensitivity.plot()
    finally:
        sys.modules.pop("reloptim.report.views.spare_count", None)
