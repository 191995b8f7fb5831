"""Any function of x as the target."""

import numpy as np
import pytest
from scipy import stats

import distprob as dp

SIGMA, ROWS = 0.5, 25
SPREAD = SIGMA / ROWS**0.5


@pytest.fixture(scope="module")
def level():
    """x is normal about 1, with the deviation SPREAD."""
    return dp.Problem(np.ones((ROWS, 1)), 1 + np.linspace(-0.8, 0.8, ROWS), dp.Gaussian(SIGMA))


def test_a_skewed_function_gets_the_shortest_interval(level):
    result = dp.estimate(level, function=lambda x: np.exp(5 * x), seed=0, tolerance=0.004)
    law, tails = stats.lognorm(5 * SPREAD, scale=np.exp(5)), np.linspace(0, 0.1, 2001)
    shortest = (law.ppf(tails + 0.9) - law.ppf(tails)).min() / 2
    assert result.radius == pytest.approx(shortest, abs=5 * result.radius_stderr)
    assert law.cdf(result.upper) - law.cdf(result.lower) == pytest.approx(0.9, abs=0.005)
    assert result.worst_case is None and result.not_finite == 0
    assert result.least_squares == pytest.approx(np.exp(5))


@pytest.mark.parametrize("noise", [dp.Uniform(1.0), dp.Uniform(None), dp.Adaptive()], ids=repr)
def test_a_linear_function_agrees_with_its_operator(noise):
    rng = np.random.default_rng(1)
    A, S = rng.standard_normal((60, 3)), rng.standard_normal((2, 3))
    y, options = A @ [1, 2, 3] + rng.uniform(-1, 1, 60), {"scale": "none", "tolerance": 0.005}
    linear = dp.estimate(dp.Problem(A, y, noise, S), seed=0, **options)
    mapped = dp.estimate(dp.Problem(A, y, noise), function=lambda x: x @ S.T, seed=1, **options)
    error = np.hypot(linear.radius_stderr, mapped.radius_stderr)
    assert mapped.radius == pytest.approx(linear.radius, abs=5 * error)


def cut_at(share):
    return lambda x: np.where(x > stats.norm.isf(share, 1, SPREAD), np.nan, x)


def test_values_that_are_not_finite_use_up_risk(level):
    with pytest.warns(dp.DistprobWarning, match="not_finite"):
        result = dp.estimate(level, function=cut_at(0.07), seed=0, tolerance=0.004)
    assert result.not_finite == pytest.approx(0.07, abs=0.01)
    shortest = SPREAD * (stats.norm.isf(0.07) + stats.norm.isf(0.03)) / 2
    assert result.radius == pytest.approx(shortest, abs=5 * result.radius_stderr)
    curve = dp.violation_curve(level, function=cut_at(0.07), radii=[100.0], seed=0)
    assert curve["violation"][0] == pytest.approx(0.07, abs=5 * curve["violation_stderr"][0])


def test_no_ball_exists_when_they_pass_the_risk(level):
    with pytest.raises(dp.UnboundedSetError, match="No interval exists"):
        dp.estimate(level, function=cut_at(0.15), seed=0)


@pytest.mark.parametrize(
    "function, said",
    [
        (3, "must be a function"),
        (lambda x: x[0], r"x\[:, j\]"),
        (lambda x: x[:, 4], "failed on an array"),
        (lambda x: x * 1j, "real numbers"),
        (lambda x: 0 * x, "nothing to estimate"),
    ],
)
def test_a_function_that_cannot_be_used_is_explained(level, function, said):
    with pytest.raises(dp.InputError, match=said):
        dp.estimate(level, function=function)


@pytest.mark.parametrize(
    "option", [{"method": "exact"}, {"method": "sdp"}, {"interpolatory": True}]
)
def test_methods_for_linear_targets_refuse(option):
    problem = dp.Problem(np.ones((5, 1)), np.linspace(0, 1, 5), dp.Uniform(1.0))
    with pytest.raises(dp.MethodError, match="not linear"):
        dp.estimate(problem, function=np.exp, **option)
