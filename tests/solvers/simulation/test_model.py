import ast
import math
import pickle
from contextlib import contextmanager

import numpy as np
import pytest

from reloptim.core import parallel, progress
from reloptim.core.errors import InputError, ReloptimWarning
from reloptim.io.entries import parse_document
from reloptim.solvers.simulation import SimulationSettings, runs
from tests.support import ROOT, built_in, model_from, pump_pair

QUICK = SimulationSettings(max_events=100_000)


def simulated(source, settings=QUICK):
    model = model_from(source, "simulation", settings)
    return model.solve({}, model.measures)


def assert_covers(found, expected):
    """Twice the half-width is about four standard errors."""
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, abs=2 * found.half_widths[name], rel=1e-11), name


def staged(model, stages):
    """The Markov chain of a model whose times are Erlang, with each clock's stage in the state."""
    table, values = model.definition.table, model.parameters
    rates = {name: stages * values[law.names[0]] for name, law in model.definition.activities.items()}
    states, waiting = {}, [(0, (0,) * len(table.states[0].activities))]
    while waiting:
        index, ages = waiting.pop()
        state, moves = table.states[index], {}
        if f"{index} {ages}" in states:
            continue
        for position, step in enumerate(state.transitions):
            kept, target = dict(zip(state.activities, ages, strict=True)), index
            kept[step.activity] += 1
            if ages[position] == stages - 1:
                target = step.branches[0].target
                kept = {name: age for name, age in kept.items() if name not in {step.activity, *step.restart}}
            waiting.append((target, tuple(kept.get(name, 0) for name in table.states[target].activities)))
            moves[step.activity + ("" if ages[position] == stages - 1 else "_stage")] = "{} {}".format(
                *waiting[-1]
            )
        states[f"{index} {ages}"] = {"tags": sorted(state.tags), "transitions": moves}
    activities = {
        name + end: f"exponential(rate={rate})" for name, rate in rates.items() for end in ("", "_stage")
    }
    measures = {name: measure.formula.text for name, measure in model.definition.measures.items()}
    return model_from(
        {"parameters": values, "activities": activities, "states": states, "measures": measures}
    )


def test_server_rest_with_erlang_times_matches_its_stages():
    laws = built_in("server-rest").definition.activities
    erlangs = {name: f"erlang(stages=3, mean=1 / {law.names[0]})" for name, law in laws.items()}
    model = built_in(
        "server-rest", {"failure_rate": 1.5}, erlangs, "simulation", SimulationSettings(max_events=10**6)
    )
    exact, found = staged(model, 3), model.evaluate()
    assert exact.method == "markov"
    assert_covers(found, exact.evaluate())
    assert all(found.half_widths[name] < 0.02 * abs(found[name]) for name in found)
    expanded = built_in("server-rest", {"failure_rate": 1.5}, erlangs)
    assert expanded.method == "markov"
    assert dict(expanded.evaluate()) == pytest.approx(dict(exact.evaluate()), rel=1e-11)


@pytest.mark.parametrize(
    "life",
    [
        "gamma(shape=0.4, scale=900)",
        "lognormal(mean=500, cv=0.5)",
        "gompertz(shape=0.1, scale=500)",
        "uniform(low=100, high=1600)",
        "triangular(low=0, mode=300, high=1600)",
    ],
)
@pytest.mark.parametrize("name", ["minimal-repair", "block-replacement"])
def test_every_law_is_drawn_afresh_and_from_an_age(name, life):
    arguments = (name, {"pm_interval": 1200, "repair_duration": 50}, {"life": life})
    assert_covers(built_in(*arguments, "simulation", QUICK).evaluate(), built_in(*arguments).evaluate())


def test_a_run_stops_at_the_precision_asked_for():
    model = built_in("post-repair", solver="simulation", settings=SimulationSettings(precision=0.003))
    found = model.solve({}, ["visits"])
    assert 0.001 < found.half_widths["visits"] / found["visits"] <= 0.003


def test_a_result_depends_on_the_seed_but_not_on_the_batch():
    settings = SimulationSettings(precision=0.03, max_events=900_000)
    model = built_in("age-replacement", {"repair_duration": 40}, None, "simulation", settings)
    intervals, measures = np.array([250, 600, np.inf]), ["cost_rate", "failures", "pms"]
    together = model.solve({"pm_interval": intervals}, measures)
    for row, interval in enumerate(intervals):
        alone = model.solve({"pm_interval": interval}, measures)
        for name in measures:
            assert alone[name] == together[name][row]
            assert alone.half_widths[name] == pytest.approx(together.half_widths[name][row], rel=1e-9)
    first, second = (pump_pair("simulation", SimulationSettings(seed=s, max_events=9000)) for s in (0, 1))
    assert first.solve({}, ["pms"])["pms"] != second.solve({}, ["pms"])["pms"]
    assert first.fingerprint() != second.fingerprint()


