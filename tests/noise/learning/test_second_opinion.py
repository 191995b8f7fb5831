"""The learnt fit beside least squares."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

import distprob as dp
from distprob.noise.learning.linear_fits import plain_fit
from tests.noise.straight_line import X, design, fit
from tests.noise.tables import assert_covers, estimate, half_widths, wander
from tests.problems import codes


def test_the_plain_fits_errors_under_a_lag_are_the_sandwich():
    m = 600
    table = np.column_stack([np.ones(m), design(m)[:, 1], wander(np.random.default_rng(0), m, 0.7)])
    solver = np.linalg.pinv(table[:, :2])
    variance = np.var(table[:, 2] - table[:, :2] @ solver @ table[:, 2], ddof=2)
    expected = variance * solver @ toeplitz(0.7 ** np.arange(m)) @ solver.T
    covariance = plain_fit(table, np.array([0.7])).covariance
    assert np.diag(covariance) == pytest.approx(np.diag(expected), rel=0.02)


def test_an_edge_that_lopsided_noise_does_not_centre_on_is_overruled():
    rng = np.random.default_rng(0)
    y = 5 + rng.triangular(-1, 1, 1, 3000)
    result = fit(np.ones(3000), y)
    assert result.lower[0] < y.mean() < result.upper[0]
    assert "second_opinion" in codes(result)


def test_outliers_are_no_cause_of_disagreement():
    A = design(300)
    rng = np.random.default_rng(1)
    assert not codes(fit(A, A @ X + rng.uniform(-1, 1, 300) + 50 * (rng.random(300) < 0.1)))


def test_lags_keep_their_gain_along_a_fast_regressor():
    rng = np.random.default_rng(0)
    result = estimate(rng.standard_normal(500), wander(rng, 500, 0.9))
    assert half_widths(result)[1] < 0.5 * 1.645 / np.sqrt(500)


@pytest.mark.long
def test_noise_in_a_slow_regressor_does_not_shrink_its_slope():
    def trial(rng):
        x = 4 * np.cos(np.arange(400) / 20 + rng.uniform(0, 6))
        error_in_x = 0.08 * rng.standard_normal(400)
        return estimate(x + error_in_x, 0.5 * wander(rng, 400, 0.85) - X[1] * error_in_x)

    assert_covers(trial)


@pytest.mark.parametrize("size", [1, 100, 10_000])
def test_wamplers_polynomials_hold_their_certified_values(size):
    """NIST's Wampler3 to Wampler5. Their errors alternate, and every coefficient is 1."""
    x = np.arange(21.0)
    errors = np.where(x % 2, -2048.0, 2048.0)
    errors[::4] = [759, 2523, 1838, 1838, 2523, 759]
    table = {"x": x, "y": np.polyval(np.ones(6), x) + size * errors}
    problem = dp.build_problem(table, target="y", intercept=True, degree=5)
    result = dp.estimate(problem, seed=0, workers=0, samples=2000)
    assert np.all((result.lower < 1) & (result.upper > 1))
