"""Tables and axes for a paper."""

import json

import reloptim
from reloptim.core.latex import latex_comment, latex_symbol, latex_text
from reloptim.report.latex import _cells
from tests.support import model_from

MODEL = {
    "parameters": {"lam": {"value": 1, "symbol": "λ1"}, "unit_cost": 2},
    "measures": {"profit": {"formula": "6 - lam*unit_cost", "symbol": "P"}},
}


def rows(table):
    return [line.removesuffix(r" \\").split(" & ") for line in table.splitlines() if " & " in line]


def test_a_sweep_of_two_parameters_is_a_cross_table(tmp_path):
    study = {"model": MODEL, "sweep": {"unit_cost": [2, 4], "lam": [1, 2, 3]}}
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    (sweep,) = reloptim.load_study(tmp_path / "study.yaml").run(["sweep"]).sweep
    assert rows(sweep.latex())[1:] == [
        [r"$\lambda_{1}$", "Unit cost = $2$", "Unit cost = $4$"],
        ["$1$", "$4$", "$2$"],
        ["$2$", "$2$", "$-2$"],
        ["$3$", "$0$", "$-6$"],
    ]
    (axes,) = sweep.plot().axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Lam, λ₁", "Profit, P")


def test_cut_off_points():
    found = reloptim.break_even(model_from(MODEL), "lam", (0, 5), along={"unit_cost": [1, 2, 4]})
    assert rows(found.latex()) == [
        ["Unit cost", r"Cut-off $\lambda_{1}$", "Pays"],
        ["$1$", r"$\mbox{--}$", "no crossing"],
        ["$2$", "$3$", "below"],
        ["$4$", "$1.5$", "below"],
    ]


def test_factors_and_remainders_cannot_be_misread():
    source = {"parameters": {"lam": 1, "p": 2}, "measures": {"x": "lam*p", "y": "mod(-p, 3)"}}
    written = reloptim.formula(model_from(source)).latex()
    assert r"\mathrm{lam} \, p" in written
    assert r"\operatorname{mod}\left(- p, 3\right)" in written


def test_users_text_is_never_a_command():
    assert latex_text(r"\input{x} 5% é") == r"\textbackslash{}input\{x\} 5\% \'{e}"
    assert latex_symbol(r"\input{x}") == r"\mathrm{inputx}"
    assert latex_comment("a\n^^^M") == "% a ^ ^ ^M"


def test_a_sweep_tabulates_each_measure_that_it_moves(tmp_path):
    measures = {"a": "lam", "b": "2*lam", "c": "3*lam", "d": "7"}
    study = {"model": {"parameters": {"lam": 1}, "measures": measures}, "sweep": {"lam": [1, 2]}}
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    (found,) = reloptim.load_study(tmp_path / "study.yaml").run(["sweep"]).sweep
    assert rows(found.latex())[::2] == [["Lam", "$b$", "$c$", "$a$"], ["$2$", "$4$", "$6$", "$2$"]]


def test_an_error_below_the_last_digit_is_left_out():
    assert _cells([0.99997912, 0.5], [5e-10, 0.01]) == ["$0.999979$", r"$0.5 \pm 0.01$"]
