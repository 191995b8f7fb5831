"""The sentences in which an estimate is put."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from distprob.errors import listing
from distprob.results.estimate_table import interval_texts, marginal_intervals
from distprob.results.formatting import percent
from distprob.support.arrays import TINY

if TYPE_CHECKING:
    from distprob.results.estimate import Estimate

_LEAST_PERCENT_RISK = 1e-9  # below this, the percentage 1 - epsilon has too many nines to read
_STRONG = 0.9  # a correlation from this size on is worth knowing of
_MOST_CORRELATED = 12  # components: more are a band, whose neighbours are always correlated
_PAIRS_LISTED = 3
_HARDLY_WIDER = 1.05  # a smaller factor would be written as 1.0


def promise(result: Estimate) -> str:
    """Say what the ball holds, and with what probability."""
    noise_was_learnt = result.noise is not None and result.noise.shape != "as stated"
    opening = "With" if noise_was_learnt else "If the noise is as stated, then with"
    return f"{opening} probability {_chance(result)} {_claim(result)}."


def _chance(result: Estimate) -> str:
    chance = percent(1 - result.epsilon)
    if result.epsilon < _LEAST_PERCENT_RISK:
        chance = f"1 - {result.epsilon:g}"
    return chance if result.confidence is None else f"at least {chance}"


def _claim(result: Estimate) -> str:
    count = len(result.names)
    is_scaled = not np.all(result.scale == 1)
    everything = "both values" if count == 2 else f"all {count} values"
    if is_scaled and count == 1:
        name = (result.labels or result.names)[0]
        return f"{name} lies in its interval, {interval_texts(result)[0]}"
    if is_scaled and math.isinf(result.norm):
        return f"each value lies in its own interval{_widening(result, everything)}"

    reach = f"within {result.radius:.4g}" + (" standard deviations" if is_scaled else "")
    if count == 1:
        claim = f"{(result.labels or result.names)[0]} lies {reach} of its estimate"
    elif math.isinf(result.norm):
        claim = f"{everything} lie {reach} of their estimates at once"
    else:
        claim = f"the true values lie {reach} of the estimate in the l{result.norm:g} norm"
    if result.worst_case is None:
        return claim
    bound = "" if result.worst_case.exact else "at most "
    return f"{claim}. For certainty, that distance grows to {bound}{result.worst_case.radius:.4g}"


def _widening(result: Estimate, everything: str) -> str:
    lower, upper = marginal_intervals(result)
    with np.errstate(all="ignore"):
        ratios = (result.upper - result.lower) / (upper - lower)
    ratios = ratios[np.isfinite(ratios)]
    if not len(ratios):
        return ""
    factor = max(float(np.median(ratios)), 1.0)
    if factor < _HARDLY_WIDER:
        return f". To hold {everything} at once, they need hardly be wider"
    return f". To hold {everything} at once, they must be about {factor:.1f} times as wide"


def about_new_outliers(result: Estimate) -> str:
    """Say whether the intervals allow for outliers among the new readings."""
    if result.outlier_allowance:
        return (
            "The intervals allow for outliers like those in the data, in "
            f"{100 * result.outlier_allowance:.2g}% of new readings. For ordinary readings "
            "alone, leave the outliers out with --exclude-rows."
        )
    refusal = "The intervals do not allow for outliers among new readings"
    if result.noise is None or result.noise.shape == "assumed Gaussian":
        return f"{refusal}."
    return f"{refusal}, since the data show none."


def about_fit(result: Estimate) -> list[str]:
    """Compare with least squares, give the goodness of fit, and name strong correlations."""
    sentences = []
    if result.quality is not None:
        sentences = [result.quality.comparison(), result.quality.summary(result.target_unit or "")]
    return [sentence for sentence in (*sentences, _about_correlations(result)) if sentence]


def _about_correlations(result: Estimate) -> str | None:
    covariance = result.covariance
    if covariance is None or len(covariance) > _MOST_CORRELATED or result.labels:
        return None
    if result.dynamics is not None and any(" at " in name for name in result.names):
        return None  # the points of a response
    with np.errstate(all="ignore"):
        deviations = np.sqrt(np.diag(covariance)) + TINY
        correlations = np.nan_to_num(np.triu(covariance / deviations / deviations[:, None], 1))
    strong = np.argwhere(np.abs(correlations) >= _STRONG).tolist()
    strong.sort(key=lambda pair: -abs(correlations[tuple(pair)]))
    names = result.names
    pairs = [f"{names[i]} and {names[j]} ({correlations[i, j]:+.3f})" for i, j in strong]
    return f"Strongly correlated: {listing(pairs, _PAIRS_LISTED)}." if pairs else None
