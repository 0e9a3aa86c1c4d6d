"""What a model allows but its author is unlikely to have meant."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from reloptim.core.errors import ReloptimError
from reloptim.core.reasons import Reason, because
from reloptim.expressions.rewriting import names_in
from reloptim.expressions.syntax import NAME, Call, Node, unparse
from reloptim.model.ages import IDLE
from reloptim.model.base import Model
from reloptim.model.definition import Definition
from reloptim.model.roles import Role
from reloptim.model.states import LONG_RUN_FUNCTIONS, SYSTEM_FUNCTIONS, State, StateTable, Transition
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.exploration.space import Space
from reloptim.solvers.exploration.variants import original
from reloptim.solvers.markov.chains import components
from reloptim.solvers.regenerative.structure import reachable
from reloptim.solvers.rule_model import RuleModel

# Listing more states than this would take longer than solving them.
_MAX_LISTED_STATES = 3000
_FROM_INSIDE = ("mean_time_in", "reliability", "count_in", "total_in")


def slips(model: Model) -> list[Reason]:
    if not isinstance(model, DefinedModel) or model.definition.system is None:
        return []
    definition = model.definition
    found = [*_unused_tags(definition), *_unused_activities(definition), *_constant_sets(definition)]
    with suppress(ReloptimError):
        if isinstance(model, RuleModel):
            point = model._own_point()
            found += _idle_completions(space := model._space(point))
            if space.size <= _MAX_LISTED_STATES:
                definition = model._questions(point).definition(definition, point)
    if table := definition.table:
        reached = reachable(table.starts, lambda state: (target for target, _ in table.states[state].exits()))
        if unreached := sorted(set(range(len(table.states))).difference(reached)):
            found.append(because("unreachable_states", states=[table.states[i].name for i in unreached]))
        found += list(_dead_ends(definition, table, reached)) or _left_behind(definition, table, reached)
        found += _starts_outside(definition, table)
        found += _carried_limits(definition, table)
        found += _futile_pm(definition, table, reached)
    return found


def _calls(definition: Definition) -> list[Call]:
    return [
        call for call in definition.formulas.calls(definition.measures) if call.function in SYSTEM_FUNCTIONS
    ]


def _unused_tags(definition: Definition) -> Iterator[Reason]:
    """Diagrams and curves read `up`, even if no measure does."""
    table, rules, read = definition.table, definition.rules, {"up"}
    for call in _calls(definition):
        read.update(*(names_in(table.naming_states(tree) if table else tree) for tree in call.arguments))
    if rules:
        read.update(*(each.names for each in rules.expressions()))
        read.update(*(each.names for each in definition.activities.values()))
    states = table.states if table else ()
    for tag in dict.fromkeys(
        rules.tags if rules else (tag for state in states for tag in sorted(state.tags))
    ):
        if tag not in read:
            alike = [name for name in sorted(read) if name.lower() == tag.lower()]
            yield because(
                "unused_tag", tag=tag, states=[s.name for s in states if tag in s.tags], alike=alike
            )


def _constant_sets(definition: Definition) -> Iterator[Reason]:
    for call in _calls(definition) if definition.rules else ():
        if not names_in(call.arguments[0]):
            yield because("constant_set", call=unparse(call))
    table = definition.table
    for call in _calls(definition) if table and table.numbered else ():
        if call.function == "average" and table and not names_in(table.naming_states(call.arguments[0])):
            yield because("constant_average", call=unparse(call))


def _dead_ends(definition: Definition, table: StateTable, reached: tuple[int, ...]) -> Iterator[Reason]:
    """A last state is ordinary in a model of the time to failure, but swallows the long run."""
    calls = _calls(definition)
    sets = [table.members(call.arguments[0]) for call in calls if call.function == "mean_time_in"]
    is_long_run = any(call.function in LONG_RUN_FUNCTIONS for call in calls)

    def is_end(state: int) -> bool:
        """A loop on the spot is no way out, unless it is there to be counted."""
        exits = list(table.states[state].exits())
        loops = len(reached) > 1 and all(target == state and event not in counted for target, event in exits)
        return loops or not exits

    counted = {unparse(call.arguments[0]) for call in calls if call.function == "frequency"}
    ends = [
        table.states[state].name
        for state in reached
        if is_end(state) and (is_long_run or any(each[state] for each in sets))
    ]
    if ends:
        yield because("dead_ends", states=ends)


def _left_behind(definition: Definition, table: StateTable, reached: tuple[int, ...]) -> list[Reason]:
    """Long-run measures that are 0 because all that they count lies in transient states."""
    onward = {state: [target for target, _ in table.states[state].exits()] for state in reached}
    blocks = (set(block) for start in table.starts for block in components(onward, start))
    lasting = {
        state for block in blocks if all(block.issuperset(onward[i]) for i in block) for state in block
    }

    def counts(call: Call, states: Collection[int]) -> bool:
        query = table.query(call)
        if query.kind == "average":
            return any(query.weights[state] for state in states)
        return any(query.counts(state, *each) for state in states for each in table.states[state].exits())

    lost = [
        unparse(call)
        for call in (_calls(definition) if len(lasting) < len(reached) else ())
        if call.function in LONG_RUN_FUNCTIONS and counts(call, reached) and not counts(call, lasting)
    ]
    names = [table.states[state].name for state in sorted(lasting)]
    return [because("left_behind", calls=lost, states=names)] if lost else []


def _idle_completions(space: Space) -> Iterator[Reason]:
    """The author may have meant the activity to start only once the test of age holds."""
    for rule, states in zip(space.rules.rules, space.sources, strict=True):
        if rule.when.text == IDLE and len(states):
            yield because("idle_completion", activity=rule.activity)


def _starts_outside(definition: Definition, table: StateTable) -> Iterator[Reason]:
    for call in _calls(definition):
        if call.function in _FROM_INSIDE:
            members = table.members(call.arguments[0])
            if not any(members[start] for start in table.starts):
                start, inside = table.states[table.starts[0]].name, unparse(call.arguments[0])
                yield because("start_outside", function=call.function, set=inside, state=start)


def _carried_limits(definition: Definition, table: StateTable) -> Iterator[Reason]:
    """A job and its limit run in the same states, and the limit stops the job. Neither runs at the start."""
    running: dict[str, list[State]] = {}
    for state in table.states:
        for name in state.activities:
            running.setdefault(name, []).append(state)

    def stops(limit: str, job: str) -> bool:
        steps = (step for state in running[limit] for step in state.transitions if step.activity == limit)
        return any(not _runs_on(table, step, job) for step in steps)

    def is_abandoned(job: str, limit: str, step: Transition) -> bool:
        """The limit's expiry leads where the job's completion does, so that the next job is a new one."""
        own = (each for state in running[job] if step in state.transitions for each in state.transitions)
        ends = {branch.target for each in own if each.activity == job for branch in each.branches}
        is_general = not definition.activities[job].is_exponential
        return is_general and stops(limit, job) and ends.issuperset(each.target for each in step.branches)

    seen = set()
    for state in table.states:
        for step in state.transitions:
            job = step.activity
            is_job = definition.role(job) != Role.FAILURE and job not in table.states[0].activities
            for limit in state.activities if is_job and not step.keep_age else ():
                if (
                    (job, limit) in seen
                    or limit == job
                    or limit in step.carried
                    or not _runs_on(table, step, limit)
                ):
                    continue
                seen.add((job, limit))
                if running[limit] != running[job]:
                    continue
                if _is_limit(definition, limit, job) and stops(limit, job):
                    yield because("carried_limit", limit=original(limit), job=original(job), state=state.name)
                elif _is_limit(definition, job, limit) and is_abandoned(limit, job, step):
                    yield because("carried_job", limit=original(job), job=original(limit), state=state.name)


def _futile_pm(definition: Definition, table: StateTable, reached: tuple[int, ...]) -> Iterator[Reason]:
    """PM that, wherever it falls due, ends in the same state with every life as old as it was."""

    def lives(state: int) -> list[str]:
        failures = (x for x in table.states[state].activities if definition.role(x) == Role.FAILURE)
        return [name for name in failures if not definition.activities[name].is_exponential]

    def is_idle(step: Transition, home: int, *, is_due: bool) -> bool:
        if step.restorations or step.carried or not step.restart.isdisjoint(lives(home)):
            return False
        for target in (table.states[branch.target] for branch in step.branches if branch.target != home):
            work = [each for each in target.transitions if definition.role(each.activity) != Role.FAILURE]
            keeps_lives = target.paused.union(target.activities).issuperset(lives(home))
            if not (is_due and keeps_lives and work and all(is_idle(x, home, is_due=False) for x in work)):
                return False
        return True

    for name in definition.activities_with(Role.PM):
        steps = [(i, step) for i in reached for step in table.states[i].transitions if step.activity == name]
        aged = [life for i, _ in steps for life in lives(i)]
        if aged and all(is_idle(step, i, is_due=True) for i, step in steps):
            yield because("futile_pm", activity=original(name), life=original(aged[0]))


def _unused_activities(definition: Definition) -> Iterator[Reason]:
    assert definition.system is not None
    formulas = [*definition.formulas.expressions.values(), *definition.closed_forms.values()]
    read = set(definition.system.events).union(*(_words_in(each.tree) for each in formulas))
    for name in definition.activities:
        if name not in read:
            yield because("unused_activity", activity=name)


def _words_in(tree: Node) -> list[str]:
    """Activities too, which are not among an expression's names."""
    return NAME.findall(unparse(tree))


def _is_limit(definition: Definition, limit: str, job: str) -> bool:
    """The timer that tests an age is no limit, nor is the one that a periodic check runs under."""
    kinds = [definition.activities[name].name for name in (limit, job)]
    is_periodic = definition.role(job) == Role.INSPECTION or (kinds[1] == "fixed" and kinds[0] != "fixed")
    return kinds[0] != "exponential" and limit.isidentifier() and not is_periodic


def _runs_on(table: StateTable, step: Transition, activity: str) -> bool:
    targets = (table.states[branch.target] for branch in step.branches)
    return activity not in step.restart and any(activity in target.activities for target in targets)
