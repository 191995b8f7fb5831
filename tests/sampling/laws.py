"""Tests of draws against a law. The draws x are shaped (chains, draws, n)."""

import numpy as np
from scipy import stats

LEVEL = 1e-4  # a p-value below this rejects the law
_THINNING = 8  # draws this far apart are as good as independent
_DIRECTIONS = 6  # along which two samples are compared


def fits_simplex(x):
    """The p-value that x is uniform on the unit simplex, with Bonferroni's correction.

    Each coordinate, and one less their sum, then has the law Beta(1, n).
    """
    points = _thinned(x)
    law = stats.beta(1, points.shape[1])
    columns = [*points.T, 1 - points.sum(axis=1)]
    return len(columns) * min(stats.kstest(column, law.cdf).pvalue for column in columns)


def same_law(x, reference):
    """The p-value that x has the law of the reference's rows, with Bonferroni's correction."""
    points = _thinned(x)
    rng = np.random.default_rng(0)
    directions = rng.standard_normal((_DIRECTIONS, x.shape[2])) / reference.std(axis=0)
    tests = [stats.ks_2samp(points @ direction, reference @ direction) for direction in directions]
    return _DIRECTIONS * min(test.pvalue for test in tests)


def _thinned(x):
    return x[:, ::_THINNING].reshape(-1, x.shape[2])
