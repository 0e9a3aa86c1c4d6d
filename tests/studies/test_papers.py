"""The papers' printed values, the right ones, and the pages that show both."""

import math
from xml.etree import ElementTree

import pytest
from scipy.optimize import brentq

import reloptim
from studies.generator.figures import draw_figures
from studies.generator.pages import current_pages
from studies.generator.papers import PAPERS
from tests.support import REFERENCE, model_from

BY_NAME = {paper.name: paper for paper in PAPERS}


@pytest.mark.parametrize(
    ("name", "count", "right_measures"),
    [
        ("el-said", 36, {"mtsf"}),
        ("aggarwal", 135, {"mtsf"}),
        ("bhatti", 5, {"mtsf", "availability", "profit"}),
        ("gupta", 8, {"mtsf"}),
    ],
)
def test_every_printed_value_is_reproduced(name, count, right_measures):
    paper = BY_NAME[name]
    assert len(paper.values) == count
    for value in paper.values:
        assert value.rounded(paper.reproduced(value)) == value.printed
        assert (value.rounded(paper.right(value)) == value.printed) == (value.measure in right_measures)


@pytest.mark.parametrize("paper", PAPERS, ids=BY_NAME)
def test_the_right_values_and_the_formulas_that_give_them(paper):
    reference = REFERENCE["built_in_defaults"][paper.built_in]
    assert dict(paper.model.evaluate()) == pytest.approx(reference["measures"], rel=1e-10)
    agreement = reloptim.check_formulas(paper.model, paper.formulas)
    assert agreement.agreeing == (("mtsf", "availability", "profit") if paper.name == "bhatti" else ("mtsf",))
    assert not agreement.unchecked
    assert set(agreement.held) <= {"literal", "excess"}


def with_measures(paper, folder, measures):
    """The printed formulas with some of them put right."""
    lines = [f"model: {paper.folder / 'printed.yaml'}", "measures:", *(f"  {line}" for line in measures)]
    (folder / "mended.yaml").write_text("\n".join(lines), encoding="utf-8")
    return reloptim.load_study(folder / "mended.yaml").model


def test_el_saids_matrix_and_its_denominator(tmp_path):
    paper = BY_NAME["el-said"]
    rates = [
        {"S1": "α1", "S2": "α2", "S7": "λ"},
        {"S5": "α1", "S3": "α2", "S0": "β1"},
        {"S4": "α1", "S6": "α2", "S0": "β2"},
        *({"S2": "β2"}, {"S1": "β1"}, {"S1": "β1"}, {"S2": "β2"}, {"S0": "δ"}),
    ]
    profit = "C0 * fraction(S0 or S1 or S2 or S7) - C1 * fraction(not (S0 or S7)) - C2 * fraction(S7)"
    states = {f"S{index}": {"rates": each} for index, each in enumerate(rates)}
    matrix = model_from(
        {"parameters": paper.formulas.parameters, "states": states, "measures": {"profit": profit}}
    )
    assert matrix.evaluate()["profit"] == pytest.approx(653.7239, abs=5e-5)
    assert paper.formulas.evaluate(literal=1)["profit"] == pytest.approx(657.8632, abs=5e-5)
    mended = with_measures(paper, tmp_path, ["D: D1 + δ * α1**2 * (β2**2 - β1**2)"])
    assert reloptim.check_formulas(matrix, mended).agreeing == ("profit",)


@pytest.mark.parametrize(
    ("name", "measures"),
    [
        (
            "rohilla",
            [
                "D: α*θ**2*(α + λ) + α0*θ**2*(α + λ + α0) + λ*α*(θ + λ)*(α + λ + α0) + λ*α0**2*θ"
                " + α0*θ*(α0 + λ)*(α + λ) - α0**2*θ*(α + λ)",
                "repairs: λ*α*θ*(α + λ + α0)*(θ + λ) / D",
            ],
        ),
        (
            "bhatti",
            [
                "busy_inspection: (T1 + T6) / D",
                "busy_repair: (T2 + T4 + T6 + T7) / D",
                "profit: C0*availability - C1*busy_repair - C2*busy_inspection",
            ],
        ),
        (
            "gupta",
            [
                "b: 1 - a - c - d",
                "pms: q*c / D1",
                "replacements: q*d / D1",
                "busy_replacement: q*d / α4 / D1",
                "busy_repair: (1/α + q*b/α2) / D1",
                "busy_inspection: q * (1/β + a/α1) / D1",
            ],
        ),
    ],
)
def test_the_stated_causes_are_the_only_ones(name, measures, tmp_path):
    paper = BY_NAME[name]
    assert (
        reloptim.check_formulas(paper.model, with_measures(paper, tmp_path, measures)).agreeing
        == paper.model.measures
    )


