import math

import pytest

from reloptim.analysis.agreement import check_formulas
from reloptim.core.errors import InputError
from tests.support import built_in, model_from

UNIT = {
    "parameters": {
        "wear": {"value": 0.1, "min": 0, "symbol": "λ"},
        "mend": {"value": 2, "min": 0, "symbol": "μ"},
    },
    "states": {"up": {"rates": {"down": "wear"}}, "down": {"rates": {"up": "mend"}}},
    "measures": {"availability": {"formula": "fraction(up)", "symbol": "A"}, "mtsf": "mean_time_in(up)"},
}


def formulas(parameters=None, **measures):
    return model_from({"parameters": parameters or {"wear": 1, "mend": 1}, "measures": measures})


def test_right_and_wrong_formulas_are_told_apart():
    model = model_from(UNIT)
    agreement = check_formulas(model, formulas(mtsf="1 / wear", availability="1 - wear / mend"))
    assert (agreement.agrees, agreement.agreeing, agreement.points) == (False, ("mtsf",), 200)
    difference = agreement.differences["availability"]
    assert difference.point == {"wear": 0.1, "mend": 2}
    assert (difference.model_value, difference.formula_value) == pytest.approx((2 / 2.1, 0.95))
    assert agreement.to_dict()["differences"]["availability"]["share_of_points"] == 1


def test_a_slip_that_hides_at_the_default_values():
    agreement = check_formulas(model_from(UNIT), formulas(availability="mend / (wear + 2)"))
    difference = agreement.differences["availability"]
    wear, mend = difference.point.values()
    assert mend != 2
    assert difference.model_value == pytest.approx(mend / (wear + mend))
    assert difference.formula_value == pytest.approx(mend / (wear + 2))
    assert agreement.unchecked == ("mtsf",)
    assert agreement == check_formulas(model_from(UNIT), formulas(availability="mend / (wear + 2)"))


def test_the_papers_symbols_pair_up_with_names():
    agreement = check_formulas(model_from(UNIT), formulas({"λ": 5, "μ": 5}, A="μ / (λ + μ)"))
    assert (agreement.agrees, agreement.agreeing, agreement.held) == (True, ("availability",), {})


def test_parameters_that_one_side_lacks_are_reported_as_held():
    agreement = check_formulas(
        model_from(UNIT), formulas({"wear": 1, "mu": 2}, availability="mu / (wear + mu)")
    )
    assert (agreement.agrees, agreement.held) == (True, {"mu": 2, "mend": 2})


def test_ranges():
    written = formulas(mtsf="1 / min(wear, 10)", availability="mend / (wear + mend)")
    assert check_formulas(model_from(UNIT), written).agrees
    assert list(check_formulas(model_from(UNIT), written, vary={"wear": (1, 100)}).differences) == ["mtsf"]


def test_a_formula_that_is_not_a_number_differs_and_spoils_no_other():
    written = formulas(mtsf="1 / wear + 0 * sqrt(0.2 - wear)", availability="mend / (wear + mend)")
    agreement = check_formulas(model_from(UNIT), written)
    assert agreement.agreeing == ("availability",)
    assert math.isnan(agreement.differences["mtsf"].formula_value)
    assert agreement.to_dict()["differences"]["mtsf"]["formula_value"] is None


def test_points_that_the_model_refuses_are_made_up_for():
    parameters = dict.fromkeys(["failure_rate", "p_pm", "p_replacement"], 0.1)
    written = formulas(parameters, mtsf="1 / failure_rate + 0 * (p_pm + p_replacement)")
    agreement = check_formulas(built_in("post-repair"), written)
    assert agreement.agrees
    assert agreement.points == 200  # though p_pm + p_replacement ≤ 0.8 on only 32% of the square


def test_chances_that_must_sum_to_one_are_held():
    parameters = {"p": 0.25, "q": 0.75, "rate": 2}
    states = {"new": {"transitions": {"life": {"to": {"new": "p", "dead": "q"}}}}, "dead": {}}
    model = model_from(
        {
            "parameters": parameters,
            "activities": {"life": "exponential(rate=rate)"},
            "states": states,
            "measures": {"mtsf": "mean_time_in(new)"},
        }
    )
    agreement = check_formulas(model, formulas(parameters, mtsf="(p + q) / (q * rate)"))
    assert (agreement.agrees, agreement.held, agreement.points) == (True, {"p": 0.25, "q": 0.75}, 200)


def test_infinite_values():
    model = formulas(mtsf="inf * wear * mend")
    assert check_formulas(model, formulas(mtsf="inf + wear + mend")).agrees
    assert not check_formulas(model, formulas(mtsf="1e300 + wear + mend")).agrees


def test_a_simulated_model_allows_for_its_noise():
    model = model_from(UNIT, "simulation")
    agreement = check_formulas(
        model, formulas(availability="mend / (wear + mend)", mtsf="1.5 / wear"), points=10
    )
    assert (agreement.agreeing, list(agreement.differences)) == (("availability",), ["mtsf"])


@pytest.mark.parametrize(
    ("written", "options", "message"),
    [
        ({"uptime": "wear * mend"}, {}, "none of the model's measures"),
        ({"mtsf": "wear * mend"}, {"points": 0}, "whole number"),
        ({"mtsf": "wear * mend"}, {"tolerance": math.nan}, "tolerance"),
        ({"mtsf": "wear * mend"}, {"vary": {"wear": (2, 1)}}, "lower one first"),
        ({"mtsf": "wear * mend"}, {"vary": {"waer": (1, 2)}}, "Did you mean"),
    ],
)
def test_bad_input(written, options, message):
    with pytest.raises(InputError, match=message):
        check_formulas(model_from(UNIT), formulas(**written), **options)
