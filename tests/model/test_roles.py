import math

import pytest

import reloptim
from tests.support import model_from

BATCHES = """
parameters: {batch_hours: 8}
activities:
  life: exponential(mean=1000)
  batch: fixed(batch_hours)
  unload: fixed(1)
  repair: fixed(12)
states:
  running: {tags: [up], transitions: {life: down, batch: unloading}}
  unloading: {transitions: {unload: running}}
  down: {transitions: {repair: running}}
measures:
  profit: 100*fraction(up) - 900*frequency(repair)
"""
AGE_REPLACEMENT = """
parameters: {T: 500, shape: 1, work: 2}
activities:
  LIFE: {time: "weibull(shape=shape, scale=900)", role: failure}
  DUE: {time: fixed(T), role: pm}
  WORK: {time: fixed(work), role: pm}
  mend: fixed(10)
states:
  running: {tags: [up], transitions: {LIFE: down, DUE: serviced}}
  serviced: {transitions: {WORK: running}}
  down: {transitions: {mend: running}}
measures:
  profit: 10*fraction(up) - 900*frequency(LIFE) - 100*frequency(DUE)
"""


def named(life, due, work, declared=True):
    text = AGE_REPLACEMENT.replace("LIFE", life).replace("DUE", due).replace("WORK", work)
    return model_from(text if declared else text.replace(", role: failure", "").replace(", role: pm", ""))


def test_a_timer_is_not_pm_because_it_runs_in_the_first_state():
    best = reloptim.optimize(model_from(BATCHES), over={"batch_hours": (4, 24)})
    assert (best.status, best.parameters, best.run_to_failure) == ("at_bound", {"batch_hours": 24}, None)


def test_such_a_timer_is_still_the_default_decision():
    assert list(reloptim.optimize(model_from(BATCHES)).parameters) == ["batch_hours"]


@pytest.mark.parametrize("shape", [0.7, 1, 2.5])
def test_renaming_activities_with_roles_changes_no_advice(shape):
    models = [named("life", "pm_due", "pm", False), named("a", "b", "c"), named("pm_due", "life", "repair")]
    usual, *renamed = (reloptim.optimize(model.with_parameters(shape=shape)) for model in models)
    assert usual.status == ("optimal" if shape > 1 else "run_to_failure")
    for other in renamed:
        assert (other.status, other.parameters, other.advice) == (
            usual.status,
            usual.parameters,
            usual.advice,
        )


def test_the_length_of_the_work_is_no_pm_decision():
    described = named("a", "b", "c").parameter_info
    assert (described["T"].no_pm, described["work"].no_pm) == (math.inf, None)


def test_a_declared_role_beats_a_parameters_name():
    text = BATCHES.replace("fixed(batch_hours)", "{time: fixed(batch_hours), role: other}")
    assert model_from(text.replace("batch_hours", "pm_interval")).parameter_info["pm_interval"].no_pm is None


def test_a_study_can_give_a_role_alone(tmp_path):
    (tmp_path / "model.yaml").write_text(BATCHES)
    (tmp_path / "study.yaml").write_text("model: model.yaml\nactivities: {batch: {role: pm}}\noptimize: {}")
    assert reloptim.load_study(tmp_path / "study.yaml").run().optimize.status == "run_to_failure"


def test_an_unknown_role_is_refused_with_its_line():
    with pytest.raises(reloptim.InputError, match=r"line 4.*Did you mean 'failure'"):
        model_from(AGE_REPLACEMENT.replace("role: failure", "role: failur"))
