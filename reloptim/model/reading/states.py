"""Reading the `states` section of a model file."""

from collections.abc import Collection, Mapping
from typing import Any

from reloptim.core.errors import InputError, quoted, suggestion
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Number
from reloptim.io.entries import Entry
from reloptim.model.reading.keys import STATE_KEYS, TRANSITION_KEYS
from reloptim.model.states import Branch, Jump, Restoration, State, StateTable, Transition

MAX_STARTS = 100
_ALL_OR_NONE = {"true": 1, "yes": 1, "false": 0, "no": 0}


def read_states(
    entry: Entry, activities: Collection[str], discrete: bool, initial: Entry | None = None
) -> StateTable:
    entries = entry.mapping()
    if not entries:
        raise entry.error("is empty. List the states, the initial one first.")
    reader = _Reader({name: index for index, name in enumerate(entries)}, activities, discrete)
    states = tuple(reader.state(name, item) for name, item in entries.items())
    for state in states:
        for tag in state.tags & entries.keys():
            if tag != state.name and tag not in states[reader.indices[tag]].tags:
                raise InputError(
                    f"{quoted(tag)} is both a tag and a state without it. Rename one.", state.place
                )
    if initial is None:
        return StateTable(states, discrete)
    starts = reader.branches(initial)
    check_starts(initial, len(starts))
    if len(starts) == 1 and not starts[0].probability:
        return StateTable(states, discrete).started_in(starts[0].target)
    return StateTable(states, discrete, initial=starts)


def check_starts(entry: Entry, count: int) -> None:
    if count > MAX_STARTS:
        raise entry.error(f"has more than the limit of {MAX_STARTS} states. Merge the unlikely ones.")


def activity_names(entry: Entry | None, activities: Collection[str]) -> frozenset[str]:
    return frozenset(_activity(item.text(), item, activities) for item in (entry.items() if entry else ()))


def read_ages(keys: Mapping[str, Entry], own: str, activities: Collection[str]) -> dict[str, Any]:
    """The fields of a transition or a rule that say what the completion of `own` does to ages."""
    restart = set(activity_names(keys.get("restart"), activities))
    named, keep_age, restorations = set(), False, []
    for key in ("keep_age", "keep_gained_age"):
        if key not in keys:
            continue
        for name, item in (keys[key].mapping() if keys[key].is_mapping else {own: keys[key]}).items():
            whole = _ALL_OR_NONE.get(item.text().lower())
            # A restart overrides a plain true or false.
            if _activity(name, item, activities) in named or (name in restart and whole is None):
                raise item.error(f"says a second time what becomes of the age of {quoted(name)}. Keep one.")
            named.add(name)
            kept = item.expression() if whole is None else Expression(Number(whole), str(whole), item.place)
            if key == "keep_age" and kept.tree == Number(0):
                restart |= {name} - {own}
                continue
            keep_age |= name == own
            if key == "keep_gained_age" or kept.tree != Number(1):
                restorations.append(Restoration(name, kept, gained_only=key == "keep_gained_age"))
    return {
        "restart": frozenset(restart),
        "keep_age": keep_age,
        "restorations": tuple(restorations),
        "carried": frozenset(named - restart),
    }


def _activity(name: str, entry: Entry, activities: Collection[str]) -> str:
    if name not in activities:
        advice = suggestion(name, activities) if activities else "Define it under 'activities'."
        raise InputError(f"unknown activity {quoted(name)}. {advice}", entry.place)
    return name


class _Reader:
    def __init__(self, indices: Mapping[str, int], activities: Collection[str], discrete: bool) -> None:
        self.indices = indices
        self.activities = activities
        self.discrete = discrete

    def state(self, name: str, entry: Entry) -> State:
        keys = entry.mapping(STATE_KEYS)
        for key in ("transitions", "paused", "rates") if self.discrete else ("probabilities",):
            if key in keys:
                remedy = (
                    "Give 'probabilities'." if self.discrete else "Give 'rates', or add 'time: discrete'."
                )
                raise keys[key].error(
                    f"has no place in {'discrete' if self.discrete else 'continuous'} time. {remedy}"
                )
        nothing = Entry(None)
        jumps = keys.get("probabilities" if self.discrete else "rates", nothing).mapping()
        state = State(
            name=name,
            tags=frozenset(self.tag(item) for item in keys.get("tags", nothing).items()),
            transitions=tuple(
                self.transition(item) for item in keys.get("transitions", nothing).mapping().values()
            ),
            jumps=tuple(Jump(self.target(target, item), item.expression()) for target, item in jumps.items()),
            paused=activity_names(keys.get("paused"), self.activities),
            meaning=keys["meaning"].text() if "meaning" in keys else "",
            place=entry.place,
        )
        for activity in state.paused.intersection(state.activities):
            raise keys["paused"].error(
                f"names {quoted(activity)}, which runs in this state. Remove one of the two."
            )
        return state

    def tag(self, entry: Entry) -> str:
        if len(entry.text().replace(",", " ").split()) != 1:
            raise entry.error("must be a list of single words, such as [up, busy].")
        return entry.text()

    def target(self, name: str, entry: Entry) -> int:
        if name not in self.indices:
            raise InputError(
                f"there is no state {quoted(name)}. {suggestion(name, self.indices)}", entry.place
            )
        return self.indices[name]

    def transition(self, entry: Entry) -> Transition:
        keys = entry.mapping(TRANSITION_KEYS, ["to"]) if entry.is_mapping else {"to": entry}
        return Transition(
            activity=_activity(entry.key, entry, self.activities),
            branches=self.branches(keys["to"]),
            place=entry.place,
            **read_ages(keys, entry.key, self.activities),
        )

    def branches(self, entry: Entry) -> tuple[Branch, ...]:
        if not entry.is_mapping:
            return (Branch(self.target(entry.text(), entry)),)
        branches = tuple(
            Branch(self.target(name, item), None if item.text() == "otherwise" else item.expression())
            for name, item in entry.mapping().items()
        )
        if not branches or sum(branch.probability is None for branch in branches) > 1:
            raise entry.error("needs at least one state, and 'otherwise' at most once.")
        return branches
