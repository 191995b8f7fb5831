"""Do the residuals follow a column, the fit or time? Then the model lacks a term.

Each candidate term is tested against what remains once it is fitted too. So a misfit cannot pass
for correlated noise, while noise that is correlated seldom passes for a misfit.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from distprob.models.equations import Equations
from distprob.noise.checks.missing_terms import MissingTerm, missing_terms
from distprob.results.notice import Notice
from distprob.support.arrays import TINY, Floats, Ints

_FALSE_ALARMS = 0.005  # of all the candidates together, which share it equally (Bonferroni)
# Long records fail every exact test. A misfit matters once it is this share of the residuals'
# variance, which is a sixth of their size.
_MATTERS = 0.025
_MOST_ROWS = 5000  # evenly spaced ones, which are ample to find such a misfit
_LEAST_SPARE_ROWS = 5  # with fewer, nothing is tested
_SPARE_ROWS_PER_COLUMN = 3  # a candidate with more columns than this allows is not tried
_SPANNED = 1e-7  # a candidate this near the model's own columns is one of them
_AS_GOOD = 0.9  # of the best misfit: an earlier, plainer explanation that reaches this is preferred
_MOST_CORRELATION = 0.98  # keeps the variance's inflation finite
_LEAST_FREEDOM = 2  # of the F test's denominator, however strong the correlation


class _Trials(NamedTuple):
    """The candidates that could be tried, and what each explains."""

    terms: list[MissingTerm]
    misfits: Floats  # shaped (candidates, rows): the part of the residuals that each one fits
    ranks: Ints  # how many columns each one adds to the model


def check_form(
    equations: Equations,
    design: Floats,
    residual: Floats,
    floor: float = 0.0,
    weights: Floats | None = None,
) -> list[Notice]:
    """Warn of the term that best explains the residuals, if any explains enough of them.

    Args:
        equations: The source of the candidate terms and of their names.
        design: The model's columns, in any basis, shaped (m, n).
        residual: Shaped (m,), with any outliers clipped, and already multiplied by `weights`.
        floor: The deviation of noise that was taken out of the residuals. It still counts when a
            misfit's share of their variance is judged.
        weights: One over each row's relative spread, if that changes.
    """
    rows = slice(None, None, math.ceil(len(residual) / _MOST_ROWS))
    weight = 1.0 if weights is None else weights[rows, None]
    Q, _ = np.linalg.qr(design[rows] * weight)
    m, n = Q.shape
    residual = residual[rows]
    residual = residual - Q @ (Q.T @ residual)
    if m - n < _LEAST_SPARE_ROWS or not residual.any():
        return []

    trials = _try_terms(missing_terms(equations, rows), weight, Q, residual)
    if not trials.terms:
        return []
    shares = (trials.misfits**2).sum(axis=1) / (residual @ residual + m * floor**2)
    significant = _p_values(residual, trials, n) < _FALSE_ALARMS / len(trials.terms)
    convincing = significant & (shares > _MATTERS)
    if not convincing.any():
        return []

    among_the_best = convincing & (shares >= _AS_GOOD * shares[convincing].max())
    plainest = int(np.argmax(among_the_best))
    term = trials.terms[plainest]
    message = (
        f"The residuals {term.seen}, which accounts for {shares[plainest]:.0%} of their "
        "variance. The model lacks a term, so the truth may lie far outside the ball. "
        f"{term.remedy}"
    )
    return [Notice("model_form", message)]


def _try_terms(
    terms: Iterable[MissingTerm], weight: Floats | float, Q: Floats, residual: Floats
) -> _Trials:
    """Project the residuals on what each term adds to the model, whose orthonormal basis is Q."""
    m, n = Q.shape
    tried = []
    misfits = []
    ranks = []
    for term in terms:
        columns = term.columns * weight
        columns -= Q @ (Q.T @ columns)
        U, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
        U = U[:, singular_values > _SPANNED * math.sqrt(m)]
        rank = U.shape[1]
        if 0 < rank <= (m - n) / _SPARE_ROWS_PER_COLUMN:
            tried.append(term)
            misfits.append(U @ (U.T @ residual))
            ranks.append(rank)
    return _Trials(tried, np.array(misfits), np.array(ranks))


def _p_values(residual: Floats, trials: _Trials, n: int) -> Floats:
    """For each candidate, an approximate p-value, by an F test for unequal and correlated noise.

    `F = (explained sum of squares / rank) / (variance * inflation)`. The variance is that of what
    remains after the candidate, or White's sandwich estimate along the misfit if that is larger.
    The inflation allows for correlation. The variance's degrees of freedom are divided by its
    square root, a rule of thumb: correlation harms a variance's estimate less than a mean's.
    """
    m = len(residual)
    misfits = trials.misfits
    remainders = residual - misfits
    spare_rows = m - n - trials.ranks

    explained = (misfits**2).sum(axis=1) + TINY
    plain_squares = (remainders**2).sum(axis=1)
    sandwich_squares = m * (misfits**2 * remainders**2).sum(axis=1) / explained
    variance = np.maximum(plain_squares, sandwich_squares) / spare_rows

    inflation = _inflation(trials, remainders)
    statistic = explained / trials.ranks / (variance * inflation + TINY)
    freedom = np.maximum(spare_rows / np.sqrt(inflation), _LEAST_FREEDOM)
    return special.fdtrc(trials.ranks, freedom, statistic)


def _inflation(trials: _Trials, remainders: Floats) -> Floats:
    """The factor by which correlation multiplies the variance of each candidate's coefficient.

    If the noise and the regressor are first-order autoregressions, and rho is the product of their
    correlations, it is `(1 + rho) / (1 - rho)`. It is never taken to be less than 1.
    """
    m = remainders.shape[1]
    rho_noise = _neighbour_correlations(remainders)
    # Each smooth column that is fitted lowers the correlation of what remains by about
    # (1 + rho) / m, so that is put back. The model is taken to have two: a level and a trend.
    bias = (1 + rho_noise) * (trials.ranks + 2) / m
    rho_noise = np.where(rho_noise > 0, rho_noise + bias, 0.0).clip(max=_MOST_CORRELATION)
    rho_misfit = _neighbour_correlations(trials.misfits).clip(min=0)
    rho = rho_noise * rho_misfit
    return (1 + rho) / (1 - rho)


def _neighbour_correlations(series: Floats) -> Floats:
    """The autocorrelation at lag 1 of each row of `series`. Breaks between records are ignored."""
    products = (series[:, 1:] * series[:, :-1]).sum(axis=1)
    return products / ((series**2).sum(axis=1) + TINY)
