"""The public functions that go from data and a model to an answer in one call."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, TypeAlias, overload

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from distprob.api import estimate, issue
from distprob.building.build import build_problem
from distprob.building.model_options import Data
from distprob.errors import DistprobWarning, InputError
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice
from distprob.runs.grid import Grid
from distprob.runs.groups.answers import group_notices
from distprob.runs.groups.run import run_groups
from distprob.runs.resumable import Place
from distprob.support.arrays import Floats, finite_array
from distprob.support.signatures import keyword, with_keywords

_Tables: TypeAlias = Data | Sequence[Data]
_Model: TypeAlias = str | Callable[..., ArrayLike]

_OF_ESTIMATE = dict(list(inspect.signature(estimate).parameters.items())[1:])
_OF_BUILDING = inspect.signature(build_problem).parameters
# The options of `curve_fit` beside SciPy's, and those that `fit` has too. They are shown by `help`.
_SHARED = (
    *("fix", "limits", "constraints", "where", "exclude_rows", "validate", "keep", "derive"),
    *("operator", "predict", "readings", "invert", "pool", "bound", "noise_norm", "weight"),
    *("noise_mean", "outliers", "step", "range", "error"),
)
_OF_TABLES = (
    *("target", "start", "time", "sigma", "covariance", "batch", "spread", "skip_rows", "sheet"),
    *("missing", "delimiter", "decimal", "encoding", "date_order"),
)
_OF_SCIPY_SOLVERS = (
    *("jac", "maxfev", "max_nfev", "ftol", "xtol", "gtol", "check_finite", "x_scale", "epsfcn"),
    *("diff_step", "loss", "f_scale", "nan_policy", "full_output", "verbose"),
)


def _keywords(*names: str) -> list[inspect.Parameter]:
    shown = [*(_OF_BUILDING[name] for name in names), *_OF_ESTIMATE.values()]
    return [keyword(each.name, each.annotation, each.default) for each in shown]


@overload
def fit(data: _Tables, model: _Model, *, by: None = None, **options: Any) -> Estimate: ...
@overload
def fit(data: _Tables, model: _Model, *, by: str | int, **options: Any) -> pl.DataFrame: ...
@with_keywords(_keywords(*_SHARED, *_OF_TABLES))
def fit(
    data: Data | Sequence[Data],
    model: str | Callable[..., ArrayLike],
    *,
    by: str | int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Estimate | pl.DataFrame:
    """Fit a formula to a table, with no starting values, and learn the noise.

    Args:
        data: A file's path, a Polars or pandas frame or a dict of columns; or a list of those.
        model: A formula such as "volts = a[run]*exp(-t/tau) + c". A name that is a column is data,
            and any other is a parameter; `a[run]` is one for each value of that column. Or, with
            `target`, a function whose arguments that are named like columns are data.
        by: A column, or "file". Each of its groups is then fitted on its own, on Ray if that pays.
        out: With `by`, a folder or a .csv or .parquet file to save to. Calling again resumes.
        overwrite: Replace what is saved there.
        fix, limits, constraints, where, exclude_rows, validate: As in `build_problem`.
        keep, derive, operator, predict, readings, invert, pool: Likewise. They say what z is.
        bound, noise_norm, weight, noise_mean, outliers, step, range, error: Likewise.
        target, start, time, sigma, covariance, batch, spread: Likewise.
        skip_rows, sheet, missing, delimiter, decimal, encoding, date_order: Likewise.
        epsilon, function, norm, scale, method, interpolatory, confidence: As in `estimate`.
        tolerance, samples, seed, workers, address, threads: Likewise.

    Returns:
        An Estimate. Each of its `warnings` is also issued as a DistprobWarning.

        With `by`, a Polars frame with a row for each group and component. Its columns are that of
        `by`; the component's `name`, its `center`, the `lower` and `upper` ends of its own interval
        and `least_squares`; the group's `rows`, `warnings` and `warning_messages`; and for a group
        that has no answer, `error_code` and `error`.

    Raises:
        InputError: The formula, a file or an argument cannot be used.
        NoAnswerError: The data do not determine the parameters, or break a stated bound.

    Example:
        >>> import numpy as np
        >>> import distprob as dp
        >>> t = np.linspace(0, 10, 100)
        >>> volts = 5 * np.exp(-t / 3) + 1 + np.random.default_rng(0).normal(0, 0.01, 100)
        >>> result = dp.fit({"t": t, "volts": volts}, "volts = a*exp(-t/tau) + c", seed=0)
        >>> result.names, result.best_fit.round(1)
        (('a', 'tau', 'c'), array([5., 3., 1.]))
    """
    if by is not None:
        frame, notices = _fit_each(data, model, by, options | {"out": out, "overwrite": overwrite})
        issue(notices)
        return frame
    if out is not None:
        raise InputError("out saves a fit for each group, so it needs by. Add by, or drop out.")
    result = _quiet_fit(data, model, options)
    issue(result.warnings)
    return result


def _fit_each(
    data: object, model: object, by: object, options: dict[str, Any]
) -> tuple[pl.DataFrame, list[Notice]]:
    if options.pop("function", None) is not None:
        raise InputError("function cannot be used with by. Write it as a formula, with derive.")
    place = {each.name: options.pop(each.name) for each in fields(Place) if each.name in options}
    frame = run_groups(Grid.of_one(data, {"model": model, **options}), by, Place(**place))
    return frame, group_notices(frame)


def _quiet_fit(data: Data | Sequence[Data], model: object, options: dict[str, Any]) -> Estimate:
    """The warnings are left to the caller, so that they point at the user's own line."""
    how = {name: options.pop(name) for name in _OF_ESTIMATE if name in options}
    for name in options.keys() - _OF_BUILDING.keys():
        raise TypeError(f"A fit takes no keyword argument {name!r}.")
    problem = build_problem(data, model=model, **options)  # type: ignore[arg-type]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DistprobWarning)
        return estimate(problem, **how)


