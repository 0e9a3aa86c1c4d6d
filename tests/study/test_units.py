import json

import numpy as np
import pytest
from scipy import integrate

import reloptim
from reloptim.cli import main
from reloptim.core.units import Units, using
from reloptim.io.entries import Entry

HOURS = Units("hours", currency="EUR")
PART_TIME = Units("hours", "6000 hours per year")
HEAD = "model: age-replacement\ntime_unit: hours\n"
PRICES = "shape: 2.5, pm_cost: 600, failure_cost: 2500"


@pytest.fixture
def run(tmp_path):
    def study(text):
        (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
        return reloptim.load_study(tmp_path / "study.yaml").run()

    return study


def number(text, units):
    with using(units):
        return Entry(text).number()


@pytest.mark.parametrize(
    ("units", "text", "expected"),
    [
        (HOURS, "3 years", 3 * 365.25 * 24),
        (HOURS, "1 Month", 730.5),
        (HOURS, "90min", 1.5),
        (HOURS, "2 days + 4 h", 52),
        (HOURS, "99.9%", 0.999),
        (HOURS, "2400 per day", 100),
        (HOURS, "2400 EUR/day", 100),
        (HOURS, "€2400 per day", 100),
        (HOURS, "8% per year", 0.08 / 8766),
        (HOURS, "1/5000 per hour", 2e-4),
        (HOURS, "1 per 5000 hours", 2e-4),
        (HOURS, "1/(2 days)", 1 / 48),
        (HOURS, "5 hours per year", 5 / 8766),
        (Units("years"), "18 months", 1.5),
        (Units("h"), "1 week", 168),
        (PART_TIME, "3 years", 18000),
        (PART_TIME, "30 minutes", 0.5),
        (PART_TIME, "0.6 per year", 1e-4),
        (Units("years", "6000 hours per year"), "9000 hours", 1.5),
        (Units("hours", "16 hours a day"), "1 week", 112),
        (Units("km", "20000 km per year"), "6 months", 10000),
        (Units("cycles"), "300 cycles", 300),
        (Units("flight hours", "3000 flight hours per year"), "2 years", 6000),
    ],
)
def test_a_number_is_converted_to_the_studys_unit(units, text, expected):
    assert number(text, units) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("units", "text", "message"),
    [
        (Units(), "3 years", "time_unit: hours"),
        (Units("cycles"), "3 years", "use: 6000 cycles per year"),
        (Units("flight hours"), "3 years", "use: 6000 flight hours per year"),
        (HOURS, "1/2 year", "could be a part of a time or a rate"),
        (HOURS, "2400/day", "2400 per day"),
        (HOURS, "3 yeras", "seconds to years"),
        (HOURS, "£300", "not the study's currency"),
        (HOURS, "7 % 2", "mod"),
        (HOURS, "1 per 0 years", "divides by 0"),
        (Units("hours", "9000 hours per year"), "1 year", "not a part of the time"),
        (Units("hours", "often"), "1 year", "6000 hours per year"),
    ],
)
def test_a_doubtful_unit_is_refused(units, text, message):
    with pytest.raises(reloptim.InputError, match=message):
        number(text, units)


@pytest.mark.parametrize(
    "section",
    [
        "parameters: {scale: 3 per year}",
        "parameters: {pm_cost: 1200 per year}",
        "parameters: {discount_rate: 8%}",
        "optimize: {over: {pm_interval: [1 per year, 9 per year]}}",
        "optimize: {subject_to: [failures <= 2 years]}",
        "sweep: {pm_cost: [1 day, 2 days]}",
    ],
)
def test_a_unit_of_the_wrong_kind_is_refused(run, section):
    with pytest.raises(reloptim.InputError, match=r"line 3.*cannot be a value of"):
        run(HEAD + section)


def test_a_parameters_name_is_not_taken_for_a_unit(run):
    with pytest.raises(reloptim.InputError, match="also a name"):
        run("time_unit: hours\nmodel: {parameters: {d: 5}, measures: {twice: 2 d}}")


