import math
import pickle

import numpy as np
import pytest
from pytest import approx

from reloptim.core.errors import InputError, InvalidPoints
from reloptim.solvers import rule_model
from reloptim.solvers.simulation import SimulationSettings
from tests.support import model_from

QUEUE = """
parameters: {room: 3, arrival: 0.5, service: 1, price: 2, level: 1.5}
activities: {serve: exponential(rate=service)}
variables: {n: 0}
tags: {full: n == room, open: not full}
rules:
  - {name: arrive, when: open, rate: arrival, set: {n: n + 1}}
  - {activity: serve, when: n > 0, set: {n: n - 1}}
measures:
  blocked: fraction(full)
  length: average(n)
  served: frequency(serve)
  arrived: frequency(arrive)
  fills: entries(full)
  first_full: mean_time_in(open)
  capped: average(price * min(n, level))
  above: fraction(n > level)
"""
# Cold standby with a repair of fixed length.
PAIR = """
parameters: {rate: 0.4, duration: 1}
activities: {repair: fixed(duration)}
variables: {failed: 0}
rules:
  - {name: failure, when: failed < 2, rate: rate, set: {failed: failed + 1}}
  - {activity: repair, when: failed > 0, set: {failed: failed - 1}}
measures: {availability: fraction(failed < 2), mtsf: mean_time_in(failed < 2), repairs: frequency(repair)}
"""


def queue(room=3, arrival=0.5, service=1, price=2, level=1.5):
    n = np.arange(room + 1)
    weights = (arrival / service) ** n
    share = weights / weights.sum()
    return {
        "blocked": share[-1],
        "length": share @ n,
        "served": service * share[1:].sum(),
        "arrived": arrival * share[:-1].sum(),
        "fills": service * share[-1],
        "first_full": (np.cumsum(weights) / weights / arrival)[:-1].sum(),
        "capped": share @ (price * np.minimum(n, level)),
        "above": share[n > level].sum(),
    }


def pair(rate=0.4, duration=1.0):
    survives = math.exp(-rate * duration)
    cycle = duration + survives / rate
    return {"availability": 1 / rate / cycle, "mtsf": (1 + 1 / (1 - survives)) / rate, "repairs": 1 / cycle}


