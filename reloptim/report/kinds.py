"""The kind of unit that each of a model's names has: as stated, or else as its use shows for certain."""

from collections.abc import Iterator, Mapping, Sequence

from reloptim.analysis.costs import formulas_of, signed_terms
from reloptim.core.errors import InputError
from reloptim.core.units import using
from reloptim.expressions.evaluation import Expression
from reloptim.expressions.syntax import Call, Chain, Name, Node
from reloptim.model.base import Model
from reloptim.model.roles import MONEY_MEASURES
from reloptim.model.states import TIME_FUNCTIONS

_ARGUMENT_UNITS = dict.fromkeys(("scale", "mean", "value", "low", "mode", "high"), "time") | {
    "rate": "per_time"
}
_CALL_UNITS = {
    "fraction": "share",
    "mean_time_in": "time",
    "frequency": "per_time",
    "entries": "per_time",
    "count_in": "count",
}
_PRICE_UNITS = {"per_time": "money", "share": "money_per_time"}


def unit_kinds(model: Model, arguments: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """`arguments` has the arguments of distributions that each parameter stands as, such as scale."""
    kinds: dict[str, str] = {}
    for key, uses in arguments.items():
        units = {_ARGUMENT_UNITS.get(argument, "") for argument in uses}
        kinds[key] = units.pop() if len(units) == 1 else ""
    formulas = formulas_of(model)
    kinds |= {key: _call_kind(tree) for key, tree in formulas.items()}
    described = (*model.parameter_info.items(), *model.measure_info.items())
    stated = {key: each.unit for key, each in described if each.unit}
    for key in formulas.keys() & MONEY_MEASURES:
        kinds |= dict(_priced(model, key, formulas, kinds | stated))
    # Only now, since a price times a probability at one time is no rate.
    for key, tree in formulas.items():
        if isinstance(tree, Call) and tree.function in TIME_FUNCTIONS:
            time = tree.arguments[-1]
            kinds |= {key: "share"} | ({time.name: "time"} if isinstance(time, Name) else {})
    return kinds | stated


def sum_kind(text: str, model: Model, kinds: Mapping[str, str]) -> str:
    """An expression such as `profit - 50 * crews` has the unit of the measures that are its terms."""
    if "+" not in text and "-" not in text:
        return ""
    try:
        with using(model.units):
            terms = signed_terms("", {"": Expression.parse(text).tree})
    except InputError:
        return ""
    names = [term.name for _, term in terms if isinstance(term, Name) and term.name in model.measure_info]
    found = {kinds.get(name, "") for name in names}
    return found.pop() if len(found) == 1 else ""


def _priced(
    model: Model, key: str, formulas: Mapping[str, Node], kinds: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    """A sum of prices times frequencies and shares of time is money per unit time. With no frequency
    in it, or any other factor, it might as well be money a year."""
    prices = []
    for _, term in signed_terms(key, formulas):
        term = formulas.get(term.name, term) if isinstance(term, Name) else term
        factors = term.operands if isinstance(term, Chain) and term.operators == ("*",) else (term,)
        own = [f.name for f in factors if isinstance(f, Name) and f.name in model.parameter_info]
        rest = [f for f in factors if not (isinstance(f, Name) and f.name in own)]
        units = [kinds.get(f.name, "") if isinstance(f, Name) else _call_kind(f) for f in rest] or ["share"]
        if len(own) != 1 or units[0] not in _PRICE_UNITS:
            return
        prices.append((own[0], _PRICE_UNITS[units[0]]))
    agrees = all(kinds.get(name) in (None, "", unit) for name, unit in prices)
    if agrees and len(dict(prices)) == len(set(prices)) and "money" in dict(prices).values():
        yield from (*prices, (key, "money_per_time"))


def _call_kind(tree: Node) -> str:
    return _CALL_UNITS.get(tree.function, "") if isinstance(tree, Call) else ""
