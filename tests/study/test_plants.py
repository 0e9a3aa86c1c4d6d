"""Plants as studies: the bridge against RePyability's values, and other cases against closed forms."""

from textwrap import dedent

import numpy as np
import pytest

import reloptim
from reloptim.report.labels import Labels
from tests.support import built_in

BRIDGE = """
time_unit: hours
model:
  parameters: {outage_cost: 2000}
  components:
    a:
      model: age-replacement
      parameters:
        {shape: 2.5, scale: 1000, pm_interval: 500, repair_duration: 2 days, pm_duration: 8, pm_cost: 200,
         failure_cost: 1000}
    b: {like: a, parameters: {scale: 1200}}
    c: {like: a, parameters: {scale: 800}}
    d: {like: a, parameters: {scale: 1500}}
    e: {like: b, parameters: {scale: 900}}
  works_if: (a and d) or (b and e) or (a and c and e) or (b and c and d)
optimize: {minimize: cost_rate}
"""
# Fails at rate f, is taken out for PM at rate pm_rate, and is back at rate r.
MARKOV = """{
      parameters: {f: 0.01, r: 0.5, pm_rate: 0.02},
      states: {ok: {tags: [up], rates: {bad: f, out: pm_rate}}, bad: {rates: {ok: r}}, out: {rates: {ok: r}}},
      measures: {availability: fraction(up)}}"""


@pytest.fixture
def study(tmp_path):
    def load(text, **files):
        for name, content in files.items():
            (tmp_path / name.replace("_", ".")).write_text(dedent(content).lstrip(), encoding="utf-8")
        (tmp_path / "study.yaml").write_text(dedent(text), encoding="utf-8")
        return reloptim.load_study(tmp_path / "study.yaml")

    return load


def test_the_bridge(study):
    bridge = study(BRIDGE)
    found = bridge.model.evaluate()
    assert (found["unavailability"], found["cost_rate"]) == pytest.approx((1.4811758e-3, 6.3190407), rel=1e-7)
    ranked = reloptim.importance(bridge.model).components
    birnbaum = [ranked[name]["birnbaum"] for name in "abcde"]
    assert birnbaum == pytest.approx([0.0258480, 0.0302307, 0.0014254, 0.0342515, 0.0219721], abs=1e-7)
    assert ranked["c"]["criticality"] == pytest.approx(
        0.0014254 * found["c.downtime"] / 1.4811758e-3, rel=1e-4
    )
    best = bridge.run(["optimize"]).optimize
    assert list(best.parameters.values()) == pytest.approx([463.1, 554.0, 391.8, 691.1, 418.7], abs=0.06)
    assert best.value == pytest.approx(6.093760, abs=1e-6)


def test_a_batch_with_repeats_is_each_point_alone(study):
    model, random = study(BRIDGE).model, np.random.default_rng(0)
    names = ("a.pm_interval", "b.scale", "e.pm_interval", "outage_cost")
    points = {name: random.choice([400.0, 900.0], 12) for name in names}
    together = model.evaluate(points)
    for row in range(12):
        alone = model.evaluate({name: column[row] for name, column in points.items()})
        assert {key: together[key][row] for key in alone} == pytest.approx(dict(alone), rel=1e-13)


def test_stops_of_state_models_are_told_apart(study):
    plant = f"model:\n  components:\n    a: {MARKOV}\n    b: {{like: a}}\n  works_if: a or b"
    results = study(plant + "\ntimes: [10, 50]").run()
    down = 0.03 / 0.53
    assert results.measures["stops"] == pytest.approx(down**2 * 2 * 0.5)
    assert results.measures["planned_stops"] == pytest.approx(results.measures["stops"] * 2 / 3)
    times = np.array([10, 50])
    assert results.transient.availability == pytest.approx(1 - (down * -np.expm1(-0.53 * times)) ** 2)
    assert "alike" in results.warnings[0]


def test_mission_reliability_of_a_vote(study):
    results = study("""
        model:
          components:
            a:
              model: age-replacement
              parameters: {shape: 2, scale: 100, pm_interval: 50, repair_duration: 1}
            b: {like: a}
            c: {like: a}
          works_if: at_least(2, a, b, c)
    """).run()
    periods, rest = np.divmod(results.transient.times, 50)
    unit = np.exp(-periods * 0.25 - (rest / 100) ** 2)
    assert results.transient.reliability == pytest.approx(3 * unit**2 - 2 * unit**3, abs=1e-4)


