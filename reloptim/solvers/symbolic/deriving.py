"""From a model to the steps that give its measures."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import sympy

from reloptim.core.errors import InputError, quoted, suggestion
from reloptim.expressions.rewriting import names_in
from reloptim.expressions.syntax import Call
from reloptim.model.base import Model
from reloptim.model.definition import Definition
from reloptim.model.formulas import Formulas, activity_arguments
from reloptim.model.process import bind
from reloptim.model.quantities import Measure
from reloptim.model.states import (
    LONG_RUN_FUNCTIONS,
    STATE_FUNCTIONS,
    SYSTEM_FUNCTIONS,
    TIME_FUNCTIONS,
    StateTable,
)
from reloptim.solvers.defined import DefinedModel
from reloptim.solvers.exploration.variants import original
from reloptim.solvers.horizons.totals import earning_states, reward_terms
from reloptim.solvers.markov.chains import structure_of
from reloptim.solvers.rule_model import RuleModel
from reloptim.solvers.symbolic import embedded, ratios
from reloptim.solvers.symbolic.algebra import Product
from reloptim.solvers.symbolic.compact import Writer, name_repeats
from reloptim.solvers.symbolic.convert import Converter, exact
from reloptim.solvers.symbolic.derivation import Derivation
from reloptim.solvers.symbolic.periods import Periods
from reloptim.solvers.symbolic.printing import as_text
from reloptim.solvers.symbolic.steps import (
    Assignment,
    Expr,
    Names,
    TooLarge,
    length,
    load,
    needed,
    no_closed_form,
    too_large,
)
from reloptim.solvers.symbolic.times import Times

MAX_STATES = 100
_MAX_SYMBOLS_WRITTEN = 10_000
_UNEXPANDED = "They are too long to expand, so w1, w2, … name the steps that remove one state after another."
_CANCELLING = "Terms such as 1 - g1 lose digits where a rate times a mean time is tiny."


def formula(
    model: Model,
    *,
    general: str | Iterable[str] = (),
    in_terms_of: str | Iterable[str] | None = None,
    transitions: bool = False,
) -> Derivation:
    """Derive closed forms of a model's measures, by the regenerative point technique.

    Parameters
    ----------
    model : Model
        A model from `load_model` or `load_study`.
    general : str or iterable of str
        Activities that take arbitrary times, known by their means and Laplace transforms.
    in_terms_of : str or iterable of str, optional
        The parameters that stay symbols; the rest take their values. By default all stay.
    transitions : bool
        In place of the measures, derive the embedded chain's transition probabilities and mean
        sojourn times, each shown with its value.

    Returns
    -------
    Derivation
        The formulas, to print, to export as LaTeX or Python, or to work on with SymPy.

    Raises
    ------
    InputError
        If the model has no closed form, or one too large to print. The message names the obstacle.

    Examples
    --------
    >>> derivation = reloptim.formula(reloptim.load_model("pm-priority"), general="repair")
    >>> sorted(derivation.functions)
    ['repair_laplace', 'repair_mean']
    >>> table = reloptim.formula(reloptim.load_model("pm-priority"), transitions=True)
    >>> table.expressions["mu_0"]
    1/(failure_rate + pm_rate)
    """
    if not isinstance(model, DefinedModel):
        raise InputError(
            "formulas need a model from load_model or load_study, not a name or a Python function. For a "
            "plant, ask for those of one component."
        )
    kept = {*model.parameters} if in_terms_of is None else {*map(model.parameter_name, _listed(in_terms_of))}
    definition, left_out = _without_times(model.current_definition())
    arbitrary = _arbitrary(definition, _listed(general))
    if transitions and definition.system is None:
        raise InputError("a formula model has no states, and so no transition probabilities.")
    formulas = None if transitions else _closed_formulas(definition, arbitrary)
    conditions = [*definition.requirements, *(() if formulas else definition.state_requirements)]
    notes = [f"They need {condition.text}." for condition in conditions]
    if left_out and not transitions:
        if not definition.measures:
            raise no_closed_form("every measure is about a given time")
        notes.append(
            f"Left out, since what happens by a given time has no closed form here: {', '.join(left_out)}."
        )
    if formulas is None and definition.rules:
        definition, structural = _with_states(model)
        definition = _without_times(definition)[0]
        arbitrary = frozenset(name for name in definition.activities if original(name) in arbitrary)
        kept -= structural
        values = (f"{name} = {value:g}" for name, value in model.parameters.items() if name in structural)
        notes += [f"They are for {', '.join(values)}, on which the states depend."] if structural else []
    _check_values(model, definition, from_states=formulas is None)
    deriver = partial(_Deriver, definition, formulas or definition.formulas, kept, arbitrary)
    try:
        if transitions:
            return deriver(expanding=True).embedded_chain(notes)
        try:
            return deriver(expanding=True).derivation(notes)
        except TooLarge:
            return deriver(expanding=False).derivation([*notes, _UNEXPANDED])
    except RecursionError:
        raise too_large("its formulas nest too deeply") from None
    except ZeroDivisionError:
        raise InputError("a rate or a mean time divides by zero. Check the model's values.") from None


def _without_times(definition: Definition) -> tuple[Definition, list[str]]:
    """Without the measures that read `reliability` or `probability`, and their names."""
    calls = definition.formulas.calls
    timed = [x for x in definition.measures if any(call.function in TIME_FUNCTIONS for call in calls([x]))]
    measures = {name: each for name, each in definition.measures.items() if name not in timed}
    return replace(definition, measures=measures), timed


def _listed(names: str | Iterable[str]) -> list[str]:
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names) if name.strip()]


def _check_values(model: DefinedModel, definition: Definition, *, from_states: bool) -> None:
    """Refuse what evaluating would refuse, since values that go into the formulas are never checked again."""
    point = {name: np.array([parameter.value]) for name, parameter in definition.parameters.items()}
    model._check(point)
    for spec in definition.activities.values():
        spec.at(point)
    if from_states and definition.table:
        model._require(definition.state_requirements, point, "working from the model's states needs")
        bind(definition.table, {}, point, 1)


def _arbitrary(definition: Definition, general: Collection[str]) -> frozenset[str]:
    for name in general:
        if name not in definition.activities:
            raise InputError(
                f"the model has no activity {quoted(name)}. {suggestion(name, definition.activities)}"
            )
    for name in _timers(definition.formulas, definition).intersection(general):
        raise InputError(f"{quoted(name)} must stay fixed, because a measure reads it as a timer.")
    return frozenset(general)


def _timers(formulas: Formulas, definition: Definition) -> set[str]:
    calls = formulas.calls(definition.measures)
    return {activity_arguments(call)[0] for call in calls if call.function == "timer"}


def _closed_formulas(definition: Definition, arbitrary: Collection[str]) -> Formulas | None:
    """The formulas that need no states, if there are any."""
    closed = definition.closed_formulas
    asks_states = closed and any(
        call.function in SYSTEM_FUNCTIONS for call in closed.calls(definition.measures)
    )
    if closed and not asks_states and _timers(closed, definition).isdisjoint(arbitrary):
        return closed
    return None if definition.system else definition.formulas


def _with_states(model: DefinedModel) -> tuple[Definition, set[str]]:
    """A rule model with its states listed, and the parameters whose values the listing has used."""
    model = model.likeliest()
    model = model if isinstance(model, RuleModel) else RuleModel(model.current_definition())
    listed = model._listed().current_definition()
    calls = (call for call in listed.formulas.calls(listed.measures) if call.function in SYSTEM_FUNCTIONS)
    asked = {name for call in calls if call.function != "frequency" for name in names_in(call.arguments[0])}
    return listed, {*model._structural, *asked.intersection(model.parameters)}


class _Deriver:
    def __init__(
        self,
        definition: Definition,
        formulas: Formulas,
        kept: Collection[str],
        arbitrary: Collection[str],
        *,
        expanding: bool,
    ) -> None:
        self._expanding = expanding
        self._definition = definition
        self._formulas = formulas
        self._scope = {
            name: sympy.Symbol(name) if name in kept else exact(parameter.value)
            for name, parameter in definition.parameters.items()
        }
        self._names = Names([*definition.parameters, *formulas.expressions])
        self._times = Times(definition.activities, arbitrary, Converter(self._scope), self._names)
        self._answers: dict[Call, Expr] = {}
        self._denominator = sympy.Symbol(self._names.fresh("D"))
        self._notes: list[str] = []

    def derivation(self, notes: list[str]) -> Derivation:
        definition = self._definition
        calls = self._formulas.calls(definition.measures)
        state_calls = [call for call in calls if call.function in SYSTEM_FUNCTIONS]
        working = (
            self._from_each_start(definition.table, state_calls) if definition.table and state_calls else []
        )
        return self._gathered([*working, *self._measures()], definition.measures, notes, bool(state_calls))

    def embedded_chain(self, notes: list[str]) -> Derivation:
        table = self._definition.table
        assert table is not None
        periods = self._periods(table)
        entries = {self._names.fresh(entry.name): entry for entry in embedded.entries(table, periods)}
        writer = Writer(periods.algebra, self._names)
        results = [
            Assignment(
                sympy.Symbol(name),
                writer.product(entry.value).expression if isinstance(entry.value, Product) else entry.value,
                entry.meaning,
            )
            for name, entry in entries.items()
        ]
        numbered = zip(embedded.state_numbers(table), (state.name for state in table.states), strict=True)
        key = "; ".join(
            f"{number}: {name}" for number, name in numbered if not name.endswith(number) or "=" in name
        )
        self._notes += _singularities(periods) + ([f"The states are {key}."] if key else [])
        steps = [*self._times.steps, *writer.steps, *results]
        derivation = self._gathered(steps, dict.fromkeys(entries, Measure()), notes, True)
        return replace(derivation, _entries={name: entry.latex for name, entry in entries.items()})

    def _gathered(
        self, steps: list[Assignment], results: Mapping[str, Measure], notes: list[str], from_states: bool
    ) -> Derivation:
        definition = self._definition
        steps = needed(steps, map(sympy.Symbol, results))
        symbols = {symbol.name for step in steps for symbol in step.expression.free_symbols}
        functions = {type(node).__name__ for step in steps for node in step.expression.atoms(sympy.Function)}
        quantities = tuple(
            each for each in self._times.quantities.values() if each.name in symbols | functions
        )
        symbols.update(name for each in quantities for name in each.parameters)
        parameters = {name: value for name, value in definition.parameters.items() if name in symbols}
        if definition.table and from_states:
            self._notes[:0] = _assumptions(definition, definition.table, symbols)
        return Derivation(
            definition.name,
            parameters,
            results,
            quantities,
            tuple(steps),
            tuple(dict.fromkeys([*self._notes, *notes])),
            definition,
            self._times.known,
        )

    def _periods(self, table: StateTable) -> Periods:
        if len(table.states) > MAX_STATES:
            raise too_large(f"it has {len(table.states):,} states, and the limit is {MAX_STATES}")
        if restored := [
            each for each in table.restorations if self._times.family(each.activity) != "exponential"
        ]:
            raise no_closed_form(f"{quoted(restored[0].activity)} keeps a fraction of its age")
        return Periods(table, self._times, Converter(self._scope), expanding=self._expanding)

    def _from_each_start(self, table: StateTable, calls: Collection[Call]) -> list[Assignment]:
        """Every answer is linear in the initial distribution."""
        if not table.initial:
            return self._solve(table, calls, self._denominator)
        convert = Converter(self._scope)
        given = [branch.probability and convert(branch.probability) for branch in table.initial]
        rest = 1 - sympy.Add(*(each for each in given if each is not None))
        # With one closed class, the start makes no difference in the long run.
        edges = tuple({(i, j) for i, state in enumerate(table.states) for j, _ in state.exits() if i != j})
        ends = {
            frozenset(each.states) for start in table.starts for each in structure_of(edges, start).classes
        }
        shared = [call for call in calls if len(ends) == 1 and call.function in LONG_RUN_FUNCTIONS]
        steps = self._solve(table.started_in(table.starts[0]), shared, self._denominator)
        mixed = self._answers | {call: sympy.Integer(0) for call in calls if call not in shared}
        for start, probability in zip(table.starts, given, strict=True):
            own = [call for call in calls if call not in shared]
            steps += self._solve(table.started_in(start), own, self._names.numbered("D"))
            for call, answer in self._answers.items():
                mixed[call] += (rest if probability is None else probability) * answer
        self._answers = mixed
        return list({step.symbol: step for step in steps}.values())

    def _solve(self, table: StateTable, calls: Collection[Call], denominator: Expr) -> list[Assignment]:
        periods = self._periods(table)
        queries = {call: table.query(call) for call in calls if call.function in STATE_FUNCTIONS}
        distinct = list(dict.fromkeys(queries.values()))
        lasting = [query for query in distinct if query.kind != "mean_time_in"]
        passages = [ratios.passage(periods, query) for query in distinct if query not in lasting]
        long_run_ratios = ratios.long_run(periods, len(table.states), lasting) if lasting else None
        writer = Writer(periods.algebra, self._names)
        written = [ratios.write(long_run_ratios, writer, self._names, denominator)] if long_run_ratios else []
        written += [ratios.write(each, writer, self._names, self._names.numbered("D")) for each in passages]
        answers = {query: answer for _, found in written for query, answer in found.items()}
        self._answers = {call: answers[query] for call, query in queries.items()}
        for call in (call for call in calls if call not in queries):
            terms = reward_terms(table, call, self._definition.parameters)
            self._answers[call] = sympy.Integer(0)
            if inside := earning_states(table, call, terms):
                total = ratios.totals(periods, set(inside), [query for _, query in terms])
                written.append(ratios.write(total, writer, self._names, self._names.numbered("D")))
                number = Converter(self._scope).number
                self._answers[call] = sympy.Add(*(number(x) * written[-1][1][query] for x, query in terms))
        self._notes += [_CANCELLING] * self._times.has_transforms + _singularities(periods)
        steps = [*self._times.steps, *writer.steps, *(step for steps, _ in written for step in steps)]
        steps = name_repeats(needed(steps, sympy.Tuple(*self._answers.values()).free_symbols), self._names)
        if sum(length(step.expression) for step in steps) > _MAX_SYMBOLS_WRITTEN // (
            4 if self._expanding else 1
        ):
            raise too_large("its formulas would run to thousands of terms")
        if any(abs(number) > 1e300 for step in steps for number in step.expression.atoms(sympy.Rational)):
            raise too_large("its coefficients would overflow floating point")
        return steps

    def _measures(self) -> list[Assignment]:
        steps = []
        convert = Converter(self._scope, lambda call: self._special(call, convert))
        for name in self._formulas.needed(self._definition.measures):
            formula = self._formulas.expressions[name]
            expression = _over(self._denominator, convert(formula))
            load(expression, {})
            # Ratios go into later measures whole, so that profit too stands over the denominator.
            inline = formula.tree in self._answers or expression.is_Number
            self._scope[name] = expression if inline else sympy.Symbol(name)
            steps.append(Assignment(sympy.Symbol(name), expression))
        return steps

    def _special(self, call: Call, convert: Converter) -> Expr:
        if call in self._answers:
            return self._answers[call]
        activities = activity_arguments(call)
        numbers = [convert.number(tree) for tree in call.arguments[len(activities) :]]
        return self._times.call(call.function, activities, numbers)


def _over(denominator: Expr, expression: Expr) -> Expr:
    """A sum with the terms that divide by `denominator` gathered into one fraction."""
    terms = sympy.Add.make_args(expression)
    fractions = [
        term for term in terms if term.has(denominator) and not (term * denominator).has(denominator)
    ]
    if len(fractions) < 2:
        return expression
    numerator = sympy.Add(*(term * denominator for term in fractions))
    return sympy.Add(numerator / denominator, *(term for term in terms if term not in fractions))


def _assumptions(definition: Definition, table: StateTable, symbols: Collection[str]) -> list[str]:
    notes = ["The formulas assume that every rate and probability of a transition is above zero."]
    in_states = {name for expression in table.expressions() for name in expression.names}
    in_states.update(name for spec in definition.activities.values() for name in spec.names)
    for name, parameter in definition.parameters.items():
        at_edge = parameter.value in (0, math.inf) or parameter.value == parameter.maximum == 1
        if at_edge and name in symbols and name in in_states:
            notes.append(
                f"They may not hold at {name} = {parameter.value:g}, its present value. "
                "For that case, derive them in terms of the other parameters."
            )
    return notes


def _singularities(periods: Periods) -> list[str]:
    """Differences of rates that the partial fractions divide by."""
    algebra = periods.algebra
    atoms = {atom for gap in periods.gaps for atom, exponent in gap.powers if exponent > 0}
    signed = [atom for atom in sorted(atoms) if min(algebra.atoms[atom].values()) < 0]
    differences = [as_text(algebra.expression(algebra.product(1, {atom: 1}))) for atom in signed]
    return [f"They need {difference} != 0, and lose digits close to it." for difference in differences]