def test_units_give_the_same_study_as_bare_numbers(run):
    template = HEAD + (
        "use: 6000 hours per year\n"
        "parameters: {%s, scale: %s, repair_duration: %s, discount_rate: %s}\n"
        "optimize: {minimize: cost_rate, over: {pm_interval: [%s, %s]}, subject_to: [failures <= %s]}\n"
    )
    worded = run(
        template % (PRICES, "3 years", "600 min", "6% per year", "1 month", "5 years", "0.06 per year")
    )
    bare = run(template % (PRICES, 18000, 10, 1e-5, 500, 30000, 1e-5))
    assert worded.optimize.binding
    assert worded.optimize.parameters == pytest.approx(bare.optimize.parameters, rel=1e-12)


def cost_rate(interval):
    def survival(age):
        return np.exp(-((age / 9000) ** 2.5))

    return (2500 - 1900 * survival(interval)) / integrate.quad(survival, 0, interval)[0]


@pytest.mark.parametrize(
    ("start", "end", "status"), [(1, 36, "optimal"), (0, 36, "optimal"), (1, 5, "at_bound")]
)
def test_a_step_gives_the_best_whole_month(run, start, end, status):
    over = f"{{pm_interval: {{from: {start} months, to: {end} months, step: 1 month}}}}"
    best = run(
        HEAD + f"parameters: {{{PRICES}, scale: 9000}}\noptimize: {{minimize: cost_rate, over: {over}}}"
    ).optimize
    assert best.parameters["pm_interval"] == min(730.5 * np.arange(1, end + 1), key=cost_rate)
    assert best.status == status


def test_steps_that_stop_short_of_the_optimum_do_not_say_that_pm_never_pays(run):
    over = "{pm_interval: {to: 3 weeks, step: 1 week}}"
    best = run(
        HEAD + f"parameters: {{{PRICES}, scale: 9000}}\noptimize: {{minimize: cost_rate, over: {over}}}"
    ).optimize
    assert best.status == "at_bound"


def test_flags_take_units_and_a_step(capsys):
    flags = ["time_unit=hours", "scale=375 days", "shape=2.5", "pm_cost=600", "failure_cost=2500"]
    command = ["optimize", "age-replacement", "--minimize", "cost_rate", "--json"]
    with pytest.raises(SystemExit, match="0"):
        main([*command, *(f"--set={flag}" for flag in flags), "--over", "pm_interval=1 week:2 years:1 week"])
    found = json.loads(capsys.readouterr().out)["optimize"]["parameters"]["pm_interval"]
    assert found == min(168 * np.arange(1, 105), key=cost_rate)


def test_python_strings_take_units():
    model = reloptim.load_model("age-replacement")
    model.time_unit = "days"
    assert model.with_parameters(scale="2 weeks").parameters["scale"] == 14
    worded, bare = (model.evaluate(pm_interval=each)["cost_rate"] for each in (["7 weeks", 70], [49, 70]))
    assert worded.tolist() == bare.tolist()
    best = reloptim.optimize(model, minimize="cost_rate", over={"pm_interval": ("1 week", "4 years")})
    assert best.ranges["pm_interval"] == (7, 1461)


@pytest.mark.parametrize(
    ("unit", "section", "hint"),
    [
        ("hours", "parameters: {discount_rate: 0.08}", "'8% per year'"),
        ("years", "parameters: {scale: 3, discount_rate: 8}", "'8% per year'"),
        ("years", "parameters: {scale: 9000}", "'9000 hours'"),
        ("hours", "parameters: {scale: 3}", "'3 years'"),
        ("hours", "parameters: {scale: 9000, pm_interval: 12}", "'12 months'"),
        ("hours", "optimize: {minimize: cost_rate, subject_to: [failures <= 0.5]}", "'0.5 per year'"),
    ],
)
def test_a_bare_number_that_is_absurd_gets_a_warning(run, unit, section, hint):
    assert hint in " ".join(run(f"model: age-replacement\ntime_unit: {unit}\n{section}").warnings)


def test_a_stated_unit_gets_no_warning(run):
    warnings = run(HEAD + "parameters: {scale: 3 hours, discount_rate: 8% per year}").warnings
    assert "was meant" not in " ".join(warnings)