@pytest.mark.parametrize(
    "name", ["pm-priority", "k-out-of-n", "proof-test", "delay-time", "discrete-inspection"]
)
def test_a_plant_of_one_component_is_that_component(name):
    own = built_in(name).evaluate()
    found = reloptim.plant(
        {"x": built_in(name)}, "x", revenue=built_in(name).parameters["revenue"]
    ).evaluate()
    assert (found["availability"], found["profit"]) == pytest.approx((own["availability"], own["profit"]))


def test_linked_intervals_are_one_decision(study):
    model = study("""
        model:
          parameters: {pump_interval: 300, pump_b.scale: 2 * pump_a.scale}
          components:
            pump_a: {model: age-replacement, parameters: {pm_interval: pump_interval}}
            pump_b: {like: pump_a}
          works_if: all
    """).model
    assert model.default_decisions() == ["pump_interval"]
    parts = built_in("age-replacement").evaluate(pm_interval=700, scale=[400, 800])["cost_rate"]
    assert model.evaluate({"pump_a.scale": 400}, pump_interval=700)["cost_rate"] == pytest.approx(parts.sum())


def test_a_table_with_groups_fits_and_a_plant_inside(study):
    lives = "hours,failed\n" + "".join(f"{age},1\n" for age in (410, 620, 700, 820, 905, 1010, 1180, 1400))
    table = """
        Tag;Model;Group;Group needs;life;Scale;Repair duration
        P-1;;pumps;2;lives.csv;;12,5
        P-2;;pumps;;lives.csv;;12,5
        P-3;;pumps;;;2000;10
        Fan;minimal-repair;;;;5000;4
    """
    results = study(
        """
        model:
          table: {file: parts.csv, model: age-replacement, parameters: {pm_interval: 400}}
          components: {power: inner.yaml}
          works_if: all
        parameters: {power.a.r: 1}
        """,
        parts_csv=table,
        lives_csv=lives,
        inner_yaml=f"components:\n    a: {MARKOV}\nworks_if: a",
    )
    found = results.model.evaluate()
    a, b, c = (found[f"P_{i}.availability"] for i in (1, 2, 3))
    pumps = a * b + a * c + b * c - 2 * a * b * c
    assert found["availability"] == pytest.approx(pumps * found["Fan.availability"] / 1.03)
    assert results.model.parameters["P_2.repair_duration"] == 12.5
    (joint,) = results.model.joint_inputs.values()
    drawn = dict(zip(joint.estimates, joint.draw(np.random.default_rng(0).random((5, 4))), strict=True))
    assert drawn["P_1.life_scale"] == pytest.approx(drawn["P_2.life_scale"])


def test_a_fitted_component_weighs_its_families_as_it_does_alone(study):
    lives = "hours,failed\n" + "".join(f"{age},1\n" for age in (410, 620, 700, 820, 905, 1010, 1180, 1400))
    own = "{model: pm-priority, activities: {life: {fit: lives.csv}}, parameters: {pm_rate: 0.001}}"
    alone = study(own, lives_csv=lives).model
    plant = study(f"model: {{components: {{a: {own}, b: {{like: a}}}}, works_if: a and b}}").model
    for changes in ({}, {"life_shape": 1.5}):
        found = plant.evaluate({f"a.{name}": value for name, value in changes.items()})
        assert found["a.mtsf"] == pytest.approx(alone.evaluate(changes)["mtsf"], rel=1e-12)
        assert found["b.mtsf"] == pytest.approx(alone.evaluate()["mtsf"], rel=1e-12)


def test_every_interval_is_chosen_even_if_it_is_off_today(study):
    text = """
        model:
          components: {a: age-replacement, b: {like: a, parameters: {scale: 2000, pm_interval: inf}}}
          works_if: all
        optimize: {minimize: cost_rate%s}
    """
    best = study(text % "").run(["optimize"]).optimize.parameters
    assert list(best.values()) == pytest.approx([493.04696, 986.09392], rel=1e-6)
    over = ", over: {pm_interval: {to: 2000, step: 100}, a.pm_interval: {choices: [50, 450]}}"
    assert list(study(text % over).run(["optimize"]).optimize.parameters.values()) == [450, 1000]


def test_safety_groups_in_series_are_a_safety_function():
    unit = built_in("proof-test").with_parameters(units=1, failure_rate=1e-6, inspection_interval=1500)
    found = reloptim.plant({"sensor": unit, "valve": unit}, "all").evaluate()
    assert found["pfd"] == pytest.approx(1 - (np.expm1(-1.5e-3) / 1.5e-3) ** 2)
    assert (found["pfd_iec"], found["sil"], found["valve.sil"]) == pytest.approx((1.5e-3, 2, 3))


