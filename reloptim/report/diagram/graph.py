"""A model's states and arrows, and the same as DOT."""

from dataclasses import dataclass

from reloptim.core.arrays import as_batch
from reloptim.core.errors import ReloptimError
from reloptim.expressions.evaluation import Expression
from reloptim.model.base import Model
from reloptim.model.states import State, StateTable
from reloptim.report.blocks import one_line, printable
from reloptim.report.labels import definition_of, number, words

MAX_STATES = 5000
_LONGEST_WEIGHT = 22


@dataclass(frozen=True)
class Graph:
    """The system begins in one of `starts`. `arrows` maps a pair of states to what takes it that way.

    `weights` says what the numbers on the arrows are, if formulas were too long to show. A part of a
    larger graph has `left_out` states, to which the states in `border` lead.
    """

    states: tuple[State, ...]
    arrows: dict[tuple[int, int], list[str]]
    weights: str = ""
    left_out: int = 0
    border: frozenset[int] = frozenset()
    starts: frozenset[int] = frozenset({0})

    @property
    def has_up(self) -> bool:
        return any("up" in state.tags for state in self.states)

    def nearest(self, count: int) -> "Graph":
        """The states that the fewest transitions reach, and the arrows among them."""
        if len(self.states) <= count:
            return self
        targets: dict[int, list[int]] = {}
        for source, target in self.arrows:
            targets.setdefault(source, []).append(target)
        order = sorted(self.starts)[:count]
        for source in order:
            order += [target for target in targets.get(source, ()) if target not in order][
                : count - len(order)
            ]
        new = {old: index for index, old in enumerate(order)}
        arrows = {(new[a], new[b]): texts for (a, b), texts in self.arrows.items() if a in new and b in new}
        border = frozenset(new[a] for a, b in self.arrows if a in new and b not in new)
        states = tuple(self.states[index] for index in order)
        starts = frozenset(new[start] for start in self.starts if start in new)
        return Graph(states, arrows, self.weights, len(self.states) - len(states), border, starts)


def state_graph(model: Model) -> Graph | None:
    """None for a model with no states, or with too many to list."""
    table = _table(model)
    if table is None or len(table.states) > MAX_STATES:
        return None
    definition = definition_of(model)
    unused = {name: each.value for name, each in definition.parameters.items()} if definition else {}
    values = as_batch(unused | model.parameters)
    jumps = [jump for state in table.states for jump in state.jumps]
    as_numbers = any(len(jump.weight.text) > _LONGEST_WEIGHT for jump in jumps)

    def weight(expression: Expression, as_number: bool) -> str:
        return number(expression.evaluate(values)[0], 3) if as_number else words(expression.text)

    arrows: dict[tuple[int, int], list[str]] = {}
    for source, state in enumerate(table.states):
        for step in state.transitions:
            rest = 1 - sum(b.probability.evaluate(values)[0] for b in step.branches if b.probability)
            for branch in step.branches:
                probability = (
                    weight(branch.probability, True) if branch.probability else number(round(rest, 14), 3)
                )
                text = words(step.activity) + (f" ({probability})" if len(step.branches) > 1 else "")
                arrows.setdefault((source, branch.target), []).append(text)
        for jump in state.jumps:
            arrows.setdefault((source, jump.target), []).append(weight(jump.weight, as_numbers))
    kind = "probabilities for each step" if table.discrete else "rates"
    return Graph(table.states, arrows, kind if as_numbers else "", starts=frozenset(table.starts))


def _table(model: Model) -> StateTable | None:
    definition = definition_of(model)
    if definition is None or definition.table or not hasattr(model, "_listed"):
        return definition.table if definition else None
    try:
        return _table(model._listed())
    except ReloptimError:
        return None


def dot_text(graph: Graph) -> str:
    lines = ["digraph states {", '  node [shape=box, style="rounded,filled", fillcolor="#ffffff"];']
    for index, state in enumerate(graph.states):
        colour = "#cdeadf" if "up" in state.tags else "#fbe0d0"
        looks = (f', fillcolor="{colour}"' if graph.has_up else "") + (
            ", penwidth=3" if index in graph.starts else ""
        )
        lines.append(f"  s{index} [label={_quoted(state.name)}{looks}];")
    lines += [
        f"  s{a} -> s{b} [label={_quoted(', '.join(texts))}];" for (a, b), texts in graph.arrows.items()
    ]
    return "\n".join([*lines, "}", ""])


def _quoted(text: str) -> str:
    """Graphviz reads backslashes and HTML entities even inside quotes."""
    escaped = one_line(printable(text)).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'"{escaped}"'
