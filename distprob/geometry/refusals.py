"""The reasons for which data and limits have no answer: checks for them, and their errors."""

import math

import numpy as np

from distprob.errors import EmptySetError, FlatSetError, UnboundedSetError
from distprob.geometry.frame import Frame, undetermined
from distprob.geometry.lp import Unbounded
from distprob.geometry.minimax import Fit
from distprob.geometry.polytope import Polytope
from distprob.models.equations import Equations
from distprob.results.counts import counted
from distprob.support.arrays import Floats

THIN = 1e-9  # A set thinner than this share of the bound is flat. It is ten times the LPs' error.
_NO_ROOM = 1e-13  # Limits this close together differ by rounding alone.
_EXACT = 16  # Residuals within this many rounding errors are not noise.
_PINNED = 0.999  # A fit that needs this share of the bound is held in place by its rows.


def check_answerable(frame: Frame, *, known: bool, bounded: bool = False) -> None:
    """Raise if the columns, the number of rows or the limits leave nothing to estimate.

    `known` says that the noise's size is stated. `bounded` says that this size is a hard bound,
    in which case limits can pin down parameters that the data cannot.
    """
    m, n = frame.design.shape
    if frame.dependent and not bounded:
        raise UnboundedSetError(
            f"{undetermined(frame.dependent, m, n)} Limits help only with a known bound."
        )
    if not known and m <= n:
        verb = "leaves" if m == 1 else "leave"
        raise UnboundedSetError(
            f"{counted(m, 'equation')} for {counted(n, 'parameter')} {verb} nothing to tell the "
            "noise's size from. Add rows, or state the bound or sigma."
        )
    _check_limits(frame)


def _check_limits(frame: Frame) -> None:
    """Raise unless the limits, taken alone, enclose some volume."""
    if len(frame.h) < 2:
        return
    unit = float(np.abs(frame.h).min()) or 1.0
    try:
        _, radius = Polytope(frame.G, frame.h / unit).inscribed_ball()
    except Unbounded:
        return  # Balls of any size fit within the limits.
    if radius < -THIN:
        raise contradiction()
    if radius <= _NO_ROOM:
        raise FlatSetError(
            "The limits and constraints fix a combination of parameters exactly, which leaves "
            "no volume. Widen them, or substitute the fixed value into the model."
        )


def check_inexact(frame: Frame, size: float) -> None:
    """Raise if a residual of this size is only rounding error, and so shows no noise."""
    if size <= _EXACT * frame.roundoff:
        raise FlatSetError(
            "The model fits the data exactly, so they show no noise to measure. "
            "State the bound or sigma, for instance half the last digit recorded."
        )


def contradiction() -> EmptySetError:
    """The error for limits that no x satisfies, whatever the data."""
    return EmptySetError("The limits and constraints contradict each other. Loosen or drop one.")


def empty_set(equations: Equations, fit: Fit, order: float, bound: float | Floats) -> EmptySetError:
    """The error for a bound that even the best fit exceeds. It names the rows to blame."""
    if isinstance(bound, float):
        smallest_bound = fit.size * bound
        cause = f"the bound {bound:g}. The smallest bound that fits is {smallest_bound:.7g}"
    else:
        smallest_bound = fit.size
        cause = f"the bounds. They would all have to be {smallest_bound:.7g} times as large"

    _, limit_ends = equations.constraints
    fitted = "the data"
    forced_by = "forced by"
    if len(limit_ends):
        fitted = "the data and the limits"
        forced_by = "forced by the limits and"

    # In the max norm a few rows decide the least bound. In any other, every row adds to it.
    rows = equations.source.describe(fit.rows)
    if math.isinf(order):
        blame = f"{forced_by} {rows}"
        loosen = "Raise the bound"
        if equations.censored is None:
            loosen += ", allow for a few wild rows (--outliers)"
    else:
        blame = f"with most from {rows}"
        loosen = "Raise the bound"

    return EmptySetError(
        f"No parameters fit {fitted} within {cause}, {blame}. "
        f"{loosen}, leave it out so that the noise is learnt, or {_exclusion_advice(equations)}.",
        smallest_bound,
        equations.source.numbers(fit.rows),
    )


def _exclusion_advice(equations: Equations) -> str:
    """The advice to leave rows out, with the flag for it if the rows came from files."""
    advice = "leave out the rows you know to be faulty"
    files = equations.source.files
    if not files:
        return advice
    if len(files) == 1:
        return f"{advice} (--exclude-rows LINE,...)"
    return f"{advice} (--exclude-rows {files[0]}:LINE,...)"


def flat_set(equations: Equations, fit: Fit) -> FlatSetError:
    """The error for a consistency set that has points but no volume."""
    blame = ""
    if fit.size > _PINNED:
        blame = f", pinned by {equations.source.describe(fit.rows)}"
    return FlatSetError(
        f"The parameters that fit form a flat set, with no volume{blame}. The bound is the "
        "smallest that the data allow, or the limits are as tight. Widen it slightly."
    )