def test_blocks_go_to_workers_and_report_progress(monkeypatch):
    monkeypatch.setattr(runs, "BLOCK", 32)
    model, done = built_in("pm-priority", {"failure_rate": 2}, None, "simulation", QUICK), []

    def elsewhere(function, tasks):
        results = [pickle.loads(pickle.dumps((function, task))) for task in tasks]
        return reversed([work(task) for work, task in reversed(results)])

    @contextmanager
    def listener(label, total):
        yield lambda: done.append(label)

    here, token = model.evaluate(), parallel._mapper.set(elsewhere)
    try:
        with progress.listening(listener):
            assert dict(model.evaluate()) == dict(here)
    finally:
        parallel._mapper.reset(token)
    assert done == ["Simulating"] * 4


def test_a_budgeted_model_varies_far_less_between_neighbours_than_its_noise():
    exact, model = (
        built_in("age-replacement"),
        built_in("age-replacement", solver="simulation").with_budget(2000),
    )
    values = {"pm_interval": np.linspace(400, 600, 41)}
    found = model.solve(values, ["cost_rate"])
    errors = found["cost_rate"] - exact.evaluate(values)["cost_rate"]
    assert np.diff(errors).std() < 0.15 * found.half_widths["cost_rate"].mean()
    assert (np.abs(errors) < 2 * found.half_widths["cost_rate"]).all()


def test_rare_failures_leave_the_mtsf_unresolved_but_not_the_profit():
    with pytest.warns(ReloptimWarning, match="mtsf is not estimated: failures.*too rare"):
        found = pump_pair("simulation", QUICK).evaluate()
    assert math.isnan(found["mtsf"])
    assert list(found.unresolved) == ["mtsf"]
    assert_covers(found, {name: value for name, value in pump_pair().evaluate().items() if name != "mtsf"})


RARE = """
    parameters: {rate: 1e-9, recovery: 1}
    states:
      a: {tags: [up], rates: {b: 1, down: rate}}
      b: {tags: [up], rates: {a: 1}}
      down: {rates: {worse: 1, a: recovery}}
      worse: {rates: {down: 1}}
    measures:
      availability: fraction(up)
      unavailability: 1 - availability
      failures: entries(down)
      mtbf: 1 / failures
      profit: 2 * fraction(a) - 1 - 10 * failures
"""


def test_what_was_never_seen_widens_an_interval_or_withholds_the_measure():
    found = simulated(RARE)
    assert set(found.unresolved) == {"unavailability", "failures", "mtbf"}
    assert found["availability"] == 1
    assert 3 / QUICK.max_events < found.half_widths["availability"] < 1e-3
    assert_covers(found, {"profit": 0})


@pytest.mark.parametrize("rate", [1e-9, 1e-4, 1e-3])
def test_a_regime_that_outlasts_the_run_is_not_mistaken_for_a_rare_one(rate):
    found = simulated(RARE.replace("rate: 1e-9, recovery: 1", f"rate: {rate}, recovery: 1e-9"))
    assert "availability" in found.unresolved


def test_wear_that_outlasts_the_run_is_not_mistaken_for_none():
    model = built_in("hidden-failure", {"inspection_interval": 0.01}, None, "simulation", QUICK)
    assert "settle" in model.solve({}, ["failures"]).unresolved["failures"]


def test_what_cannot_happen_is_exactly_zero():
    found = built_in("pm-priority", {"pm_rate": 0, "failure_rate": 1}, None, "simulation", QUICK).evaluate()
    assert (found["pms"], found.half_widths["pms"], found["busy_pm"]) == (0, 0, 0)
    found = built_in(
        "age-replacement", {}, {"life": "uniform(low=600, high=900)"}, "simulation", QUICK
    ).evaluate()
    assert (found["failures"], found.half_widths["failures"], found["mtsf"]) == (0, 0, math.inf)


