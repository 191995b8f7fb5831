import math

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from tests.problems import assert_near, random_problem, simplex, simplex_radius


@pytest.mark.parametrize(("n", "epsilon"), [(1, 0.1), (3, 0.5), (8, 0.1), (2, 0.99), (4, 1e-3)])
def test_cube(n, epsilon):
    result = dp.estimate(dp.Problem(np.eye(n), np.arange(n), dp.Uniform(2)), epsilon, seed=0)
    assert_near(result, 2 * (1 - epsilon) ** (1 / n))
    assert result.radius_stderr <= 0.002 * result.radius
    np.testing.assert_allclose(result.mean, np.arange(n), atol=0.06)
    assert result.average_radius == pytest.approx((4 * n / 3) ** 0.5, rel=0.02)


@pytest.mark.parametrize("n", [2, 5, 10, 20])
def test_simplex_in_skewed_coordinates(n):
    rng = np.random.default_rng(n)
    T = np.linalg.qr(rng.standard_normal((n, n)))[0] * np.geomspace(1e-3, 1e3, n)
    plain = simplex(n)
    result = dp.estimate(dp.Problem(plain.A @ T, plain.y, plain.noise, T), seed=0)
    assert_near(result, simplex_radius(n, 0.1), slack=0.002)
    np.testing.assert_allclose(result.center, result.radius, rtol=0.03)


def test_dependent_and_zero_rows_of_the_operator_are_ordinary():
    S = np.vstack([np.eye(3), np.eye(3), -np.eye(3), 0.5 * np.eye(3), np.zeros(3)])
    assert_near(dp.estimate(simplex(3, S), seed=0), simplex_radius(3, 0.1), slack=0.003)


@pytest.mark.parametrize("p", [1, 1.5, 2, 3])
def test_a_ball_in_its_own_norm(p):
    result = dp.estimate(dp.Problem(np.eye(4), np.ones(4), dp.Uniform(2, norm=p)), norm=p, seed=0)
    assert_near(result, 2 * 0.9**0.25, slack=0.002)
    assert result.closed_form == (p == 2)


def test_a_weighted_ball_is_centred_on_weighted_least_squares():
    root = np.random.default_rng(1).standard_normal((12, 12))
    problem = random_problem(12, 3, noise=dp.Uniform(20, weight=root.T @ root), keep="x1")
    fit, (squares,), *_ = np.linalg.lstsq(root @ problem.A, root @ problem.y)
    reach = ((400 - squares) * np.linalg.inv(problem.A.T @ root.T @ root @ problem.A)[0, 0]) ** 0.5
    result = dp.estimate(problem)
    assert result.center[0] == pytest.approx(fit[0])
    assert result.worst_case.radius == pytest.approx(reach)
    assert result.radius == pytest.approx(reach * stats.beta(0.5, 2).ppf(0.9) ** 0.5)


def test_gauss_markov_with_a_covariance_and_a_mean():
    covariance = 0.6 ** np.abs(np.subtract.outer(range(15), range(15)))
    mean = np.linspace(0, 3, 15)
    problem = random_problem(15, 2, noise=dp.Gaussian(covariance=covariance, mean=mean))
    weighted = np.linalg.solve(covariance, problem.A)
    spread = np.linalg.inv(problem.A.T @ weighted)
    result = dp.estimate(problem, norm=2, seed=0)
    np.testing.assert_allclose(result.center, spread @ weighted.T @ (problem.y - mean))
    assert result.average_radius == pytest.approx(spread.trace() ** 0.5)
    assert result.gaussian_bound == pytest.approx((2 * math.log(50) * spread.trace()) ** 0.5)
    assert result.worst_case is None and result.radius < result.gaussian_bound
    # In the plane, the squared length over its value along one direction is chi-squared.
    angles = np.linspace(0, np.pi, 2000, endpoint=False)
    along = np.linalg.eigvalsh(spread) @ [np.cos(angles) ** 2, np.sin(angles) ** 2]
    assert np.exp(-(result.radius**2) / (2 * along)).mean() == pytest.approx(
        0.1, abs=4 * result.violation_stderr
    )


