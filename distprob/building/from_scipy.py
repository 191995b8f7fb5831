"""The arguments of SciPy's `curve_fit`, as a table, a model and options."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.support.arrays import Floats, finite_array

_Function = Callable[..., ArrayLike]


def from_scipy(
    f: _Function,
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None,
    sigma: ArrayLike | None,
    absolute_sigma: bool,
    bounds: Any,
) -> tuple[dict[str, Floats], _Function, dict[str, Any]]:
    """The table, a function of its columns and the parameters by name, and the options."""
    hint = None if p0 is None else np.atleast_1d(finite_array(p0, "p0"))
    names = _parameter_names(f, hint)
    y = _with_gaps(ydata, "ydata")
    if y.ndim != 1:
        raise InputError(f"ydata must be shaped (rows,), not {y.shape}. Ravel it.")
    x, of_columns = _as_columns(f, xdata, len(y))
    wanted = ["x"] if len(x) == 1 else [f"x{number + 1}" for number in range(len(x))]
    *columns, target, spread = (_unlike(name, names) for name in (*wanted, "y", "sigma"))
    table = {**dict(zip(columns, x, strict=True)), target: y}

    options: dict[str, Any] = {"target": target, "limits": _limits(bounds, names)}
    if sigma is not None and np.ndim(sigma) == 2:
        if not absolute_sigma:
            raise InputError("A covariance must have its true size. Give absolute_sigma=True.")
        options["covariance"] = sigma
    elif sigma is not None:
        table[spread] = _for_each(sigma, len(y), "sigma", "row")
        options["sigma" if absolute_sigma else "spread"] = spread
    if hint is not None:
        options["start"] = dict(zip(names, hint, strict=True))
    return table, _ByName(of_columns, getattr(f, "__name__", "given"), columns, names), options


def _as_columns(f: _Function, xdata: Any, rows: int) -> tuple[Floats, _Function]:
    """Values shaped (columns, rows), and f as a function of those.

    SciPy hands f any object at all. One that is no table is kept whole, beside the rows' numbers.
    """
    is_array = isinstance(xdata, Sequence | np.ndarray) or np.ndim(xdata) == 1
    x = _with_gaps(xdata, "xdata") if is_array else np.zeros(())
    if x.shape == (rows,):
        return x[None], lambda columns, *parameters: f(columns[0], *parameters)
    if x.ndim == 2 and x.shape[1] == rows:
        return x, f
    if x.ndim == 2 and x.shape[0] == rows:
        return x.T, lambda columns, *parameters: f(columns.T, *parameters)

    def at_rows(columns: Floats, *parameters: float) -> ArrayLike:
        values = np.asarray(f(x if is_array else xdata, *map(float, parameters)))
        if values.shape != (rows,):
            raise ValueError(f"it returned the shape {values.shape}")
        return values[columns[0].astype(np.int64)]

    return np.arange(float(rows))[None], at_rows


class _ByName:
    """SciPy's kind of model as one whose arguments are named like the columns."""

    def __init__(self, f: _Function, name: str, columns: list[str], parameters: list[str]) -> None:
        self._f = f
        self._columns = columns
        self._parameters = parameters
        self.__name__ = name
        kind = inspect.Parameter.KEYWORD_ONLY
        self.__signature__ = inspect.Signature(
            [inspect.Parameter(each, kind) for each in columns + parameters]
        )

    def __call__(self, **values: Floats) -> ArrayLike:
        x = np.array([values[column] for column in self._columns])
        return self._f(x, *(values[name] for name in self._parameters))


def _with_gaps(values: ArrayLike, name: str) -> Floats:
    """With NaN where the values are masked."""
    if np.iscomplexobj(values):
        raise InputError(f"{name} is complex. Stack its real and its imaginary parts as rows.")
    try:
        return np.ma.asarray(values, dtype=float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from None


def _parameter_names(f: object, hint: Floats | None) -> list[str]:
    if not callable(f):
        raise InputError(f"f must be a function, not {f!r}. For a formula as text, use fit.")
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    try:
        arguments = inspect.signature(f).parameters.values()
        names = [argument.name for argument in arguments if argument.kind in positional][1:]
    except (TypeError, ValueError):
        names = []
    if hint is None and not names:
        raise InputError("f does not name its parameters. Give p0, which tells how many there are.")
    count = len(names) if hint is None else len(hint)
    return [*names[:count], *(_unlike(f"p{k + 1}", names) for k in range(len(names), count))]


def _unlike(name: str, taken: list[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _for_each(given: object, count: int, name: str, thing: str) -> Floats:
    try:
        return np.broadcast_to(np.asarray(given, dtype=float), count)
    except (TypeError, ValueError):
        raise InputError(f"{name} needs one number, or one for each {thing}: {count}.") from None


def _limits(bounds: Any, names: list[str]) -> dict[str, tuple[float, float]]:
    """From a pair, or from SciPy's `Bounds`."""
    pair = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    if not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
        raise InputError("bounds must be a pair: the least values, and the greatest.")
    lows, highs = (_for_each(ends, len(names), "Each side of bounds", "parameter") for ends in pair)
    ends = zip(names, lows, highs, strict=True)
    return {name: (low, high) for name, low, high in ends if low > -np.inf or high < np.inf}
