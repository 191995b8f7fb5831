import numpy as np
import pytest
from scipy import stats

import distprob as dp
from tests.problems import random_problem, simplex


def test_an_unknown_sigma_gives_each_students_interval():
    problem = random_problem(12, 3, noise=dp.Gaussian(None))
    fit, (squares,), *_ = np.linalg.lstsq(problem.A, problem.y)
    errors = np.sqrt(squares / 9 * np.diag(np.linalg.inv(problem.A.T @ problem.A)))
    intervals = dp.estimate(problem, 0.05, seed=0).intervals
    np.testing.assert_allclose(
        [intervals.lower, intervals.upper], stats.t(9, fit, errors).interval(0.95)
    )


@pytest.mark.parametrize("method", ["spsa", "exact"])
@pytest.mark.parametrize("epsilon", [0.1, 0.001])
def test_a_one_sided_component_gets_its_shortest_interval(method, epsilon):
    intervals = dp.estimate(simplex(4), epsilon, method=method, seed=0, tolerance=0.01).intervals
    held = stats.beta(1, 4).cdf(intervals.upper) - stats.beta(1, 4).cdf(intervals.lower)
    np.testing.assert_allclose(1 - held, epsilon, rtol=0.25)
    np.testing.assert_allclose(
        intervals.upper - intervals.lower, stats.beta(1, 4).isf(epsilon), rtol=0.045
    )


def test_a_narrow_component_has_its_own_width_and_equal_tails():
    intervals = dp.estimate(dp.Problem(np.diag([1, 1e4]), [0, 0], dp.Uniform(1)), seed=0).intervals
    np.testing.assert_allclose(-intervals.lower, [0.9, 0.9e-4], rtol=0.01)
    np.testing.assert_allclose(intervals.upper, [0.9, 0.9e-4], rtol=0.01)


def test_a_risk_too_small_to_sample_stays_within_the_worst_case():
    result = dp.estimate(simplex(3, np.diag([1, 1, 1e-3])), 1e-9, seed=0)
    assert np.all(result.intervals.upper <= result.worst_case.upper)
    assert np.all(result.intervals.upper >= np.array([1, 1, 1e-3]) * stats.beta(1, 3).isf(1e-9))
