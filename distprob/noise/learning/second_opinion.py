"""The learnt fit beside plain least squares.

A learnt fit is tighter because it trusts the edge or the lags that it found. If it lies farther
from the plain fit than that can explain, the trust was misplaced, and the plain fit is the safe
one. Probable outliers are left out of the plain fit, so they are no cause of disagreement.
"""

from dataclasses import dataclass

import numpy as np

from distprob.noise.learning.alternatives import Alternatives, Comparison, Fit, compare
from distprob.noise.learning.correlation import inflation
from distprob.noise.learning.linear_fits import plain_fit
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.structure import has_past_outputs
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

_LEAST_GAIN = 1.5  # in variance, for lags to be worth their risk along some direction
_SUGGESTIVE = 2.0  # standard errors
_FAR_APART = 10.0  # standard errors: with past outputs, a smaller difference is usual and expected


@dataclass(frozen=True)
class Opinion:
    """The error to add to every draw, if any, and the warning that explains it."""

    correction: Alternatives | None = None
    notices: tuple[Notice, ...] = ()


def second_opinion(posterior: Learnt, table: Floats) -> Opinion:
    """`table` is `[design, residual]` at the middle, with one spread and no outliers."""
    comparison = _beside_plain_fit(posterior, table)
    has_lags = bool(posterior.mixture.coordinates.lags)

    if has_lags and has_past_outputs(posterior.equations):
        # Here correlated noise biases least squares, so the plain fit is no safe answer either.
        if comparison.distance < _FAR_APART:
            return Opinion()
        return Opinion(notices=(_rivalry_notice(comparison),))
    everywhere = np.ones(len(comparison.gains), dtype=bool)
    if comparison.disagree:
        return Opinion(_plain_along(comparison, everywhere), (disagreement_notice(has_lags),))
    # Lags that alternate promise less error than white noise has, so a hint against them will do.
    if has_lags and inflation(posterior.start.partials) < 1 and comparison.distance > _SUGGESTIVE:
        return Opinion(_plain_along(comparison, everywhere))
    # Lags all but difference the rows, which magnifies any rounding, noise or delay in a slow
    # regressor. Along such a regressor they gain nothing, so the plain fit costs nothing there.
    no_gain = comparison.gains < _LEAST_GAIN
    if has_lags and no_gain.any():
        return Opinion(_plain_along(comparison, no_gain))
    return Opinion()


def if_spread_is_even(posterior: Learnt, table: Floats) -> Alternatives:
    """The error that makes a draw one of least squares, as often as the spread may be even.

    In a short record, a few rows agree by chance. A trend would let those settle the fit alone.
    `table` is `[design, residual]` at the middle, with its rows not weighted.
    """
    comparison = _beside_plain_fit(posterior, table)
    everywhere = np.ones(len(comparison.gains), dtype=bool)
    return _plain_along(comparison, everywhere, posterior.start.trend.chance_of_even)


def disagreement_notice(correlated: bool) -> Notice:
    cause = "the noise is lopsided or not of one kind, or the model lacks a term"
    if correlated:
        cause = "a regressor is itself noisy, rounded or delayed, or the model lacks a term"
    message = (
        "The fit under the learnt noise differs from least squares by more than chance or outliers "
        f"explain, as when {cause}. The intervals are therefore those of least squares, with the "
        "learnt noise's errors."
    )
    return Notice("second_opinion", message)


def _rivalry_notice(comparison: Comparison) -> Notice:
    message = (
        f"The coefficients lie {comparison.distance:.0f} standard errors from least squares'. The "
        "noise is correlated, and it and the past outputs can explain the same thing, so the "
        "coefficients may be far less certain than they seem. Raise --na until the noise is no "
        "longer correlated, or try --output-error."
    )
    return Notice("second_opinion", message)


def _beside_plain_fit(posterior: Learnt, table: Floats) -> Comparison:
    draws = posterior.draws[:, posterior.mixture.coordinates.model]
    learnt = Fit(np.zeros(draws.shape[1]), np.atleast_2d(np.cov(draws.T)))
    return compare(learnt, plain_fit(table, posterior.start.partials))


def _plain_along(comparison: Comparison, along: np.ndarray, chance: float = 1.0) -> Alternatives:
    return Alternatives.of([(chance, comparison.shift(along), comparison.excess_root(along))])
