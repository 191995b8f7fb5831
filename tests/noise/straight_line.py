"""A straight line with known parameters, to which the tests of learnt noise add their noise."""

import numpy as np

import distprob as dp

X = np.array([1.0, 2.0])


def design(m, seed=0):
    return np.column_stack([np.ones(m), np.random.default_rng(seed).uniform(-2, 2, m)])


def fit(A, y, noise=None, **options):
    return dp.estimate(dp.Problem(A, y, noise), seed=0, workers=0, **options)


def holds(result, x=X):
    return bool(np.all((result.lower <= x) & (x <= result.upper)))
