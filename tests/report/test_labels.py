import pytest

from reloptim.report.labels import Labels
from tests.support import model_from


def labels_for(profit, time_unit="hours"):
    model = model_from(
        {
            "parameters": {"k": 2, "scale": 100, "mu": 0.5, "income": 10, "fee": 3},
            "activities": {"life": "weibull(shape=k, scale=scale)", "repair": "exponential(rate=mu)"},
            "states": {
                "running": {"tags": ["up"], "transitions": {"life": "failed"}},
                "failed": {"transitions": {"repair": "running"}},
            },
            "measures": {
                "a": "fraction(up)",
                "n": "frequency(repair)",
                "t": "mean_time_in(up)",
                "profit": profit,
            },
        }
    )
    model.time_unit, model.currency = time_unit, "GBP"
    return Labels(model)


def test_units_follow_from_how_a_name_is_used():
    labels = labels_for("income * a - fee * n")
    assert {key: labels.unit(key) for key in labels.described} == {
        **{"k": "", "scale": "hours", "mu": "per hour", "income": "GBP per hour", "fee": "GBP"},
        **{"a": "", "n": "per hour", "t": "hours", "profit": "GBP per hour"},
    }
    assert labels.name("scale") == "Weibull scale"
    assert labels.worth("profit", 1) == "8,770 GBP a year"


@pytest.mark.parametrize(
    "profit", ["8760 * (income * a - fee * n)", "income * a - fee", "income * a - fee * n * t"]
)
def test_money_of_unknown_period_gets_no_unit(profit):
    labels = labels_for(profit)
    assert [labels.unit(key) for key in ("profit", "income", "fee")] == ["", "", ""]


def test_an_unfamiliar_time_unit_is_neither_changed_nor_converted():
    labels = labels_for("income * a - fee * n", "Betriebsstunden")
    assert labels.amount("profit", 2) == "2 GBP per Betriebsstunden"
    assert labels.worth("profit", 2) == "2 GBP per Betriebsstunden"
