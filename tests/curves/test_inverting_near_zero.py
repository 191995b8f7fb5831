"""A reading near the blank, on a curve through standards that span decades."""

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from tests.problems import codes

pytestmark = pytest.mark.filterwarnings("ignore::distprob.DistprobWarning")


@pytest.mark.parametrize("amounts", [[1, 3, 10, 30, 100, 300], [0, 1, 10, 100, 1e3, 1e4, 1e5]])
def test_a_lines_interval_reaches_below_zero(amounts):
    """The slope is all but certain, so the unknown is Gaussian."""
    x = np.array(amounts, dtype=float)
    y = 1 + 2 * x + np.random.default_rng(0).standard_normal(len(x))
    result = dp.fit({"x": x, "y": y}, "y = a + b*x", invert=[1.5], sigma=1.0, seed=0, workers=0)

    A = np.column_stack([np.ones(len(x)), x])
    intercept, slope = np.linalg.lstsq(A, y)[0]
    middle = (1.5 - intercept) / slope
    row = np.array([1, middle])
    error = np.sqrt(1 + row @ np.linalg.solve(A.T @ A, row)) / slope
    ends = (result.intervals.lower[0], result.intervals.upper[0])
    assert ends == pytest.approx(stats.norm(middle, error).interval(0.9), abs=0.05 * error)
    assert not {"not_finite", "open_end"} & set(codes(result))


def test_a_power_still_ends_at_zero():
    x = np.array([1, 3, 10, 30, 100, 300.0])
    y = 1 + 2 * x**0.8 + np.random.default_rng(0).standard_normal(len(x))
    result = dp.fit({"x": x, "y": y}, "y = a + b*x^c", invert=[1.5], sigma=1.0, seed=0, workers=0)
    assert "open_end" in codes(result)
    assert 0 < result.intervals.upper[0] < 3
