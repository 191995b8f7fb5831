"""Laboratory tables with a known line, and how often learnt noise covers it."""

import math

import numpy as np
from scipy.signal import lfilter

import distprob as dp
from tests.noise.straight_line import X, holds


def wander(rng, rows, correlation):
    """A stationary first-order autoregression of variance 1."""
    white = rng.standard_normal(rows + 1000)
    return lfilter([math.sqrt(1 - correlation**2)], [1, -correlation], white)[1000:]


def estimate(x, noise, columns=None, samples=2000, **options):
    """The line X through x, with this noise and any further columns."""
    table = {"x": x, "y": X[0] + X[1] * x + noise, **(columns or {})}
    problem = dp.build_problem(table, target="y", regressors="x", intercept=True, **options)
    return dp.estimate(problem, seed=0, workers=0, samples=samples)


def half_widths(result):
    return (result.intervals.upper - result.intervals.lower) / 2


def assert_covers(trial, trials=60):
    """`trial` makes an estimate from a generator. The least is three standard errors under 0.9."""
    covered = np.mean([holds(trial(np.random.default_rng(seed))) for seed in range(trials)])
    assert covered >= 0.9 - 3 * math.sqrt(0.09 / trials)
