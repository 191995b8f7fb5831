"""How many correlated rows tell as much of a spread as one independent row.

Correlation multiplies the variance of a mean square by 1 plus the sum of one row's squared
correlations with all the others. Those are judged from the residuals' signs, which no spread
affects. For Gaussian noise, signs that correlate by c mean a correlation of `sin(pi c / 2)`.
"""

import math

import numpy as np

from distprob.support.arrays import Floats, Ints

_MOST_LAGS = 100  # over which correlation is summed
_LEAST_ERRORS = 1.5  # standard errors: the sum ends at the first lag whose correlation is smaller


def redundancy_in_time(signs: Floats) -> float:
    m = len(signs)
    total = 1.0
    for lag in range(1, min(_MOST_LAGS, m // 4) + 1):
        agreement = float(signs[lag:] @ signs[:-lag]) / (m - lag)
        if abs(agreement) * math.sqrt(m) < _LEAST_ERRORS:
            break
        total += 2 * _correlation(agreement) ** 2
    return total


def redundancy_in_groups(signs: Floats, labels: Ints) -> float:
    """Any two rows of a group are taken to correlate alike."""
    _, of_row, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    pairs = float(sizes @ (sizes - 1.0))
    if not pairs:
        return 1.0
    sums = np.bincount(of_row, signs)
    agreement = max(float(sums @ sums - signs @ signs) / pairs, 0.0)
    return 1 + pairs / len(signs) * _correlation(agreement) ** 2


def _correlation(agreement: float) -> float:
    return math.sin(math.pi * agreement / 2)
