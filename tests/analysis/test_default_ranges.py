import pytest

import reloptim

# The optimum of age replacement with shape 2.5 and costs 1 and 5, as a share of the scale.
SHARE = 0.493047


def best(tmp_path, parameters, optimize=""):
    path = tmp_path / "study.yaml"
    path.write_text(
        f"model: age-replacement\nparameters: {{{parameters}}}\noptimize: {{minimize: cost_rate, {optimize}}}"
    )
    return reloptim.load_study(path).run().optimize


@pytest.mark.parametrize("scale", [0.01, 1000, 1e8])
@pytest.mark.parametrize("today", ["", ", pm_interval: inf"])
def test_an_interval_that_is_off_or_not_given_is_searched_around_the_life(tmp_path, scale, today):
    optimum = best(tmp_path, f"scale: {scale}{today}")
    assert optimum.status == "optimal"
    assert optimum.parameters["pm_interval"] == pytest.approx(SHARE * scale, rel=1e-5)


@pytest.mark.parametrize(
    ("ends", "expected"),
    [("", 493.047), ("to: 300", 300), ("from: 700", 700), ("step: 100", 500), ("from: 50, step: 200", 450)],
)
def test_a_range_may_leave_out_its_ends(tmp_path, ends, expected):
    optimum = best(tmp_path, "scale: 1000", f"over: {{pm_interval: {{{ends}}}}}")
    assert optimum.parameters["pm_interval"] == pytest.approx(expected, rel=1e-5)
