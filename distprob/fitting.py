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
from distprob.building.from_scipy import from_scipy
from distprob.building.model_options import Data
from distprob.errors import DistprobWarning, InputError
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice
from distprob.results.pair import Pair
from distprob.runs.grid import Grid
from distprob.runs.groups.answers import group_notices
from distprob.runs.groups.run import run_groups
from distprob.runs.resumable import Place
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
        xdata: Shaped (rows,), (columns, rows) or (rows, columns). Anything else, such as a grid or
            a frame, is handed to `f` as it is, and `predict` then takes numbers of rows, from 0.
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
        An Estimate, which also unpacks as `popt, pcov`: its `best_fit` and its `covariance`.
        SciPy's own `popt` is its `least_squares`.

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
    table, model, settings = from_scipy(f, xdata, ydata, p0, sigma, absolute_sigma, bounds)
    settings["limits"] |= options.pop("limits", None) or {}
    for name in _OF_SCIPY_SOLVERS:
        options.pop(name, None)
    if options.get("method") in ("lm", "trf", "dogbox"):
        del options["method"]

    result = _quiet_fit(table, model, {"time": "none", **options, **settings})
    issue(result.warnings)
    return Pair(**vars(result))
