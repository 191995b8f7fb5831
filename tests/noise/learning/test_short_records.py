"""Plain Gaussian noise in a few rows, where least squares is exact and so is the oracle."""

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from tests.noise.straight_line import X, fit
from tests.noise.tables import half_widths


def line_through(x):
    return np.column_stack([np.ones(len(x)), x])


def student_intervals(A, y):
    """The centres and the half-widths of least squares' 90% intervals."""
    spare = len(A) - A.shape[1]
    center, (squares,), *_ = np.linalg.lstsq(A, y)
    errors = np.sqrt(np.diag(np.linalg.inv(A.T @ A)) * squares / spare)
    return center, stats.t(spare).ppf(0.95) * errors


def agreeing_by_chance():
    """Eight standards with noise of one size, of which the lowest three lie on a line."""
    A = line_through(np.arange(1.0, 9.0))
    return A, A @ X + np.array([1.0, 0.8, 0.5, -0.9, 0.9, -1.3, 1.0, -1.1])


def test_standards_that_agree_by_chance_do_not_settle_the_intercept():
    result = fit(*agreeing_by_chance())
    _, usual = student_intervals(*agreeing_by_chance())
    assert result.noise.spread_follows is None
    assert half_widths(result)[0] > 0.7 * usual[0]


def test_standards_that_agree_by_chance_do_not_make_new_readings_quiet():
    A, y = agreeing_by_chance()
    ask = {"predict": {"x": [1.0]}, "readings": True, "seed": 0, "workers": 0}
    learnt = dp.fit({"x": A[:, 1], "y": y}, "y = a + b*x", **ask)
    usual = dp.fit({"x": A[:, 1], "y": y}, "y = a + b*x", sigma="unknown", **ask)
    assert half_widths(learnt)[0] > 0.7 * half_widths(usual)[0]


@pytest.mark.long
def test_eight_standards_are_covered_within_three_points_of_least_squares():
    """Both methods see the same tables, so only those on which they differ add to the error."""
    A = line_through(np.arange(1.0, 9.0))
    lost = gained = 0
    for seed in range(400):
        y = A @ X + np.random.default_rng(seed).standard_normal(8)
        intervals = fit(A, y, samples=2048).intervals
        center, usual = student_intervals(A, y)
        is_held = intervals.lower[0] <= X[0] <= intervals.upper[0]
        is_usually_held = abs(center[0] - X[0]) <= usual[0]
        lost += is_usually_held and not is_held
        gained += is_held and not is_usually_held
    assert lost - gained <= 0.03 * 400 + 2 * np.sqrt(lost + gained)


def test_a_dozen_rows_cost_little_more_than_least_squares():
    A = line_through(np.repeat([0.5, 1, 2, 3, 4, 6], 2))
    ratios = []
    for seed in range(40):
        y = A @ X + np.random.default_rng(seed).standard_normal(12)
        ratios.append(half_widths(fit(A, y, samples=4096)) / student_intervals(A, y)[1])
    assert 1 < np.median(ratios) < 1.12
