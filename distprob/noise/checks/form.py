"""Do the residuals follow a column, the fit or time? Then the model lacks a term.

Each candidate term is tested against what is left once it is fitted too, so a misfit cannot pass
for correlated noise, while noise that is correlated seldom passes for a misfit.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import special

from distprob.models.equations import Equations
from distprob.results.notice import Notice
from distprob.support.arrays import TINY, Floats

_FALSE_ALARMS = 0.005
# Long records fail every exact test. A misfit matters once it is this share of the residuals'
# variance: a sixth of their size.
_MATTERS = 0.025
_MOST_ROWS = 5000  # evenly spaced ones, which find such a misfit without fail
_MOST_COLUMNS = 24
_LEAST_SPARE_ROWS = 5
_DEGREES = 1, 2, 4  # how many further powers a smooth candidate has
_JUMPS = 24  # evenly spaced places
_FEW = 0.25  # of the rows: a part this short is more likely a fault than a second regime
_SPANNED = 1e-7  # a candidate this near the model's own columns is one of them
_AS_GOOD = 0.9  # of the best misfit: an earlier, plainer explanation that reaches this is preferred
_MOST_CORRELATION = 0.98


@dataclass(frozen=True)
class _Candidate:
    terms: Floats
    seen: str
    remedy: str


def check_form(
    equations: Equations,
    design: Floats,
    residual: Floats,
    floor: float = 0.0,
    weights: Floats | None = None,
) -> list[Notice]:
    """`residual` is clipped, and `weights` gave it one spread. `floor` is noise that it lacks."""
    rows = slice(None, None, math.ceil(len(residual) / _MOST_ROWS))
    weight = 1.0 if weights is None else weights[rows, None]
    Q, residual = np.linalg.qr(design[rows] * weight)[0], residual[rows]
    m, n = Q.shape
    residual = residual - Q @ (Q.T @ residual)
    if m - n < _LEAST_SPARE_ROWS or not residual.any():
        return []
    tried, shapes, counts = [], [], []
    for candidate in _candidates(equations, rows):
        terms = candidate.terms * weight
        terms -= Q @ (Q.T @ terms)
        U, strength, _ = np.linalg.svd(terms, full_matrices=False)
        U = U[:, strength > _SPANNED * math.sqrt(m)]
        if 0 < U.shape[1] <= (m - n) / 3:
            tried.append(candidate)
            shapes.append(U @ (U.T @ residual))
            counts.append(U.shape[1])
    if not tried:
        return []
    misfits = np.array(shapes)
    shares = (misfits**2).sum(axis=1) / (residual @ residual + m * floor**2)
    found = (_chances(residual, misfits, np.array(counts), n) < _FALSE_ALARMS / len(tried)) & (
        shares > _MATTERS
    )
    if not found.any():
        return []
    best = int(np.argmax(found & (shares >= _AS_GOOD * shares[found].max())))
    message = (
        f"The residuals {tried[best].seen}, which accounts for {shares[best]:.0%} of their "
        "variance. The model lacks a term, so the truth may lie far outside the ball. "
        f"{tried[best].remedy}"
    )
    return [Notice("model_form", message)]


def _chances(residual: Floats, misfits: Floats, counts: np.ndarray, n: int) -> Floats:
    """For each misfit, the p-value of an F test that allows for correlation and unequal spread."""
    m, left = len(residual), residual - misfits
    spare = m - n - counts

    def neighbours(values: Floats) -> Floats:
        return (values[:, 1:] * values[:, :-1]).sum(axis=1) / ((values**2).sum(axis=1) + TINY)

    # Fitting smooth terms takes some correlation out of what is left.
    rho = neighbours(left)
    rho = (rho + (1 + rho) * (counts + 2) / m * (rho > 0)).clip(0, _MOST_CORRELATION) * neighbours(
        misfits
    ).clip(0)
    inflation, squares = (1 + rho) / (1 - rho), (misfits**2).sum(axis=1) + TINY
    variance = (
        np.maximum((left**2).sum(axis=1), m * (misfits**2 * left**2).sum(axis=1) / squares) / spare
    )
    ratio = squares / counts / (variance * inflation + TINY)
    return special.fdtrc(counts, np.maximum(spare / np.sqrt(inflation), 2), ratio)


def _candidates(equations: Equations, rows: slice) -> Iterator[_Candidate]:
    A, y = equations.A[rows], equations.y[rows]
    m, dynamic = len(A), equations.times is not None
    yield _Candidate(np.ones((m, 1)), "are off centre", "Add --intercept.")
    degrees: dict[tuple[str, int], tuple[int, int]] = {}
    for j, term in enumerate(equations.terms):
        if term.role == "initial":
            continue
        key = term.column or term.name, term.lag
        degrees[key] = degrees.get(key, (j, 0))[0], term.power
    for (name, _), (j, degree) in list(degrees.items())[:_MOST_COLUMNS]:
        remedy = f"Try --degree {degree + 1}, or add a term in {name}."
        if dynamic:
            remedy = f"Use a range of {name} in which the system is linear, or add a term in it."
        yield from _smooth(A[:, j], degree, f"bend with {name}", remedy)
    scaled = A / np.maximum(np.abs(A).max(axis=0), TINY)
    fitted = scaled @ np.linalg.lstsq(scaled, y)[0]
    remedy = f"Transform {equations.source.target}, or add products of the columns."
    yield from _smooth(fitted, 1, "bend with the fitted value", remedy)
    remedy = "Add time as a regressor, or fit a shorter stretch."
    straight, *curved = _smooth(np.arange(m, dtype=float), 0, "drift with time", remedy)
    yield straight
    for first in np.unique(np.linspace(0, m, _JUMPS + 2)[1:-1].astype(int)).tolist():
        where = equations.source.describe([first * rows.step])
        remedy = "Fit the two parts apart, or add a column that is 0 before the jump and 1 after."
        if min(first, m - first) < _FEW * m:
            side = "before" if 2 * first < m else "from there on"
            remedy = f"If the rows {side} are faulty, leave them out with --exclude-rows."
        yield _Candidate((np.arange(m) >= first)[:, None] * 1.0, f"jump near {where}", remedy)
    yield from curved


def _smooth(values: Floats, degree: int, seen: str, remedy: str) -> Iterator[_Candidate]:
    if width := np.ptp(values):
        powers = chebvander(2 * (values - values.min()) / width - 1, degree + max(_DEGREES))
        for count in _DEGREES:
            yield _Candidate(powers[:, degree + 1 : degree + 1 + count], seen, remedy)
