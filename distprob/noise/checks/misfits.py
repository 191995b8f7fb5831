"""How much of the residuals each candidate term explains, and whether chance could do as much.

Each is tested against what remains once it is fitted too. So a misfit cannot pass for correlated
noise, while noise that is correlated seldom passes for a misfit.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import special

from distprob.noise.checks.missing_terms import FittedRows, MissingTerm, missing_terms
from distprob.noise.checks.replicate_scatter import replicate_p_values
from distprob.support.arrays import TINY, Floats, Ints, Mask, column_sizes

FALSE_ALARMS = 0.005  # of all the candidates together, which share it equally (Bonferroni)
# Long records fail every exact test. A misfit matters once it is this share of the residuals'
# variance, which is a sixth of their size.
_MATTERS = 0.025
LEAST_SPARE_ROWS = 5  # with fewer, nothing is tested
_SPARE_ROWS_PER_COLUMN = 3  # a candidate with more columns than this allows is not tried
_SPANNED = 1e-7  # a candidate this near the model's own columns is one of them
_BATCH = 16  # candidates that are projected at once
_MOST_CORRELATION = 0.98  # keeps the variance's inflation finite
_LEAST_FREEDOM = 2  # of the F test's denominator, however strong the correlation


@dataclass(frozen=True)
class Misfits:
    """The candidates that could be tried. Each array has an entry for each.

    Attributes:
        terms: The candidates, with the plainest first.
        shares: Of the residuals' variance, that each one explains.
        beyond_noise: It matters, and the noise of single rows cannot account for it.
        beyond_replicates: Nor can errors that replicates share. True if there are no replicates.
    """

    terms: list[MissingTerm]
    shares: Floats
    beyond_noise: Mask
    beyond_replicates: Mask

    @property
    def convincing(self) -> Mask:
        return self.beyond_noise & self.beyond_replicates


class _Trials(NamedTuple):
    """The candidates that could be tried, and what each explains."""

    terms: list[MissingTerm]
    misfits: Floats  # shaped (candidates, rows): the part of the residuals that each one fits
    ranks: Ints  # how many columns each one adds to the model


def find_misfits(
    rows: FittedRows,
    design: Floats,
    residual: Floats,
    *,
    floor: float = 0.0,
    past: Floats | None = None,
    false_alarms: float = FALSE_ALARMS,
) -> Misfits:
    """Try every candidate on the residuals. `check_form` describes most of the arguments.

    `past` holds what earlier rows say of each row's noise. In a loop, a regressor is a function of
    earlier noise, so correlated noise does bend with it. A bend must therefore be significant with
    those columns in the model too, as in Breusch and Godfrey's regression.
    """
    weight = rows.weights[:, None]
    Q, _ = np.linalg.qr(design * weight)
    m, n = Q.shape
    residual = residual - Q @ (Q.T @ residual)
    testable = m - n >= LEAST_SPARE_ROWS and residual.any()
    trials = _try_terms(missing_terms(rows) if testable else [], weight, Q, residual)
    if not trials.terms:
        return Misfits([], np.zeros(0), np.zeros(0, dtype=bool), np.zeros(0, dtype=bool))

    shares = (trials.misfits**2).sum(axis=1) / (residual @ residual + m * floor**2)
    level = false_alarms / len(trials.terms)
    is_bend = np.array([term.kind == "bend" for term in trials.terms])
    p_values = _p_values(residual, trials, n, rows.in_order)
    if rows.y_is_stepped:  # a drift is then y itself, and smooth remainders are no sign of noise
        p_values[[term.kind == "drift" for term in trials.terms]] = 1.0
        p_values[is_bend] = _p_values(residual, trials, n, in_order=False)[is_bend]
    beyond_noise = (p_values < level) & (shares > _MATTERS)
    if past is not None:
        suspects = np.flatnonzero(beyond_noise & is_bend)
        terms = [trials.terms[index] for index in suspects]
        beyond_noise[suspects] = _p_values_given(past, terms, weight, Q, residual) < level

    beyond_replicates = np.ones(len(shares), dtype=bool)
    if beyond_noise.any() and not rows.dynamic:
        # Few distinct rows leave this test little power, so the many jumps do not dilute the bends.
        rivals = np.where(is_bend, is_bend.sum(), (~is_bend).sum())
        p_values = replicate_p_values(rows, Q, residual, trials.misfits, trials.ranks)
        beyond_replicates = p_values < false_alarms / rivals
    return Misfits(trials.terms, shares, beyond_noise, beyond_replicates)


def _try_terms(
    terms: Iterable[MissingTerm], weight: Floats, Q: Floats, residual: Floats
) -> _Trials:
    """Project the residuals on what each term adds to the model, whose orthonormal basis is Q."""
    m, n = Q.shape
    tried = []
    misfits = []
    ranks = []
    for term, added in _beyond_model(iter(terms), weight, Q):
        U = _basis(added)
        rank = U.shape[1]
        if 0 < rank <= (m - n) / _SPARE_ROWS_PER_COLUMN:
            tried.append(term)
            misfits.append(U @ (U.T @ residual))
            ranks.append(rank)
    return _Trials(tried, np.array(misfits), np.array(ranks))


def _beyond_model(
    terms: Iterator[MissingTerm], weight: Floats, Q: Floats
) -> Iterator[tuple[MissingTerm, Floats]]:
    """Each term, with the part of its columns that Q does not span. Q is read once for a batch."""
    while batch := list(islice(terms, _BATCH)):
        rows = np.vstack([term.columns.T for term in batch]) * weight.T
        rows -= rows @ Q @ Q.T
        first = 0
        for term in batch:
            last = first + term.columns.shape[1]
            yield term, rows[first:last].T
            first = last


def _basis(added: Floats) -> Floats:
    """An orthonormal basis of what columns of size about 1 were found to add to the model."""
    least_length = _SPANNED * math.sqrt(len(added))
    if added.shape[1] == 1:  # as most are, and they need no decomposition
        length = math.sqrt(np.vdot(added, added))
        return added / length if length > least_length else added[:, :0]
    U, singular_values, _ = np.linalg.svd(added, full_matrices=False)
    return U[:, singular_values > least_length]


def _p_values_given(
    further: Floats, terms: list[MissingTerm], weight: Floats, Q: Floats, residual: Floats
) -> Floats:
    """Each term's p-value once the model has these further columns."""
    p_values = np.ones(len(terms))
    if not terms:
        return p_values
    further = further / column_sizes(further)
    Q = np.column_stack([Q, _basis(further - Q @ (Q.T @ further))])
    residual = residual - Q @ (Q.T @ residual)
    for index, term in enumerate(terms):
        trial = _try_terms([term], weight, Q, residual)
        if trial.terms:
            p_values[index] = _p_values(residual, trial, Q.shape[1], in_order=True)[0]
    return p_values


def _p_values(residual: Floats, trials: _Trials, n: int, in_order: bool) -> Floats:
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

    inflation = np.ones(len(misfits))
    if in_order:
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
