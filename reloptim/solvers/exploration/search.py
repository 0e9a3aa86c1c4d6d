"""Breadth-first search of the states that rules reach, a whole frontier at a time.

A long thin space has a tiny frontier, which leaves nothing to vectorise. There the search leaps: it
guesses that the newest states repeat along some direction, applies the rules to all the guesses at
once, and keeps those that a path really leads to. A bad guess costs time and nothing else.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from reloptim.core.arrays import Array, Index, Mask, Values, take
from reloptim.core.errors import quoted
from reloptim.expressions.evaluation import Expression, at, evaluate
from reloptim.expressions.rewriting import ONE, may_be_nonzero, names_in
from reloptim.expressions.syntax import Node
from reloptim.model.rules import Rule, Rules
from reloptim.solvers.exploration.numbering import ABSENT, Keys, Numbering, Numbers, States, multipliers
from reloptim.solvers.exploration.space import Space

LARGEST_VALUE = 1_000_000_000
_BLOCK = 16_384
_THIN_FRONTIER = 256
_ROUNDS_BEFORE_LEAPING = 200
_ROUNDS_BETWEEN_LEAPS = 8
_PATTERN = 4096
_MAX_GUESSES = 262_144


def explore(rules: Rules, fixed: Values, free: Collection[str]) -> Space:
    with np.errstate(all="ignore"):
        space = _Search(rules, fixed, free).run()
    for tag, expression in rules.tags.items():
        values = space.scope([tag])[tag]
        space.require(~np.isnan(values), f"the tag {quoted(tag)} is not a number (NaN).", expression.place)
    _check_activities(space)
    return space


@dataclass(frozen=True)
class _Firing:
    """Where among some states a rule fires, the keys that it leads to, and the variables' new values."""

    rows: Index
    keys: Keys
    changes: dict[int, Array]


