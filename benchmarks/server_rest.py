"""A 12-state Markov model at many points, beside dense linear algebra and Storm.

The chain is written out again here, so that the check shares nothing with the built-in.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

import reloptim
from benchmarks.harness import Case, Peer, Side, read_text, worst_errors
from reloptim.core.arrays import Array

STATES = 12
MOVES = {
    "failure_rate": [(0, 1), (1, 2), (3, 8), (4, 7)],
    "pm_rate": [(0, 4), (1, 5), (3, 10), (4, 6)],
    "repair_rate": [(1, 0), (2, 3), (9, 3)],
    "pm_completion_rate": [(4, 0), (5, 1), (6, 4), (7, 1), (11, 1)],
    "rest_completion_rate": [(3, 1), (8, 9), (10, 11)],
}
UP, IN_REPAIR, IN_PM = [0, 1, 3, 4], [1, 2, 9], [4, 5, 6, 7, 11]
_MAX_CHECKED = 100_000
_DENSE_SAMPLE, _STORM_SAMPLE = 200_000, 500


def case(points: int = 1_000_000) -> Case:
    model = reloptim.load_model("server-rest")
    random = np.random.default_rng(0)
    rates = {name: model.parameters[name] * random.uniform(0.5, 1.5, points) for name in MOVES}
    values: dict[str, Any] = model.parameters | rates
    checked = slice(None, None, max(1, points // _MAX_CHECKED))
    expected = dense_measures(_rows(values, checked))
    return Case(
        f"server-rest, all measures, {points:,} points",
        Side(lambda: model.evaluate(rates), partial(worst_errors, expected=expected, rows=checked), points),
        1e-10,
        [
            Peer("numpy.linalg.solve alone", "numpy", lambda: _dense(_rows(values, slice(_DENSE_SAMPLE))), 8),
            Peer("stormpy", "stormpy", lambda: _storm(_rows(values, slice(_STORM_SAMPLE))), 400),
        ],
    )


def _rows(values: Mapping[str, Any], rows: slice) -> dict[str, Any]:
    return {name: value[rows] if np.ndim(value) else value for name, value in values.items()}


def _generators(values: Mapping[str, Any]) -> Array:
    generators = np.zeros((np.size(values["failure_rate"]), STATES, STATES))
    for name, moves in MOVES.items():
        for source, target in moves:
            generators[:, source, target] += values[name]
            generators[:, source, source] -= values[name]
    return generators


def _balance(generators: Array) -> tuple[Array, Array]:
    """πQ = 0, with the last equation replaced by Σπ = 1."""
    matrices = generators.transpose(0, 2, 1).copy()
    matrices[:, -1] = 1
    return matrices, np.eye(STATES)[-1]


def dense_measures(values: Mapping[str, Any]) -> dict[str, Array]:
    generators = _generators(values)
    shares = np.linalg.solve(*_balance(generators))
    mtsf = np.asarray(np.linalg.solve(-generators[:, UP][:, :, UP], np.ones(len(UP)))[:, 0], dtype=float)
    return _measures(values, mtsf, *(shares[:, states].sum(axis=1) for states in (UP, IN_REPAIR, IN_PM)))


def _measures(
    values: Mapping[str, Any], mtsf: Array, up: Array, repair: Array, pm: Array
) -> dict[str, Array]:
    repairs, pms = repair * values["repair_rate"], pm * values["pm_completion_rate"]
    costs = values["repair_busy_cost"] * repair + values["pm_busy_cost"] * pm
    costs += values["repair_cost"] * repairs + values["pm_cost"] * pms
    times = {"mtsf": mtsf, "availability": up, "busy_repair": repair, "busy_pm": pm}
    return times | {"repairs": repairs, "pms": pms, "profit": values["revenue"] * up - costs}


def _dense(values: Mapping[str, Any]) -> Side:
    matrices, right = _balance(_generators(values))

    def residuals(shares: Array) -> Array:
        return np.asarray(np.abs(np.einsum("pij,pj->pi", matrices, shares) - right).max(axis=1))

    return Side(lambda: np.linalg.solve(matrices, right), residuals, len(matrices))


def _prism() -> str:
    lines = ["ctmc", *(f"const double {name};" for name in MOVES), "module pair", f"s : [0..{STATES - 1}];"]
    lines += [f"<> s={i} -> {name} : (s'={j});" for name, moves in MOVES.items() for i, j in moves]
    lines.append("endmodule")
    for label, states in (("up", UP), ("repair", IN_REPAIR), ("pm", IN_PM)):
        lines.append(f'label "{label}" = {" | ".join(f"s={state}" for state in states)};')
    return "\n".join(lines)


def _storm(values: Mapping[str, Any]) -> Side:
    """The parametric model is built once, outside the timing. Four checks give all seven measures."""
    import stormpy
    import stormpy.pars

    program = read_text(stormpy.parse_prism_program, _prism(), ".prism")
    questions = stormpy.parse_properties(
        'T=? [F !"up"]; LRA=? ["up"]; LRA=? ["repair"]; LRA=? ["pm"]', program
    )
    parametric = stormpy.build_model[stormpy.RationalFunction](program, questions)
    instantiator = stormpy.pars.ModelInstantiator(parametric)
    variables, start = parametric.collect_all_parameters(), parametric.initial_states[0]
    points = len(values["failure_rate"])

    def solve(point: int) -> list[float]:
        chain = instantiator.instantiate(
            {each: stormpy.RationalFunctionCoefficient(float(values[each.name][point])) for each in variables}
        )
        return [stormpy.model_checking(chain, question).get_value(start) for question in questions]

    return Side(
        lambda: _measures(values, *np.array([solve(point) for point in range(points)]).T),
        partial(worst_errors, expected=dense_measures(values)),
        points,
    )
