"""Warnings of modelling slips, and curves that follow the measures beside them."""

import pytest

import reloptim
from reloptim.catalog import built_in_names
from reloptim.cli import main
from reloptim.solvers.slips import slips
from tests.support import built_in, model_from

PAIR = {
    "S0": {"tags": ["up"], "rates": {"S1": 0.1}},
    "S1": {"tags": ["reduced"], "rates": {"F": 0.1, "S0": 0.5}},
    "F": {"rates": {"S1": 0.5}},
}
WORKING = {"availability": "fraction(up or reduced)"}


def pair(measures=WORKING, **states):
    return model_from({"states": PAIR | states, "measures": measures})


def warnings_of(model):
    return " ".join(map(str, slips(model)))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: pair(F={"tags": ["Up"], "rates": {"S1": 1}}), "'Up' of the state 'F' is unused"),
        (lambda: pair(X={"rates": {"S0": 1}}), "from the start to the state 'X'"),
        (lambda: pair(F={}), "no way out of the state 'F'"),
        (lambda: pair(F={"rates": {"G": 1}}, G={"rates": {"F": 1}}), "ends up in the states 'F', 'G'"),
        (lambda: pair({"t": "mean_time_in(up or reduced or F)"}, F={}), "no way out"),
        (lambda: pair(WORKING | {"mttr": "mean_time_in(F)"}), "fraction(F) / entries(F)"),
    ],
)
def test_each_slip_gets_one_warning(model, message):
    assert len(slips(model())) == 1
    assert message in warnings_of(model())


def test_a_last_state_is_no_slip_in_a_time_to_failure():
    assert not slips(pair({"mtsf": "mean_time_in(up or reduced)"}, F={}))
    assert not slips(pair(F={"rates": {"S0": 0}}))


def test_a_transition_that_leads_back_to_its_own_state_is_no_way_out():
    states = PAIR | {"F": {"transitions": {"repair": "F"}}}
    model = model_from({"activities": {"repair": "fixed(2)"}, "states": states, "measures": WORKING})
    assert "no way out of the state 'F'" in warnings_of(model)


@pytest.mark.parametrize(
    ("others", "warned"), [([], True), ([{"activity": "a", "when": "age(b) <= 8"}], False)]
)
def test_tests_of_age_that_leave_an_activity_no_rule(others, warned):
    rules = [{"activity": "a", "when": "age(b) > 8", "restart": ["b"]}, {"activity": "b"}, *others]
    source = {"activities": {"a": "exponential(rate=1)", "b": "fixed(20)"}, "variables": {"x": 0}}
    model = model_from(source | {"rules": rules, "measures": {"n": "frequency(a)"}})
    assert ("leave 'a' with no rule" in warnings_of(model)) == warned


def test_slips_in_rules():
    rules = [{"when": "n < 2", "rate": 1, "set": {"n": "n + 1"}}]
    source = {"variables": {"n": 0}, "tags": {"dwn": "n == 2"}, "rules": rules}
    found = slips(model_from(source | {"measures": {"a": "fraction(0 or 1)"}}))
    assert [each.code for each in found] == ["unused_tag", "constant_set", "dead_ends"]


@pytest.mark.parametrize(
    ("stated", "warned"),
    [({}, True), ({"restart": ["limit"]}, False), ({"keep_age": {"limit": True}}, False)],
)
def test_a_time_limit_that_carries_into_the_next_job(stated, warned):
    states = {
        "S0": {"rates": {"S1": 1}},
        "S1": {"rates": {"S2": 1}, "transitions": {"repair": "S0", "limit": "S0"}},
        "S2": {"transitions": {"repair": {"to": "S1", **stated}, "limit": "S0"}},
    }
    activities = {"repair": "exponential(rate=1)", "limit": "fixed(3)"}
    model = model_from({"activities": activities, "states": states, "measures": {"a": "fraction(S0)"}})
    assert ("add 'restart: [limit]'" in warnings_of(model)) == warned


@pytest.mark.parametrize("name", built_in_names())
def test_no_built_in_has_a_slip_beyond_tags_for_its_users(name):
    assert [each for each in slips(built_in(name)) if each.code != "unused_tag"] == []


DEAD_END = (
    "{states: {a: {tags: [up], rates: {b: 1}}, b: {}}, measures: {availability: fraction(up), cost_rate: 1}}"
)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (DEAD_END, "There is no way out"),
        (
            "{model: age-replacement, measures: {mttr: mean_time_in(repairing)}}",
            "mean_time_in(repairing) is 0",
        ),
        (f"{{components: {{p: {DEAD_END}, q: {{like: p}}}}, works_if: p or q}}", "In p: There is no way out"),
    ],
)
def test_a_study_reports_them(study, message, tmp_path):
    (tmp_path / "m.yaml").write_text(study)
    warnings = reloptim.load_study(tmp_path / "m.yaml").run([]).warnings
    assert warnings[0].startswith(message)
    assert not any("In q" in each for each in warnings)