@pytest.mark.parametrize("epsilon", [0.1, 1e-12])
def test_gaussian_closed_forms(epsilon):
    problem = dp.Problem(np.eye(4), np.ones(4), dp.Gaussian(2))
    component_risk = -math.expm1(math.log1p(-epsilon) / 4)
    assert dp.estimate(problem, epsilon).radius == pytest.approx(
        2 * stats.norm.isf(component_risk / 2)
    )
    assert dp.estimate(problem, epsilon, norm=2).radius == pytest.approx(
        2 * stats.chi(4).isf(epsilon)
    )


def test_an_unknown_sigma_gives_students_interval():
    y = np.random.default_rng(0).normal(size=7)
    result = dp.estimate(dp.Problem(np.ones(7), y, dp.Gaussian(None)))
    np.testing.assert_allclose(
        [result.lower[0], result.upper[0]], stats.ttest_1samp(y, 0).confidence_interval(0.9)
    )
    assert result.noise_scale.upper == pytest.approx(
        y.std(ddof=1) * (6 / stats.chi2(6).ppf(0.05)) ** 0.5
    )


@pytest.mark.parametrize("m", [2, 3, 12, 5000])
def test_an_unknown_bound_around_a_level(m):
    y = np.random.default_rng(m).uniform(-1, 1, m)
    result = dp.estimate(dp.Problem(np.ones(m), y, dp.Uniform(None)), seed=0, tolerance=0.005)
    assert_near(result, np.ptp(y) / 2 * (0.1 ** (-1 / (m - 1)) - 1), slack=0.002)
    assert (result.mean is None, result.average_radius is None) == (m <= 2, m <= 3)
    gap = np.ptp(y) / 2 * (1 / stats.beta(m - 1, 2).median() - 1)
    assert result.noise_scale.value - np.ptp(y) / 2 == pytest.approx(gap, rel=0.03)


def test_automatic_scale_gives_each_component_its_own_width():
    problem = dp.Problem(np.diag([1, 1e6]), [0, 0], dp.Uniform(1))
    result = dp.estimate(problem, scale="auto", seed=0)
    np.testing.assert_allclose(result.scale, np.array([1, 1e-6]) / 3**0.5, rtol=0.01)
    np.testing.assert_allclose(
        (result.upper - result.lower) / 2, np.array([1, 1e-6]) * 0.9**0.5, rtol=0.01
    )


@pytest.mark.parametrize("method", ["exact", "cylinder"])
@pytest.mark.parametrize(
    ("problem", "ball", "expected"),
    [
        (simplex(4), {}, 1 / 24),
        (simplex(3), {"center": [0.3, 0.3, 0.3], "radius": 0.3}, (1 - 3 * 0.4**3) / 6),
        (simplex(3, [[2, 0, 0]]), {"center": [0.5], "radius": 0.5}, (1 - 0.5**3) / 6),
        (
            dp.Problem(np.diag([1, 2, 4]), [5, 5, 5], dp.Uniform(2)),
            {"center": [5, 2.5, 1.25], "radius": 0.4, "norm": 1},
            0.8**3 / 6,
        ),
        (dp.Problem(2 * np.eye(3), [0, 0, 0], dp.Uniform(2, norm=2)), {}, 4 * math.pi / 3),
        (
            dp.Problem(np.eye(3), [0, 0, 0], dp.Uniform(1, norm=2)),
            {"center": [0, 0, 0], "radius": 0.5, "norm": 2},
            math.pi / 6,
        ),
        (dp.Problem(np.eye(3), [0, 0, 0], dp.Uniform(1, norm=1)), {}, 8 / 6),
    ],
)
def test_volumes(method, problem, ball, expected):
    volume = dp.volume(problem, **ball, method=method, seed=0)
    assert volume.value == pytest.approx(expected, rel=1e-7, abs=4 * volume.stderr)
    assert volume.stderr <= 0.003 * expected


@pytest.mark.parametrize("epsilon", [0.99, 0.1, 1e-9])
def test_correlated_gaussians_at_any_risk(epsilon):
    """|w1| + |w2| is sqrt(2) times the max norm of the same pair turned by 45 degrees."""
    result = dp.estimate(dp.Problem(np.eye(2), [0, 0], dp.Gaussian(1)), epsilon, norm=1, seed=0)
    assert_near(result, 2**0.5 * stats.norm.isf(-math.expm1(math.log1p(-epsilon) / 2) / 2))
    assert not result.closed_form and result.samples < 10**5
