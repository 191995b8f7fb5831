"""A spread that changes from row to row is found and named."""

import numpy as np
import pytest

import distprob as dp
from tests.noise.straight_line import X, design, fit, holds
from tests.problems import codes


def test_a_changing_spread_is_named():
    A = design(500)
    noise = fit(A, A @ X + np.random.default_rng(1).normal(0, np.exp(0.5 * A[:, 1]))).noise
    assert (noise.spread_follows, noise.spread_ratio) == ("x2", pytest.approx(np.e**2, rel=0.4))


def test_relative_noise_in_a_short_calibration():
    A = np.column_stack([np.ones(18), np.geomspace(1, 1e3, 18)])
    noises = np.random.default_rng(0).normal(1, 0.02, (10, 18))
    results = [fit(A, A @ X * noise, samples=2000) for noise in noises]
    assert all(result.noise.spread_ratio > 20 for result in results)
    assert sum(map(holds, results)) >= 7


def test_each_file_may_have_its_own_spread():
    rng = np.random.default_rng(0)
    records = [{"y": rng.normal(5, sigma, 60)} for sigma in (0.1, 2, 0.3)]
    result = dp.estimate(dp.build_problem(records, target="y", intercept=True), seed=0, workers=0)
    assert result.noise.spread_follows == "the file" and not codes(result) and holds(result, 5)