@pytest.mark.parametrize("command", ["models", "formula", "simulate"])
def test_every_command_reports_them(command, tmp_path, capsys):
    (tmp_path / "m.yaml").write_text(DEAD_END)
    with pytest.raises(SystemExit):
        main([command, str(tmp_path / "m.yaml")])
    assert "no way out" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["A0", "Availability", "pump_availability", "x"])
def test_curves_follow_measures_under_other_names(name):
    described = {"formula": "fraction(up or reduced)", "meaning": "Availability" if name == "x" else "share"}
    found = reloptim.curves(pair({name: described, "MTSF": "mean_time_in(up or reduced)"}), [10, 1000])
    assert (found.availability[1], found.reliability[0]) == pytest.approx((30 / 31, 0.88302), abs=1e-5)
    assert not found.notes


@pytest.mark.parametrize("solver", ["auto", "simulation"])
def test_a_weighted_availability(solver):
    measures = {"availability": "fraction(up) + 0.5*fraction(reduced)"}
    found = reloptim.curves(model_from({"states": PAIR, "measures": measures}, solver), [0, 100])
    width = found.half_widths["availability"][1] if found.half_widths else 1e-9
    assert found.availability == pytest.approx([1, 27.5 / 31], abs=2 * width)


def test_curves_that_follow_no_measure_say_what_they_show():
    found = reloptim.curves(pair({"x": "fraction(not F)", "y": "mean_time_in(not F)"}), [1])
    assert "probability of being in 'up'" in found.notes[0]
    assert "call that measure mtsf" in found.notes[1]


@pytest.mark.parametrize(
    ("more", "warns"), [({}, True), ({"restart": ["life"]}, False), ({"keep_age": {"life": True}}, False)]
)
def test_pm_that_renews_nothing(more, warns):
    source = {
        "activities": {"life": "weibull(shape=3, scale=100)", "pm_due": "fixed(40)"},
        "states": {
            "running": {"transitions": {"life": "failed", "pm_due": {"to": "running"} | more}},
            "failed": {"rates": {"running": 1}},
        },
        "measures": {"availability": "fraction(running)"},
    }
    assert ("renews nothing" in warnings_of(model_from(source))) == warns


def test_numbered_states_in_a_sum_are_only_numbers():
    states = {0: {"rates": {1: 1}}, 1: {"rates": {0: 1}}}
    model = model_from({"states": states, "measures": {"income": "average(10*(0) + 5*(1))"}})
    assert "reads no state" in warnings_of(model)


@pytest.mark.parametrize(
    ("done", "expired", "messages"),
    [
        ([], [], ["limit carries over", "starts part done"]),
        (["limit"], [], ["starts part done"]),
        ([], ["repair"], ["limit carries over"]),
        (["limit"], ["repair"], []),
    ],
)
def test_a_job_and_its_limit_each_start_afresh(done, expired, messages):
    ends = [
        {"activity": name, "when": "failed > 0", "set": {"failed": "failed - 1"}, "restart": restart}
        for name, restart in (("repair", done), ("limit", expired))
    ]
    source = {
        "activities": {"repair": "weibull(shape=2, scale=10)", "limit": "fixed(12)"},
        "variables": {"failed": 0},
        "rules": [{"rate": 0.05, "when": "failed < 2", "set": {"failed": "failed + 1"}}, *ends],
        "measures": {"availability": "fraction(failed < 2)"},
    }
    found = slips(model_from(source))
    assert all(message in str(each) for message, each in zip(messages, found, strict=True))


@pytest.mark.parametrize(("paused", "warns"), [(["life"], True), ([], False)])
def test_pm_that_only_pauses_the_life(paused, warns):
    source = {
        "activities": {"life": "weibull(shape=3, scale=100)", "pm_due": "fixed(40)", "pm": "fixed(1)"},
        "states": {
            "running": {"transitions": {"life": "failed", "pm_due": "serviced"}},
            "serviced": {"paused": paused, "transitions": {"pm": "running"}},
            "failed": {"rates": {"running": 1}},
        },
        "measures": {"availability": "fraction(running)"},
    }
    assert ("renews nothing" in warnings_of(model_from(source))) == warns


@pytest.mark.parametrize(("more", "warns"), [({}, True), ({"wait": "mean(pm_due)"}, False)])
def test_an_activity_that_runs_nowhere(more, warns):
    model = model_from({"activities": {"pm_due": "fixed(40)"}, "states": PAIR, "measures": WORKING | more})
    assert ("runs nowhere" in warnings_of(model)) == warns