def test_aggarwals_break_even_failure_rate():
    paper = BY_NAME["aggarwal"]
    assert brentq(lambda rate: paper.formulas.evaluate(λ=rate)["profit"], 0.1, 2) == pytest.approx(
        0.886, abs=5e-4
    )
    right = paper.results["study"].break_even[-1].values
    assert right == pytest.approx([REFERENCE["server-rest"]["break_even_failure_rate"]], rel=1e-9)


@pytest.mark.parametrize("paper", PAPERS, ids=BY_NAME)
def test_cut_offs_for_money_match_their_closed_forms(paper):
    derivation = reloptim.formula(paper.model)
    for found in paper.results["study"].break_even:
        if found.vary == "revenue" or found.vary.endswith("_cost"):
            closed = float(derivation.break_even(found.vary).subs(paper.model.parameters))
            assert found.values == pytest.approx([closed], rel=1e-8)


def test_best_policies():
    expected = REFERENCE["two-failure-types"]["best_pm_rate_with_busy_pm_at_most_0.3"]
    assert BY_NAME["el-said"].results["study"].optimize.parameters == pytest.approx(
        {"pm_rate": expected}, rel=1e-6
    )
    for name in ("rohilla", "aggarwal"):
        results = BY_NAME[name].results
        assert results["study"].optimize.status == "run_to_failure"
        assert results["wear-out"].optimize.status == "optimal"
        assert results["wear-out"].optimize.gain > 0
    assert all(paper.results["study"].optimize.method == "optuna" for paper in PAPERS)


def test_every_time_general_is_optimised_without_simulation():
    paper = BY_NAME["aggarwal"]
    best = paper.optimum("general")
    assert (best.model.method, best.status) == ("numerical", "optimal")
    # With so few stops, the best interval is nearly that of age replacement with each job's whole cost.
    costs = {"pm_cost": 1000 + 3000 / 3.1, "failure_cost": 2000 + 5000 / 2.1, "shape": 3, "scale": 11.1984652}
    alone = reloptim.load_model("age-replacement").with_parameters(costs)
    expected = reloptim.optimize(alone, minimize="cost_rate", over={"pm_interval": (1, 40)})
    assert best.parameters == pytest.approx(expected.parameters, rel=0.01)
    checked = reloptim.simulate(best.model.with_parameters(pm_interval=0.5), max_events=400_000)
    for name in ("profit", "availability", "mtsf"):
        low, high = checked.intervals[name]
        assert abs(checked.exact.measures[name] - checked.measures[name]) < high - low


def test_wear_out_studies_reduce_to_the_papers_when_nothing_wears():
    for name, mean_life, no_pm in [
        ("el-said", 1 / 0.06, {}),
        ("rohilla", 100, {"pm_interval": float("inf")}),
        ("aggarwal", 10, {"pm_interval": float("inf")}),
    ]:
        paper = BY_NAME[name]
        worn = paper.results["wear-out"].optimize.model
        assert worn.parameters["scale"] * math.gamma(4 / 3) == pytest.approx(mean_life, rel=1e-7)
        expected = paper.model.evaluate({"pm_rate": 0} if no_pm else {})
        assert dict(worn.evaluate(shape=1, scale=mean_life, **no_pm)) == pytest.approx(
            dict(expected), rel=1e-7
        )


def test_the_pages_are_up_to_date():
    for path, text in current_pages().items():
        assert path.read_text(encoding="utf-8") == text, "Run python -m studies."


def test_the_figures_have_each_graph(tmp_path):
    paper = BY_NAME["el-said"]
    for path in draw_figures(paper, tmp_path):
        drawn, committed = (
            {node.text for node in ElementTree.parse(file).iter("{http://www.w3.org/2000/svg}text")}
            for file in (path, paper.folder / path.name)
        )
        assert "profit" in drawn
        assert {text for text in drawn if not text[0].isdigit()} <= committed