def test_an_outage_cost_with_instant_repairs_is_warned_of(study):
    assert "take no time" in study(BRIDGE.replace("2 days", "0")).run([]).warnings[0]


def test_work_on_one_calendar_is_warned_of(study):
    text = "model: {components: {a: %s, b: {like: a, parameters: {scale: 700}}}, works_if: a or b}"
    assert "keep in step" in study(text % "block-replacement").run([]).warnings[0]
    assert not study(text % "age-replacement").run([]).warnings


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(a and d) or", "(a and dd) or", "line 15.*unknown component 'dd'"),
        ("    c: {like", "    f: {like: a}\n    c: {like", "line 12.*does not use 'f'"),
        ("(a and d) or", "not a or", "cannot use 'not a'"),
        ("(a and d) or", "at_least(3, a, d) or", "at least 3 of 2"),
        ("(a and d) or", "(a AND d) or", "'and' in small letters"),
        ("c: {like: a", "c: {like: z", "unknown component 'z'"),
        ("b: {like: a", "b: {like: e", "circle"),
        ("{scale: 800}", "{scal: 800}", "component 'c'.*'scal'.*'scale'"),
        ("{scale: 800}", "{pm_interval: 0}", "line 12.*component 'c'.*pm_interval > 0"),
        ("outage_cost", "outage_costs", "nothing uses.*'outage_cost'"),
        ("c: {like: a, parameters: {scale: 800}}", "c: economic-life", "component 'c'.*no availability"),
    ],
)
def test_mistakes_are_named(study, old, new, words):
    with pytest.raises(reloptim.InputError, match=words):
        study(BRIDGE.replace(old, new)).run([])


def test_a_pm_rate_of_zero_is_chosen_as_it_is_from_any_other_value(study):
    text = """
    model:
      parameters: {outage_cost: 5000}
      components:
        bank: {model: k-out-of-n, parameters: {pm_rate: %s}}
        seal: {model: age-replacement, parameters: {repair_duration: 5}}
      works_if: bank and seal
    optimize: {minimize: cost_rate}
    """
    off, on = (reloptim.optimize(study(text % x).model, minimize="cost_rate").parameters for x in (0, 0.02))
    assert off["bank.pm_rate"] > 0
    assert off == pytest.approx(on, rel=1e-5)


def test_a_proof_test_that_is_never_done_today_is_chosen(study):
    """The cost 1/T + 1000·λT/2 is least at T = √(2 / 1000λ), while λT is small."""
    trip = built_in("proof-test").with_parameters(units=1, failure_rate=1e-7, inspection_interval=np.inf)
    best = reloptim.optimize(reloptim.plant({"trip": trip}, "trip", outage_cost=1000), minimize="cost_rate")
    assert best.parameters["trip.inspection_interval"] == pytest.approx(np.sqrt(2e4), rel=1e-4)


def test_work_that_is_off_and_has_no_scale_is_named(study):
    unit = '{parameters: {pm_rate: 0}, measures: {availability: "0.9 + 0.1 * pm_rate / (1 + pm_rate)"}}'
    plant = study(f"model: {{components: {{a: {unit}, b: age-replacement}}, works_if: a and b}}").model
    with pytest.raises(reloptim.InputError, match=r"no range for 'a\.pm_rate'"):
        reloptim.optimize(plant, maximize="availability")


TABLE = "model: {table: {file: parts.csv, model: age-replacement}, works_if: all}"


def test_a_tables_vote_may_be_written_as_engineers_do(study):
    rows = "tag,group,group_needs,repair_duration\n" + "".join(f"p{n},pumps,2oo3,100\n" for n in range(3))
    found = study(TABLE, parts_csv=rows).model.evaluate()
    up = found["p0.availability"]
    assert found["availability"] == pytest.approx(3 * up**2 - 2 * up**3)
    with pytest.raises(reloptim.InputError, match="is of 4 components, and the group has 3"):
        study(TABLE, parts_csv=rows.replace("2oo3", "2oo4")).model.evaluate()


def test_numbers_in_a_table_that_nothing_reads_are_warned_of(study):
    rows = "tag,description,scale,repair_duration,Quantity,empty\np1,Feed pump,900,10,3,\n"
    (warning,) = study(TABLE, parts_csv=rows).run([]).warnings
    assert "numbers under 'Quantity'." in warning


def test_a_components_own_parameter_has_its_unit(study):
    pair = "{model: pm-priority, parameters: {gap: 500}, activities: {pm_due: fixed(gap)}}"
    plant = study(f"{{time_unit: hours, model: {{components: {{pair: {pair}}}, works_if: pair}}}}").model
    assert Labels(plant).unit("pair.gap") == "hours"