@with_keywords(_keywords(*_SHARED))
def curve_fit(
    f: Callable[..., ArrayLike],
    xdata: ArrayLike,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    *,
    bounds: Any = (-np.inf, np.inf),
    **options: Any,
) -> Estimate:
    """Fit `ydata = f(xdata, *parameters) + noise`, with the arguments of SciPy's `curve_fit`.

    Those that tune SciPy's solvers, such as `maxfev`, are ignored. Options that name a column call
    them x, or x1, x2 and so on, and y.

    Args:
        f: The model. Its parameters are named as in its signature, or else p1, p2 and so on.
        xdata: Shaped (rows,), or (columns, rows).
        ydata: Shaped (rows,). A row that is NaN or masked in either is left out, with a warning.
        p0: A hint. It is needed only if `f` takes `*parameters`, to tell how many.
        sigma: What each row's noise is proportional to. Its size and its shape are learnt.
        absolute_sigma: The noise is Gaussian, and `sigma` is its standard deviation or its
            covariance matrix.
        bounds: The least and the greatest values, each one number or one for each parameter.
        fix, limits, constraints, where, exclude_rows, validate: As in `build_problem`.
        keep, derive, operator, predict, readings, invert, pool: Likewise. They say what z is.
        bound, noise_norm, weight, noise_mean, outliers, step, range, error: Likewise.
        epsilon, function, norm, scale, method, interpolatory, confidence: As in `estimate`.
        tolerance, samples, seed, workers, address, threads: Likewise.

    Returns:
        An Estimate. SciPy's `popt` is its `least_squares`, and `best_fit` is the better estimate.

    Raises:
        InputError: An argument cannot be used.
        NoAnswerError: The data do not determine the parameters.

    Example:
        >>> import numpy as np
        >>> import distprob as dp
        >>> def peak(x, height, centre, width):
        ...     return height * np.exp(-(((x - centre) / width) ** 2))
        >>> x = np.linspace(400, 700, 150)
        >>> y = peak(x, 8, 532, 20) + np.random.default_rng(0).normal(0, 0.05, 150)
        >>> dp.curve_fit(peak, x, y, seed=0).best_fit.round()
        array([  8., 532.,  20.])
    """
    hint = None if p0 is None else np.atleast_1d(finite_array(p0, "p0"))
    names = _parameter_names(f, hint)
    x = _with_gaps(xdata, "xdata")
    y = _with_gaps(ydata, "ydata")
    if y.ndim != 1 or x.ndim not in (1, 2) or x.shape[-1] != len(y):
        raise InputError(
            f"ydata must be shaped (rows,), and xdata (rows,) or (columns, rows), not {y.shape} "
            f"and {x.shape}. Ravel or transpose them."
        )
    wanted = ["x"] if x.ndim == 1 else [f"x{number + 1}" for number in range(len(x))]
    *columns, target, spread = (_unlike(name, names) for name in (*wanted, "y", "sigma"))
    table = {**dict(zip(columns, np.atleast_2d(x), strict=True)), target: y}

    if sigma is not None and np.ndim(sigma) == 2:
        if not absolute_sigma:
            raise InputError("A covariance must have its true size. Give absolute_sigma=True.")
        options["covariance"] = sigma
    elif sigma is not None:
        table[spread] = _for_each(sigma, len(y), "sigma", "row")
        options["sigma" if absolute_sigma else "spread"] = spread
    if hint is not None:
        options["start"] = dict(zip(names, hint, strict=True))
    options["limits"] = {**_limits(bounds, names), **(options.get("limits") or {})}
    for name in _OF_SCIPY_SOLVERS:
        options.pop(name, None)
    if options.get("method") in ("lm", "trf", "dogbox"):
        del options["method"]

    model = _ByName(f, columns, names, stacked=x.ndim == 2)
    result = _quiet_fit(table, model, {"target": target, "time": "none", **options})
    issue(result.warnings)
    return result


def _with_gaps(values: ArrayLike, name: str) -> Floats:
    """With NaN where the values are masked."""
    if np.iscomplexobj(values):
        raise InputError(f"{name} is complex. Stack its real and its imaginary parts as rows.")
    try:
        return np.ma.asarray(values, dtype=float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from None


class _ByName:
    """SciPy's kind of model as one whose arguments are named like the columns."""

    def __init__(
        self, f: Callable[..., ArrayLike], columns: list[str], names: list[str], *, stacked: bool
    ) -> None:
        self._f = f
        self._columns = columns
        self._names = names
        self._stacked = stacked
        self.__name__ = getattr(f, "__name__", "given")
        kind = inspect.Parameter.KEYWORD_ONLY
        self.__signature__ = inspect.Signature(
            [inspect.Parameter(name, kind) for name in columns + names]
        )

    def __call__(self, **values: Floats) -> ArrayLike:
        x = np.array([values[column] for column in self._columns])
        return self._f(x if self._stacked else x[0], *(values[name] for name in self._names))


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