@pytest.fixture(params=["listed", "sparse"])
def route(request, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr(rule_model, "_ALWAYS_LISTED", 0)
        monkeypatch.setattr(rule_model, "_LISTED_FOR_BATCHES", 0)


def test_a_batch_may_vary_structure_rates_and_measures_at_once(route):
    random = np.random.default_rng(0)
    points = {
        "room": random.integers(1, 6, 40),
        "arrival": random.uniform(0.1, 2, 40),
        "price": random.uniform(-1, 1, 40),
        "level": random.uniform(0, 5, 40),
    }
    model = model_from(QUEUE)
    result = model.evaluate(points)
    assert (model.method, model.method_reason) == ("markov", "")
    for row in range(40):
        expected = queue(**{name: column[row] for name, column in points.items()})
        assert {name: result[name][row] for name in result} == approx(expected, rel=1e-12, abs=0)


def test_continuous_parameters_in_state_calls_share_the_work(monkeypatch):
    calls = []

    def counted(function):
        return lambda *arguments: calls.append(function.__name__) or function(*arguments)

    for name in ("explore", "build_listed_model"):
        monkeypatch.setattr(rule_model, name, counted(getattr(rule_model, name)))
    levels = np.linspace(0.01, 2.99, 500)
    assert model_from(QUEUE).evaluate(level=levels)["capped"] == approx(
        [queue(level=x)["capped"] for x in levels]
    )
    assert sorted(calls) == ["build_listed_model"] * 3 + ["explore"]


@pytest.mark.parametrize("points", [1, 40])
def test_a_larger_chain_keeps_its_tiny_probabilities(points):
    arrivals = np.linspace(0.5, 0.6, points)
    result = model_from(QUEUE).evaluate(room=400, arrival=arrivals)
    assert {name: result[name][-1] for name in result} == approx(queue(400, arrivals[-1]), rel=1e-11, abs=0)


def test_a_rate_of_zero_leaves_states_unvisited(route):
    result = model_from(QUEUE).evaluate(arrival=[0, 1], service=[1, 0])
    assert result["blocked"].tolist() == [0, 1]
    assert result["first_full"].tolist() == [math.inf, approx(3)]


def test_a_rate_that_vanishes_bounds_a_variable(route):
    model = model_from("""
        parameters: {fail: 1, mend: 3}
        variables: {failed: 0}
        rules:
          - {rate: (4 - failed) * fail, set: {failed: failed + 1}}
          - {rate: "failed * mend / 2 + if(failed > 0, failed * mend / 2, 0)", set: {failed: failed - 1}}
          - {name: never, when: failed > 4, rate: 1}
        measures: {mean: average(failed), none: frequency(never)}
    """)
    assert dict(model.evaluate()) == approx({"mean": 1, "none": 0})


def test_discrete_time(route):
    model = model_from("""
        time: discrete
        parameters: {fail: 0.1, mend: 0.4}
        variables: {down: 0}
        rules:
          - {name: failure, when: down == 0, probability: fail, set: {down: 1}}
          - {when: down == 1, probability: mend, set: {down: 0}}
          - {name: look, probability: 0.5}
        measures:
          up: fraction(not down)
          mtsf: mean_time_in(not down)
          f: frequency(failure)
          n: frequency(look)
    """)
    assert dict(model.evaluate()) == approx({"up": 0.8, "mtsf": 10, "f": 0.08, "n": 0.5})
    with pytest.raises(InputError, match="more than one"):
        model.evaluate(mend=0.6)


OUTCOMES = """
parameters: {p: 0.3}
activities: {life: exponential(mean=10)}
variables: {state: 0}
rules:
  - {name: minor, activity: life, when: state == 0, probability: p, set: {state: 1}}
  - {name: major, activity: life, when: state == 0, probability: otherwise, set: {state: 2}}
  - {when: state > 0, rate: 1 / state, set: {state: 0}}
measures: {up: fraction(state == 0), minors: frequency(minor), majors: frequency(major), all: frequency(life)}
"""


@pytest.mark.parametrize("life", ["exponential(mean=10)", "fixed(10)"])
def test_rules_that_share_an_activity_are_counted_apart(route, life):
    cycle = 10 + 0.3 * 1 + 0.7 * 2
    expected = {"up": 10 / cycle, "minors": 0.3 / cycle, "majors": 0.7 / cycle, "all": 1 / cycle}
    assert dict(model_from(OUTCOMES.replace("exponential(mean=10)", life)).evaluate()) == approx(expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("probability: p,", "", "two rules say what happens"),
        ("probability: p,", "probability: p, restart: [life],", "the same 'restart'"),
        ("otherwise", "0.5", "sum to one"),
        ("p: 0.3", "p: 1.3", "between 0 and 1"),
        ("1 / state", "1.5 - state", "in state 'state=2.*not negative"),
        ("fraction(state == 0)", "fraction(state / state)", "in the state state=0.*NaN"),
    ],
)
def test_faulty_outcomes_are_refused(route, old, new, message):
    with pytest.raises(InputError, match=message):
        model_from(OUTCOMES.replace(old, new)).evaluate()


def test_a_fault_names_its_points(route):
    model = model_from("max_states: 50" + QUEUE)
    for values in ({"room": [3, 90, 2, 90]}, {"room": [3, 2, 2, 2], "arrival": [1, -1, 1, -1]}):
        with pytest.raises(InvalidPoints) as caught:
            model.evaluate(values)
        assert caught.value.rows.tolist() == [1, 3]


def test_a_general_activity_is_solved_exactly():
    model = model_from(PAIR)
    assert model.method == "regenerative"
    assert dict(model.evaluate()) == approx(pair(), rel=1e-8)


def test_a_rate_can_restart_an_activity():
    """A job of length 1 that starts over at each shock, of rate r, takes (e^r − 1) / r on average."""
    model = model_from("""
        parameters: {shock: 0.5}
        activities: {job: fixed(1)}
        variables: {size: 1}
        rules:
          - {activity: job, set: {size: 3 - size}}
          - {name: hit, rate: shock * size, restart: [job]}
        measures: {jobs: frequency(job), hits: frequency(hit)}
    """)
    cycle = math.expm1(0.5) / 0.5 + math.expm1(1)
    hits = math.expm1(0.5) + math.expm1(1)
    assert dict(model.evaluate()) == approx({"jobs": 2 / cycle, "hits": hits / cycle}, rel=1e-8)


def test_an_activity_can_keep_its_age():
    """Under minimal repair the failures in a period of length T number (T / scale) ** shape."""
    model = model_from(
        """
        activities: {life: "weibull(shape=2, scale=5)", overhaul: fixed(10)}
        variables: {n: 0}
        rules:
          - {activity: life, keep_age: true}
          - {activity: overhaul, restart: [life]}
        measures: {failures: frequency(life)}
        """,
        settings=SimulationSettings(max_events=200_000),
    )
    result = model.evaluate()
    assert result["failures"] == approx(0.4, abs=2 * result.half_widths.get("failures", 1e-9))


