"""The terms that a model may lack, each with the words for its symptom and its remedy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from distprob.models.equations import Equations
from distprob.support.arrays import Floats, column_sizes

_MOST_REGRESSORS = 24  # that are tried for a bend
_FURTHER_POWERS = (1, 2, 4)  # a curve is tried with each of these numbers of further powers
_JUMPS = 24  # evenly spaced places at which a jump is tried
_SHORT_PART = 0.25  # of the rows: a part this short is more likely a fault than a second regime


@dataclass(frozen=True)
class MissingTerm:
    """Columns that might be added to the model, and what to say if the residuals follow them."""

    columns: Floats  # shaped (rows, 1 or more)
    seen: str  # completes the sentence "The residuals ..."
    remedy: str


class _Regressor(NamedTuple):
    """A column of the data at one lag, of which the model may hold several powers."""

    name: str
    place: int  # the column of A that holds its first power
    degree: int  # its highest power in the model


def missing_terms(equations: Equations, rows: slice) -> Iterator[MissingTerm]:
    """The candidates at evenly spaced rows, with the plainest explanations first."""
    A = equations.A[rows]
    m = len(A)
    yield MissingTerm(np.ones((m, 1)), "are off centre", "Add --intercept.")
    yield from _bends_with_regressors(equations, A)

    scaled = A / column_sizes(A)
    fitted = scaled @ np.linalg.lstsq(scaled, equations.y[rows])[0]
    remedy = f"Transform {equations.source.target}, or add products of the columns."
    yield from _curves(fitted, 1, "bend with the fitted value", remedy)

    remedy = "Add time as a regressor, or fit a shorter stretch."
    straight_drift, *curved_drifts = _curves(
        np.arange(m, dtype=float), 0, "drift with time", remedy
    )
    yield straight_drift
    yield from _jumps(equations, m, rows.step)
    yield from curved_drifts


def _bends_with_regressors(equations: Equations, A: Floats) -> Iterator[MissingTerm]:
    dynamic = equations.times is not None
    for name, place, degree in _regressors(equations)[:_MOST_REGRESSORS]:
        if dynamic:
            remedy = f"Use a range of {name} in which the system is linear, or add a term in it."
        else:
            remedy = f"Try --degree {degree + 1}, or add a term in {name}."
        yield from _curves(A[:, place], degree, f"bend with {name}", remedy)


def _regressors(equations: Equations) -> list[_Regressor]:
    """The model's regressors, without initial conditions. Powers of one come in rising order."""
    regressors: dict[tuple[str, int], _Regressor] = {}
    for place, term in enumerate(equations.terms):
        if term.role == "initial":
            continue
        name = term.column or term.name
        key = (name, term.lag)
        if key in regressors:
            regressors[key] = regressors[key]._replace(degree=term.power)
        else:
            regressors[key] = _Regressor(name, place, term.power)
    return list(regressors.values())


def _curves(values: Floats, degree: int, seen: str, remedy: str) -> Iterator[MissingTerm]:
    """Polynomials in the values, beyond the given degree. Constant values have none.

    They are Chebyshev's polynomials, which stay well conditioned where plain powers do not.
    """
    width = np.ptp(values)
    if width == 0:
        return
    polynomials = chebvander(2 * (values - values.min()) / width - 1, degree + max(_FURTHER_POWERS))
    further = polynomials[:, degree + 1 :]
    for count in _FURTHER_POWERS:
        yield MissingTerm(further[:, :count], seen, remedy)


def _jumps(equations: Equations, m: int, stride: int) -> Iterator[MissingTerm]:
    """Steps from 0 to 1 at evenly spaced places among m rows, which are `stride` rows apart."""
    places = np.linspace(0, m, _JUMPS + 2)[1:-1].astype(int)
    for first in np.unique(places).tolist():
        remedy = "Fit the two parts apart, or add a column that is 0 before the jump and 1 after."
        if min(first, m - first) < _SHORT_PART * m:
            side = "before" if 2 * first < m else "from there on"
            remedy = f"If the rows {side} are faulty, leave them out with --exclude-rows."
        after = np.arange(m) >= first
        where = equations.source.describe([first * stride])
        yield MissingTerm(after[:, None].astype(float), f"jump near {where}", remedy)
