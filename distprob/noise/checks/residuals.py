"""Tests of residuals against a stated law, and what a failure means for the radius."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from distprob.errors import plural
from distprob.models.equations import Equations
from distprob.results.notice import Notice
from distprob.support.arrays import TINY, Floats

_MOST_LAGS = 10  # that are tested for correlation
_ROWS_PER_LAG = 5  # a shorter record is tested at fewer lags
_CORRELATED = 0.03  # less than this at every lag hardly changes a radius, however certain it is
# Rounded data give levels of exactly 0 or 1, which should not decide a test. So levels are kept
# this far from the ends, divided by the number of rows.
_FROM_ZERO = 1e-3
_FROM_ONE = 1e-9
_LEAST_STATISTIC = 0.1  # the asymptotic p-value passes 1 well before the statistic falls to this


@dataclass(frozen=True)
class Finding:
    """One way in which the residuals contradict the law."""

    seen: str  # completes the sentence "They ..."
    # From -3 to 3: positive if the radius is likely too small, and negative if too large. Of
    # several findings, the one whose weight is greatest in size decides.
    weight: int


class Outcome(NamedTuple):
    """A test's p-value, and what to report if that is too small."""

    p_value: float
    finding: Finding


def objection(findings: list[Finding]) -> list[Notice]:
    """One warning that reports all the findings, or none if there are none.

    Its remedy holds whatever the true noise is, so following it cannot do harm.
    """
    if not findings:
        return []
    seen = ", and they ".join(finding.seen for finding in findings)
    deciding_weight = max((finding.weight for finding in findings), key=abs)
    verdict = "narrow" if deciding_weight > 0 else "wide"
    message = (
        f"The residuals contradict the stated noise: they {seen}. "
        f"The intervals are likely too {verdict}. "
        "Leave out the noise flags, and the noise is learnt from the data."
    )
    return [Notice("noise_model", message)]


def uniformity(levels: Floats) -> float:
    """The p-value of Anderson and Darling's test that the levels are uniform on [0, 1].

    For m sorted levels u, the statistic is `S = -m - sum((2 i - 1) / m * log(u[i] (1 - u[-i])))`,
    with i from 1. The p-value is its upper tail's asymptote, `sqrt(3 / (pi S)) exp(-S)`.
    """
    m = len(levels)
    ordered = np.sort(levels).clip(_FROM_ZERO / m, 1 - _FROM_ONE / m)
    weights = np.arange(1, 2 * m, 2) / m
    statistic = -m - weights @ np.log(ordered * (1 - ordered[::-1]))
    tail = math.sqrt(3 / (math.pi * max(statistic, _LEAST_STATISTIC))) * math.exp(-statistic)
    return min(1.0, tail)


def whiteness(values: Floats, equations: Equations) -> Outcome:
    """Test the residuals of the first rows for correlation, and report the strongest one.

    This is Box and Pierce's portmanteau test: the sum over the lags of `pairs * correlation^2` is
    chi-squared. Rows are paired only within a record, and by their times if they have any.
    """
    standardised = values - values.mean()
    standardised /= math.sqrt(standardised @ standardised / len(values)) or 1.0
    correlations = {}
    statistic = 0.0
    for lag in range(1, min(_MOST_LAGS, len(values) // _ROWS_PER_LAG) + 1):
        earlier, paired = equations.earlier(lag, len(values))
        pairs = int(paired.sum())
        if pairs:
            correlations[lag] = float(standardised[paired] @ standardised[earlier[paired]]) / pairs
            statistic += pairs * correlations[lag] ** 2

    lag = max(correlations, key=lambda lag: abs(correlations[lag]), default=1)
    strongest = correlations.get(lag, 0.0)
    p_value = 1.0
    if abs(strongest) > _CORRELATED:
        p_value = float(special.chdtrc(len(correlations), statistic))

    seen = f"are correlated in time ({strongest:+.2f} at {lag} {plural(lag, 'step')})"
    alternating = lag == 1 and strongest < 0  # such noise averages out faster than white noise
    return Outcome(p_value, Finding(seen, weight=-1 if alternating else 2))


def kurtosis(values: Floats) -> float:
    """The kurtosis about 0. It is 1.8 for uniform noise, 2.4 for triangular and 3 for Gaussian."""
    largest = np.abs(values).max() or 1.0
    squares = (values / largest) ** 2
    fourth_moment = squares @ squares / len(values)
    return float(fourth_moment / max(squares.mean() ** 2, TINY))