def test_simulation_passes_its_intervals_and_budget_through():
    model = model_from(PAIR, "simulation", SimulationSettings(max_events=400_000))
    assert (model.method, model.method_reason) == ("simulation", "simulation was asked for")
    full, cheap = model.evaluate(), model.with_budget(10_000).evaluate()
    for name, value in pair().items():
        assert abs(full[name] - value) < 2 * full.half_widths[name] < cheap.half_widths[name] * 2


def test_the_method_follows_the_structure():
    source = """
        parameters: {units: 1}
        activities: {life: "weibull(shape=2, scale=5)", repair: fixed(1), other: {table: {1: 0.5, 2: 0.5}}}
        variables: {down: 0}
        rules:
          - {activity: life, when: down == 0, set: {down: 1}}
          - {activity: repair, when: down == 1, set: {down: 0}}
          - {activity: other, when: units > 1}
        measures: {down_time: average(down)}
    """
    model = model_from(source, settings=SimulationSettings(max_events=50_000))
    assert (model.method, model.with_parameters(units=2).method) == ("regenerative", "simulation")
    assert "other" in model.with_parameters(units=2).method_reason
    result = model.evaluate(units=[1, 2])
    exact, width = result.half_widths["down_time"]
    assert exact == 0 < width
    assert result["down_time"] == approx(1 / (1 + 5 * math.gamma(1.5)), abs=2 * width)
    with pytest.raises(InputError, match="no exact method"):
        model_from(source, "exact").evaluate(units=2)


def test_listing_follows_the_models_values():
    listed = model_from(QUEUE).with_parameters(room=2, arrival=0.7)._listed()
    states = listed.definition.table.states
    assert [(state.name, *state.tags) for state in states] == [
        ("n=0", "open"),
        ("n=1", "open"),
        ("n=2", "full"),
    ]
    assert dict(listed.evaluate(service=3)) == approx(queue(room=2, arrival=0.7, service=3))
    with pytest.raises(InputError, match=r"60,001 states.*for listing"):
        model_from(QUEUE).with_parameters(room=60_000)._listed()


def test_the_fingerprint_follows_the_rules_and_not_the_values():
    model = model_from(OUTCOMES)
    assert model.fingerprint() == model.with_parameters(p=0.5).fingerprint()
    edits = [("1 / state", "2 / state"), ("state > 0", "state > 1"), ("{state: 2}", "{state: 3}")]
    prints = {model_from(OUTCOMES.replace(old, new)).fingerprint() for old, new in edits}
    assert len({model.fingerprint(), *prints}) == 4


def test_the_cache_is_bounded_and_stays_behind(monkeypatch):
    monkeypatch.setattr(rule_model, "_CACHE_BYTES", 200_000)
    model = model_from(QUEUE)
    rooms = range(1, 30)
    assert model.evaluate(room=rooms)["length"] == approx([queue(room)["length"] for room in rooms])
    assert len(model._cache._entries) <= 10
    assert not pickle.loads(pickle.dumps(model))._cache._entries


@pytest.mark.parametrize("rate", ["min(failed, crews) * repair_rate", "(failed * repair_rate) ** 1"])
def test_a_rate_that_vanishes_needs_no_when(rate):
    model = model_from(f"""
        parameters: {{crews: 2, repair_rate: 3}}
        variables: {{failed: 0}}
        rules:
          - {{when: failed < 1, rate: 1, set: {{failed: failed + 1}}}}
          - {{rate: "{rate}", set: {{failed: failed - 1}}}}
        measures: {{down: average(failed)}}
    """)
    assert model.evaluate()["down"] == pytest.approx(0.25)


NAMED_FINDINGS = """
activities: {inspect: "%s"}
variables: {f: 0}
rules:
  - {when: f < 1, rate: 0.05, set: {f: 1}}
  - {name: mended, activity: inspect, when: f > 0, probability: 1/4, set: {f: 0}}
  - {name: replaced, activity: inspect, when: f > 0, set: {f: 0}}
measures: {mends: frequency(mended), replacements: frequency(replaced), visits: frequency(inspect)}
"""


@pytest.mark.parametrize(
    ("time", "solver"), [("exponential(mean=5)", "auto"), ("fixed(5)", "auto"), ("fixed(5)", "simulation")]
)
def test_counting_outcomes_adds_no_states(time, solver):
    model = model_from(NAMED_FINDINGS % time, solver, SimulationSettings(max_events=100_000))
    assert len(model._listed().definition.table.states) == 2
    found = model.evaluate()
    for name, fraction in {"mends": 1 / 4, "replacements": 3 / 4, "visits": 1}.items():
        assert found[name] == approx(fraction / 25, abs=2 * found.half_widths.get(name, 1e-12))