class _Search:
    def __init__(self, rules: Rules, fixed: Values, free: Collection[str]) -> None:
        self.rules = rules
        self.rows = {name: row for row, name in enumerate(rules.variables)}
        self.multipliers = multipliers(len(self.rows))
        self.empty = Space(rules, fixed, free, np.zeros((len(self.rows), 0), dtype=np.int32))
        self.states = self.empty.states
        self.numbering = Numbering()
        # A rate that is zero whatever the free parameters are, such as failed * repair_rate, opens no move.
        self.possible = [
            may_be_nonzero(rule.weight.tree, free) if rule.weight and not rule.activity else ONE
            for rule in rules.rules
        ]
        read = [
            name
            for rule in rules.rules
            for each in (rule.when, *rule.changes.values())
            for name in each.names
        ]
        self.names = {*self.rows, *read}.union(*map(names_in, self.possible))
        self.sources: list[list[Numbers]] = [[] for _ in rules.rules]
        self.targets: list[list[Numbers]] = [[] for _ in rules.rules]

    def run(self) -> Space:
        starts = np.hstack([self.initial(start.changes) for start in self.rules.starts] or [self.initial({})])
        self.admit(starts)
        done = gained = 0
        patience = _ROUNDS_BEFORE_LEAPING
        while done < self.numbering.count:
            if self.numbering.count - done < _THIN_FRONTIER and (patience := patience - 1) < 0:
                gained = self.leap(done, min(_PATTERN + 4 * gained, _MAX_GUESSES))
                patience = _ROUNDS_BETWEEN_LEAPS if gained else 8 * _ROUNDS_BETWEEN_LEAPS
            stop = min(self.numbering.count, done + _BLOCK)
            self.expand(done, stop)
            done = stop
        return replace(
            self.empty,
            states=self.states[:, :done].copy(),
            sources=tuple(map(np.concatenate, self.sources)),
            targets=tuple(map(np.concatenate, self.targets)),
            starts=tuple(self.numbering.find(self.keys_of(starts)).tolist()),
        )

    def initial(self, changes: Mapping[str, Expression]) -> States:
        start = []
        for name, expression in {**self.rules.variables, **changes}.items():
            value = expression.evaluate(self.empty.fixed)
            if not _is_whole(value)[0]:
                raise self.empty.fault(f"{quoted(name)} starts at {_not_whole(value[0])}", expression.place)
            start.append(np.rint(value))
        return np.array(start, dtype=np.int32)

    def keys_of(self, states: States) -> Keys:
        return self.multipliers @ states

    def admit(self, states: States) -> None:
        _, new = self.numbering.add(self.keys_of(states))
        self.store(states[:, new])

    def store(self, new: States) -> None:
        """Keep the states that have just been numbered."""
        count = self.numbering.count
        before = count - new.shape[1]
        if count > self.states.shape[1]:
            old, self.states = self.states, np.empty((len(new), 2 * count), np.int32)
            self.states[:, :before] = old[:, :before]
        self.states[:, before:count] = new
        if count > self.rules.max_states:
            raise self.empty.fault(self.too_many(), self.rules.place)

    def too_many(self) -> str:
        found = self.states[:, : self.numbering.count]
        widest = int(np.ptp(found, axis=1).argmax())
        return (
            f"the rules reach more than the limit of {self.rules.max_states:,} states, and "
            f"{quoted(list(self.rows)[widest])} already runs from {found[widest].min():,} to "
            f"{found[widest].max():,}. Bound every variable with 'when', or raise 'max_states'."
        )

    def expand(self, start: int, stop: int) -> None:
        block = self.states[:, start:stop]
        firings = self.fire(block, self.numbering.keys[start:stop], strict=True)
        numbers, new = self.numbering.add(np.concatenate([firing.keys for firing in firings]))
        found = block[:, np.concatenate([firing.rows for firing in firings])[new]]
        offsets = np.cumsum([0, *(len(firing.rows) for firing in firings)])
        cuts = np.searchsorted(new, offsets).tolist()
        for index, firing in enumerate(firings):
            self.sources[index].append((firing.rows + start).astype(np.int32))
            self.targets[index].append(numbers[offsets[index] : offsets[index + 1]])
            if cuts[index] < cuts[index + 1]:
                own = slice(cuts[index], cuts[index + 1])
                for row, values in firing.changes.items():
                    found[row, own] = take(values, new[own] - offsets[index])
        self.store(found)

    def fire(self, states: States, keys: Keys, *, strict: bool) -> list[_Firing]:
        """Apply every rule. Unless `strict`, the states may be unreachable and faulty moves are dropped."""
        block = replace(self.empty, states=states)
        scope = block.scope(self.names)
        return [
            self.fire_rule(rule, possible, block, scope, keys, strict)
            for rule, possible in zip(self.rules.rules, self.possible, strict=True)
        ]

    def fire_rule(
        self, rule: Rule, possible: Node, block: Space, scope: Values, keys: Keys, strict: bool
    ) -> _Firing:
        when = evaluate(rule.when.tree, scope)
        if strict and np.isnan(when.min()):
            block.require(
                ~np.isnan(when), f"{quoted(rule.when.text)} is not a number (NaN).", rule.when.place
            )
        enabled = (np.abs(when) > 0) & (evaluate(possible, scope) != 0)
        rows = enabled.nonzero()[0] if len(enabled) == block.size else np.arange(block.size * enabled[0])
        firing = _Firing(rows, keys[rows], {})
        sound = np.ones(len(rows), dtype=bool)
        for name, expression in rule.changes.items() if len(rows) else ():
            values = take(evaluate(expression.tree, scope), rows)
            whole = _is_whole(values)
            if strict and not whole.all():
                wrong = _not_whole(at(values, int(whole.argmin())))
                complaint = f"{rule.title} sets {quoted(name)} to {wrong}"
                block.require(whole, complaint, expression.place, rows.astype(np.int32))
            sound &= whole
            row = self.rows[name]
            firing.changes[row] = np.rint(values)
            step = firing.changes[row].astype(np.int64) - block.states[row][rows]
            firing.keys[:] += step * self.multipliers[row]
        return firing if strict else _Firing(rows[sound], firing.keys[sound], {})

    def leap(self, done: int, most: int) -> int:
        """Add states that lie far beyond the frontier. Returns how many."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order

        before = self.numbering.count
        pool = np.concatenate([self.states[:, done:before], self.guesses(most)], axis=1)
        local = Numbering()
        _, distinct = local.add(self.keys_of(pool))
        pool, size = pool[:, distinct], local.count
        firings = self.fire(pool, local.keys, strict=False)
        # An extra state, numbered last, leads to the whole frontier.
        frontier = np.arange(before - done)
        sources = np.concatenate([*(firing.rows for firing in firings), np.full(len(frontier), size)])
        targets = np.concatenate([*(local.find(firing.keys) for firing in firings), frontier])
        within = targets != ABSENT
        graph = csr_array((np.ones(within.sum()), (sources[within], targets[within])), (size + 1, size + 1))
        self.admit(pool[:, breadth_first_order(graph, size, return_predecessors=False)[1:]])
        return self.numbering.count - before

    def guesses(self, most: int) -> States:
        """The leading face of the newest states, repeated along their direction of travel."""
        count = self.numbering.count
        recent = self.states[:, max(0, count - _PATTERN) : count]
        step = _direction(recent)
        face = recent[:, self.numbering.find(self.keys_of(recent + step)) == ABSENT]
        repeats = min(most // max(face.shape[1], 1), LARGEST_VALUE // int(np.abs(step).max()))
        shifts = step[:, :, None] * np.arange(1, repeats + 1, dtype=np.int32)[:, None]
        guessed: States = (face[:, None, :] + shifts).reshape(len(face), -1)
        return guessed


def _direction(recent: States) -> States:
    """The shortest difference of two states that points along their drift, as a column.

    Each variable is measured by its spread, so one that only goes round in a cycle counts for little.
    """
    spread = recent.std(axis=1, keepdims=True) + 1e-9
    early, late = np.array_split(recent / spread, 2, axis=1)
    drift = late.mean(axis=1) - early.mean(axis=1)
    steps = recent[:, -1:] - recent[:, -2::-1]
    lengths = np.linalg.norm(steps / spread, axis=0)
    alignment = drift @ (steps / spread) / lengths
    aligned = alignment >= alignment.max() - 0.05 * abs(alignment.max())
    best: States = steps[:, [np.where(aligned, lengths, np.inf).argmin()]]
    return best


def _is_whole(values: Array) -> Mask:
    return (np.abs(values - np.rint(values)) <= 1e-9) & (np.abs(values) <= LARGEST_VALUE)


def _not_whole(value: float) -> str:
    if abs(value) > LARGEST_VALUE:
        return f"{value:,.12g}, past the limit of {LARGEST_VALUE:,}. Bound the variable."
    return f"{value:.12g}. A variable must be a whole number."


_ages = attrgetter("restart", "keep_age", "restorations")


def _check_activities(space: Space) -> None:
    """Rules that share an activity in a state are the outcomes of one completion."""
    rules = list(zip(space.rules.rules, space.sources, strict=True))
    for index, (rule, sources) in enumerate(rules):
        for earlier, earlier_sources in rules[:index]:
            if not rule.activity or rule.activity != earlier.activity:
                continue
            if rule.weight is None and earlier.weight is None:
                remedy = "Make their 'when' exclude each other, or give each a 'probability'."
            elif _ages(rule) != _ages(earlier):
                remedy = "Give them the same 'restart' and 'keep_age'."
            else:
                continue
            complaint = f"two rules say what happens when {quoted(rule.activity)} completes. {remedy}"
            space.require(~np.isin(sources, earlier_sources), complaint, rule.place, sources)
