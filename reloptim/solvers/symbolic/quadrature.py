"""Python source that works out the quantities of known distributions, by quadrature."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

from reloptim.distributions.family import SymbolicDistribution
from reloptim.solvers.symbolic.steps import Expr
from reloptim.solvers.symbolic.times import Quantity

Known: TypeAlias = Mapping[str, SymbolicDistribution]
# Prints an expression so that it can stand as an operand.
Operand: TypeAlias = Callable[[Expr], str]

# Each activity function of a SciPy distribution, of a fixed time, and in extended precision.
_OF_DISTRIBUTION = {
    "mean": "_expect({0}, lambda _x: _x)",
    "cdf": "{0}.cdf",
    "survival": "{0}.sf",
    "cumulative_hazard": "lambda _t: -{0}.logsf(_t)",
    "mean_hazard": "lambda _t: -{0}.logsf(_t)/_t",
    "limited_mean": "lambda _t: _limited_mean({0}, _t)",
    "discounted_mean": "lambda _t, _r: _limited_mean({0}, _t, _r)",
    "discounted_cdf": "lambda _t, _r: _expect({0}, lambda _x: {power}np.exp(-_r*_x), _t + 0*_r)",
    "laplace": "lambda _s: _expect({0}, lambda _x: {power}np.exp(-_s*_x), np.inf + _s)",
}
_OF_FIXED = {
    "mean": "{0}",
    "cdf": "lambda _t: 1.0*((_t >= {0}) & np.isfinite({0}))",
    "survival": "lambda _t: 1.0 - ((_t >= {0}) & np.isfinite({0}))",
    "limited_mean": "lambda _t: np.minimum(_t, {0})",
    "discounted_mean": "lambda _t, _r: np.minimum(_t, {0})*special.exprel(-_r*np.minimum(_t, {0}))",
    "discounted_cdf": "lambda _t, _r, _x={0}: (_t >= _x)*{power}np.exp(-_r*_x)",
    "laplace": "lambda _s, _x={0}: {power}np.exp(-_s*_x)",
}
# All come from one rule, whose nodes and weights are a distribution of their own. Terms that cancel for
# every distribution then cancel exactly.
_PRECISELY = {
    "mean": "_sum({0}, lambda _x: _x)",
    "cdf": "lambda _t: _sum({0}, lambda _x: 1, _t)",
    "limited_mean": "lambda _t: _sum({0}, lambda _x: _x) if _t == mp.inf else "
    "_t - _sum({0}, lambda _x: _t - _x, _t)",
    "discounted_cdf": "lambda _t, _r: _sum({0}, lambda _x: {power}mp.exp(-_r*_x), _t)",
    "laplace": "lambda _s: _sum({0}, lambda _x: {power}mp.exp(-_s*_x), mean={mean})",
}
# Each calls only those above it.
_HELPERS = {
    "_rule": '''\
def _rule(time, limit, rivals=()):
    """Nodes and weights for X <= limit, by the tanh-sinh rule over the quantiles of X.

    It is applied piece by piece, between the points where X or a rival may have a corner or a steep step.
    """
    cuts = [x for each in rivals for x in (*each.support(), each.median())]
    cuts += [each.ppf(each.args[0]) for each in (time, *rivals) if each.dist.name == "triang"]
    ends = np.sort(np.broadcast_arrays(0 * time.median(), limit, *(np.minimum(x, limit) for x in cuts)), 0)
    below, above = time.cdf(ends[:-1]), time.sf(ends[1:])
    mass = np.where(below < 0.5, time.cdf(ends[1:]) - below, time.sf(ends[:-1]) - above)
    t = np.linspace(-4, 4, 1025).reshape(-1, *[1] * ends.ndim)
    p, q = special.expit(np.pi * np.sinh(t)), special.expit(-np.pi * np.sinh(t))
    x = np.where(below + p * mass < 0.5, time.ppf(below + p * mass), time.isf(above + q * mass))
    weights = mass * p * q * np.cosh(t) * np.pi / 128
    return np.concatenate(np.where(np.isfinite(x), x, 0)), np.concatenate(weights)
''',
    "_expect": '''\
def _expect(time, function, limit=np.inf, rivals=()):
    """E[function(X); X <= limit]."""
    x, weights = _rule(time, limit, rivals)
    return np.sum(function(x) * weights, axis=0)
''',
    "_limited_mean": """\