def test_closed_classes_count_by_their_chances_not_their_speeds():
    found = simulated("""
        states:
          start: {tags: [up], rates: {fast: 1, slow: 2, dead: 1}}
          fast: {tags: [up], rates: {fast_down: 100}}
          fast_down: {rates: {fast: 300}}
          slow: {tags: [up], rates: {slow_down: 0.01}}
          slow_down: {rates: {slow: 0.01}}
          dead: {}
        measures:
          availability: fraction(up)
          failures: entries(not up)
          passing: fraction(start)
          alive: mean_time_in(not dead)
          down: mean_time_in(not up)
    """)
    expected = {"availability": 0.4375, "failures": 18.7525, "passing": 0, "alive": math.inf, "down": 0}
    assert_covers(found, expected)
    assert found.half_widths["availability"] < 0.01


def test_absorption_too_slow_to_see_is_still_certain():
    found = simulated(RARE.replace("{rates: {worse: 1, a: recovery}}", "{}").replace(", recovery: 1", ""))
    assert (found["availability"], found["failures"], found["mtbf"]) == (0, 0, math.inf)


@pytest.mark.parametrize("period", [2, 7, 11])
def test_periodic_chains(period):
    states = {f"s{k}": {"probabilities": {f"s{(k + 1) % period}": 1}} for k in range(period)}
    measures = {"share": "fraction(s0)", "steps": f"mean_time_in(not s{period - 1})"}
    found = simulated({"time": "discrete", "states": states, "measures": measures})
    assert_covers(found, {"share": 1 / period, "steps": period - 1})


@pytest.mark.parametrize(("order", "ticks"), [("tick: a, due: b", 3), ("due: b, tick: a", 2)])
@pytest.mark.parametrize(("tick", "due"), [(1, 3), (0.1, 0.3), (0.7, 2.1)])
def test_the_timer_listed_first_wins_a_tie(order, ticks, tick, due):
    found = simulated(f"""
        activities: {{tick: fixed({tick}), due: fixed({due}), back: fixed(0)}}
        states: {{a: {{transitions: {{{order}}}}}, b: {{transitions: {{back: a}}}}}}
        measures: {{ticks: frequency(tick) / frequency(due), stay: mean_time_in(a), share: fraction(b)}}
    """)
    assert_covers(found, {"ticks": ticks, "stay": due, "share": 0})
    assert found.half_widths["ticks"] < 0.01


@pytest.mark.parametrize(("restart", "rate"), [("[]", 0.5), ("[due]", 1 / math.expm1(2))])
def test_a_clock_keeps_its_age_unless_restarted(restart, rate):
    found = simulated(f"""
        activities: {{shock: exponential(rate=1), due: fixed(2)}}
        states: {{a: {{transitions: {{shock: {{to: a, restart: {restart}}}, due: a}}}}}}
        measures: {{dues: frequency(due)}}
    """)
    assert_covers(found, {"dues": rate})


@pytest.mark.parametrize(("wait", "transition"), [("fixed(0)", "a"), ("fixed(1)", "{to: a, keep_age: true}")])
def test_a_loop_that_takes_no_time_is_an_error(wait, transition):
    source = f"""
        activities: {{wait: {wait}}}
        states: {{a: {{transitions: {{wait: {transition}}}}}}}
        measures: {{waits: frequency(wait)}}
    """
    with pytest.raises(InputError, match=r"line \d+: .*take no time.*fixed"):
        simulated(source, SimulationSettings(max_events=2_000_000))


def test_a_formula_that_gives_nan_is_refused():
    with pytest.raises(InputError, match="not a number"):
        simulated("{states: {a: {rates: {b: 1}}, b: {rates: {a: 1}}}, measures: {root: sqrt(-fraction(a))}}")


def test_the_states_are_not_used_with_discounting():
    with pytest.raises(InputError, match="discount_rate == 0"):
        built_in("age-replacement", {"discount_rate": 0.01}, solver="simulation").evaluate()


def test_settings_are_read():
    entry = parse_document("{seed: 3, precision: 0.02, max_events: 1e6}", "study.yaml")
    assert SimulationSettings.read(entry) == SimulationSettings(seed=3, precision=0.02, max_events=10**6)


@pytest.mark.parametrize("text", ["seed: -1", "precision: 0", "precision: 5", "max_events: 1e15", "sead: 1"])
def test_bad_settings_are_refused_with_their_line(text):
    with pytest.raises(InputError, match=r"study\.yaml, line 1"):
        SimulationSettings.read(parse_document(text, "study.yaml"))


def test_the_simulator_imports_no_exact_solver():
    files = (ROOT / "reloptim" / "solvers" / "simulation").glob("*.py")
    nodes = (node for path in files for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    solvers = {module.split(".")[2] for module in modules if module.startswith("reloptim.solvers.")}
    assert solvers == {"simulation", "defined"}
