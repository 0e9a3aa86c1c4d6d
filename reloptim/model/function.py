"""A Python function as a model."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from reloptim.core.arrays import Values
from reloptim.core.errors import InputError, quoted
from reloptim.expressions.evaluation import at
from reloptim.model.base import Evaluation, Model, as_evaluation

_MIN_CHECKED = 16


def function_model(
    function: Callable[..., Any], parameters: Mapping[str, float] | None = None, *, vectorized: bool = True
) -> Model:
    """Make a model of a Python function.

    Parameters
    ----------
    function : callable
        Takes parameters by name, and returns a mapping of measures, or one number, which is ``profit``.
    parameters : mapping, optional
        The parameters' values, where they are not the function's defaults.
    vectorized : bool
        Whether the function takes NumPy arrays. If not, it is called once a point, with floats.

    Returns
    -------
    Model

    Examples
    --------
    >>> unit = reloptim.function_model(lambda mtbf=90.0, mttr=10.0: {"availability": mtbf / (mtbf + mttr)})
    >>> unit.evaluate(mttr=[10, 30])["availability"].tolist()
    [0.9, 0.75]
    """
    arguments = inspect.signature(function).parameters.values()
    named = [a for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
    values = {a.name: a.default for a in named if isinstance(a.default, int | float)} | dict(parameters or {})
    for argument in named:
        if argument.name not in values and argument.default is argument.empty:
            raise InputError(
                f"{quoted(argument.name)} has no value. Give it a default, or put it in parameters."
            )
    if not any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        for name in values.keys() - {argument.name for argument in named}:
            raise InputError(f"the function takes no argument {quoted(name)}. Remove it from parameters.")
    return _FunctionModel(function, values, vectorized)


class _FunctionModel(Model):
    def __init__(self, function: Callable[..., Any], values: Mapping[str, float], vectorized: bool) -> None:
        self._function = function
        self._vectorized = vectorized
        if not vectorized:
            self.task_size = 4096
        measures = self._call({name: float(value) for name, value in values.items()})
        super().__init__(getattr(function, "__name__", "function"), values, list(measures))

    def _call(self, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
        with np.errstate(all="ignore"):
            result = self._function(**arguments)
        return result if isinstance(result, Mapping) else {"profit": result}

    def _call_each(self, values: Values, size: int) -> Mapping[str, Any]:
        points = [self._call({name: at(array, row) for name, array in values.items()}) for row in range(size)]
        return {name: [point[name] for point in points] for name in self.measure_info}

    def compute(self, values: Values, size: int, measures: Sequence[str]) -> Evaluation:
        if not self._vectorized:
            results = self._call_each(values, size)
        else:
            # Copies keep a function that works in place away from the caller's arrays.
            arguments = {name: array.copy() if len(array) > 1 else array[0] for name, array in values.items()}
            try:
                results = self._call(arguments)
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"the function {quoted(self.name)} failed: {error}. If it cannot take arrays, "
                    "pass vectorized=False."
                ) from error
        found = as_evaluation(results, values, size, measures)
        if self._vectorized and size >= _MIN_CHECKED:
            self._check_elementwise(found.measures, values, size)
        return found

    def _check_elementwise(self, found: Values, values: Values, size: int) -> None:
        """A call such as np.max([x, y]) mixes the points of a batch, and gives plausible wrong numbers."""
        for row in (0, size // 2, size - 1):
            alone = self._call({name: np.float64(at(array, row)) for name, array in values.items()})
            for name, array in found.items():
                scale = np.abs(array[np.isfinite(array)]).max(initial=0.0)
                if not np.allclose(at(array, row), alone[name], rtol=1e-6, atol=1e-12 * scale):
                    raise InputError(
                        f"the function {quoted(self.name)} gives another {quoted(name)} for a point in "
                        "an array "
                        "than for that point alone. It must treat each element separately, with no random "
                        "numbers; or pass vectorized=False."
                    )

    def fingerprint(self) -> str:
        # A function's source says nothing of the data it closes over, so its results count too.
        try:
            source = inspect.getsource(self._function)
        except (OSError, TypeError):
            source = self.name
        results = self._call(self.parameters)
        return source + "".join(f"{name}={float(value):.10g}" for name, value in results.items())
