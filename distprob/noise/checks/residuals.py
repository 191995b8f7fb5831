"""Tests of residuals against a stated law, and what a failure means for the radius."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from distprob.models.equations import Equations
from distprob.results.notice import Notice
from distprob.support.arrays import TINY, Floats

_LAGS, _ROWS_PER_LAG = 10, 5
_CORRELATED = 0.03  # less than this at every lag hardly changes a radius, however certain it is
_ENDS = 1e-3, 1e-9  # over the rows: rounded data give levels of 0 or 1, which should not decide
_LEAST_STATISTIC = 0.1  # the asymptote is 1 well before this


@dataclass(frozen=True)
class Finding:
    """`weight` is positive where the radius is likely too small. The greatest in size decides."""

    seen: str
    weight: int


def objection(findings: list[Finding]) -> list[Notice]:
    """The one remedy holds whatever the true noise is, so following it cannot do harm."""
    if not findings:
        return []
    verdict = "small" if max((f.weight for f in findings), key=abs) > 0 else "large"
    message = (
        "The residuals contradict the stated noise: they "
        f"{', and they '.join(f.seen for f in findings)}. The radius is likely too {verdict}. "
        "Leave out the noise flags, and the noise is learnt from the data."
    )
    return [Notice("noise_model", message)]


def uniformity(levels: Floats) -> float:
    """The p-value of Anderson and Darling's test, by its upper tail's asymptote."""
    m = len(levels)
    ordered = np.sort(levels).clip(_ENDS[0] / m, 1 - _ENDS[1] / m)
    weights = np.arange(1, 2 * m, 2) / m
    statistic = -m - weights @ np.log(ordered * (1 - ordered[::-1]))
    return min(
        1.0, math.sqrt(3 / (math.pi * max(statistic, _LEAST_STATISTIC))) * math.exp(-statistic)
    )


def whiteness(values: Floats, equations: Equations) -> tuple[float, Finding]:
    """The p-value of a portmanteau test on rows in their order, and the strongest correlation."""
    centred = values - values.mean()
    centred /= math.sqrt(centred @ centred / len(centred)) or 1.0
    found, statistic = {}, 0.0
    for lag in range(1, min(_LAGS, len(values) // _ROWS_PER_LAG) + 1):
        earlier, paired = equations.earlier(lag, len(values))
        if pairs := int(paired.sum()):
            found[lag] = float(centred[paired] @ centred[earlier[paired]]) / pairs
            statistic += pairs * found[lag] ** 2
    lag = max(found, key=lambda lag: abs(found[lag]), default=1)
    strongest = found.get(lag, 0.0)
    seen = f"are correlated in time ({strongest:+.2f} at {lag} step{'s' * (lag > 1)})"
    chance = float(special.chdtrc(len(found), statistic)) if abs(strongest) > _CORRELATED else 1.0
    return chance, Finding(seen, -1 if lag == 1 and strongest < 0 else 2)


def kurtosis(values: Floats) -> float:
    """1.8 for uniform noise, 2.4 for triangular and 3 for Gaussian."""
    squares = (values / (np.abs(values).max() or 1.0)) ** 2
    return float(squares @ squares / len(values) / max(squares.mean() ** 2, TINY))
