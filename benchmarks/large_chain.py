"""Building and solving a machine-repair chain, beside Storm at its default settings.

There are several groups of nine machines. With a repairer each, the groups are independent and the chain
is in detailed balance. With one repairer who always turns to the first group that has a failure, it is
not, and must be solved by iteration. Either way the number failed, in a group or in all, is a birth-death
chain, which gives the check.
"""

import json
from dataclasses import dataclass
from functools import partial

import numpy as np

import reloptim
from benchmarks.harness import Case, Peer, Side, read_text, relative_errors

_MACHINES = 9
# Failures per mean repair time that a repairer would face with every machine running.
_LOAD = 0.81


@dataclass(frozen=True)
class _Workshop:
    groups: int
    shared: bool

    @property
    def per_repairer(self) -> int:
        return _MACHINES * (self.groups if self.shared else 1)

    @property
    def names(self) -> list[str]:
        return [f"failed{group}" for group in range(self.groups)]

    def moves(self) -> list[tuple[str, str, str, str]]:
        """Variable, condition, rate and new value, in the syntax that the two tools have in common."""
        moves = []
        for group, name in enumerate(self.names):
            rate = f"({_MACHINES} - {name}) * {_LOAD / self.per_repairer!r}"
            ahead = [f"{other} < 1" for other in self.names[:group] if self.shared]
            moves.append((name, f"{name} < {_MACHINES}", rate, f"{name} + 1"))
            moves.append((name, " and ".join([f"{name} > 0", *ahead]), "1", f"{name} - 1"))
        return moves

    def mean_failed(self) -> float:
        size = self.per_repairer
        weights = np.cumprod([1, *(np.arange(size, 0, -1) * _LOAD / size)])
        return float(np.average(np.arange(size + 1), weights=weights)) * _MACHINES * self.groups / size


def case(groups: int = 6, *, shared: bool) -> Case:
    workshop = _Workshop(groups, shared)
    errors = partial(relative_errors, expected=workshop.mean_failed())
    crews = "one repairer with priorities" if shared else "a repairer for each group"
    return Case(
        f"Build and solve a machine-repair chain of {(_MACHINES + 1) ** groups:,} states, {crews}",
        Side(partial(_ours, workshop), errors, isolated=True),
        1e-8,
        [Peer("stormpy", "stormpy", lambda: Side(partial(_storm, workshop), errors, isolated=True), 2)],
        max_bytes=2e9,
    )


def _ours(workshop: _Workshop) -> float:
    definition = {
        "variables": dict.fromkeys(workshop.names, 0),
        "rules": [
            {"when": when, "rate": rate, "set": {name: new}} for name, when, rate, new in workshop.moves()
        ],
        "measures": {"failed": f"average({' + '.join(workshop.names)})"},
    }
    return float(read_text(reloptim.load_model, json.dumps(definition), ".yaml").evaluate()["failed"])


def _storm(workshop: _Workshop) -> float:
    import stormpy

    lines = ["ctmc", "module workshop", *(f"{name} : [0..{_MACHINES}];" for name in workshop.names)]
    for name, when, rate, new in workshop.moves():
        lines.append(f"<> {when.replace(' and ', ' & ')} -> {rate} : ({name}'={new});")
    lines += ["endmodule", f'rewards "failed" true : {" + ".join(workshop.names)}; endrewards']
    program = read_text(stormpy.parse_prism_program, "\n".join(lines), ".prism")
    question = stormpy.parse_property('R{"failed"}=? [LRA]', program)
    chain = stormpy.build_model(program, question)
    result = stormpy.model_checking(chain, question, only_initial_states=True)
    return float(result.get_value(chain.initial_states[0]))