def _limited_mean(time, limit, rate=0.0):
    def worth(x):
        return x * special.exprel(-rate * x)

    cut_off = worth(np.where(np.isinf(limit), 0, limit)) * time.sf(limit)
    return _expect(time, worth, limit + 0 * rate) + cut_off
""",
    "_first": '''\
def _first(time, rivals, function, limit):
    """E[function(X); X <= limit and X ends before its rivals]. A number for `time` is a timer."""

    def won(x):
        return math.prod((rival.sf(x) for rival in rivals), start=function(x))

    if not hasattr(time, "sf"):
        return (time <= limit) * won(np.where(np.isinf(time), 0, time)) * np.isfinite(time)
    return _expect(time, won, limit + 0 * won(1.0), rivals)
''',
    "_sum": '''\
def _sum(time, function, limit=mp.inf, mean=None):
    """E[function(X); X <= limit], by a rule that has exactly the total and the `mean` of X."""
    x, weights = ([mp.mpf(number) for number in each] for each in _rule(time, float(limit)))
    total = mp.fsum(weights) if limit == mp.inf else 1
    stretch = 1 if mean is None else mean * total / mp.fdot(weights, x)
    return mp.fdot(weights, [function(stretch * node) for node in x]) / total
''',
}


def definition(quantity: Quantity, known: Known, operand: Operand) -> str | None:
    """NumPy source for a quantity, if its distributions are known and there is a way to work it out."""
    if not quantity.activities or not all(name in known for name in quantity.activities):
        return None
    times = [known[name] for name in quantity.activities]
    if quantity.function in ("stay", "first", "first_laplace"):
        return _race(quantity, times, operand)
    forms = _OF_FIXED if times[0].family == "fixed" else _OF_DISTRIBUTION
    return forms.get(quantity.function, "").format(_frozen(times[0], operand), power=_power(quantity)) or None


def precise_definition(quantity: Quantity, known: Known, operand: Operand) -> str | None:
    """Likewise for mpmath."""
    time = known.get(quantity.activities[0]) if quantity.activities else None
    if time is None or time.family == "fixed" or quantity.function not in _PRECISELY:
        return None
    return _PRECISELY[quantity.function].format(
        _frozen(time, lambda argument: f"float({operand(argument)})"),
        power=_power(quantity),
        mean=None if time.mean is None else operand(time.mean),
    )


def helpers(source: str) -> Iterator[str]:
    """The functions that `source` calls, directly or not, the most basic last."""
    for name, helper in reversed(_HELPERS.items()):
        if f" {name}(" in source:
            source += helper
            yield helper


def _frozen(time: SymbolicDistribution, operand: Operand) -> str:
    return time.scipy.format(*map(operand, time.arguments))


def _power(quantity: Quantity) -> str:
    return f"(-_x)**{quantity.order}*" if quantity.order else ""


def _race(quantity: Quantity, times: list[SymbolicDistribution], operand: Operand) -> str | None:
    # Which of two timers due at once goes first is not known here.
    if sum(time.family == "fixed" for time in times) > 1:
        return None

    def won(index: int, function: str) -> str:
        others = times[:index] + times[index + 1 :]
        rivals = ", ".join(_frozen(time, operand) for time in others if time.family != "fixed")
        limit = next((_frozen(time, operand) for time in others if time.family == "fixed"), "np.inf")
        return f"_first({_frozen(times[index], operand)}, [{rivals}], lambda _x: {function}, {limit})"

    if quantity.function == "first_laplace":
        return "lambda _s: " + won(0, f"{_power(quantity)}np.exp(-_s*_x)")
    rate = operand(quantity.rate)
    if quantity.function == "first":
        return won(0, f"np.exp(-{rate}*_x)")
    return " + ".join(won(index, f"_x*special.exprel(-{rate}*_x)") for index in range(len(times)))
