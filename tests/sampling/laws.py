"""Tests of draws against a law."""

import numpy as np
from scipy import stats

LEVEL = 1e-4


def fits_simplex(x):
    """The least p-value, corrected, of the coordinates' and the sum's laws."""
    x, n = x[:, ::8].reshape(-1, x.shape[2]), x.shape[2]
    tests = [stats.kstest(column, stats.beta(1, n).cdf) for column in (*x.T, 1 - x.sum(axis=1))]
    return min(test.pvalue for test in tests) * len(tests)


def same_law(x, reference):
    thinned = x[:, ::8].reshape(-1, x.shape[2])
    directions = np.random.default_rng(0).standard_normal((6, x.shape[2])) / reference.std(axis=0)
    return 6 * min(stats.ks_2samp(thinned @ d, reference @ d).pvalue for d in directions)
