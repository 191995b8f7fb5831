import numpy as np
import pytest

import distprob as dp
from tests.problems import random_problem, simplex


@pytest.mark.parametrize("n", [2, 3, 5])
@pytest.mark.parametrize("norm", [1, 2, 3])
def test_a_cubes_ball_reaches_its_corners(n, norm):
    worst = dp.worst_case(dp.Problem(np.eye(n), np.arange(n), dp.Uniform(2)), norm=norm)
    assert worst.exact
    assert worst.radius == pytest.approx(2 * n ** (1 / norm), rel=1e-6)


@pytest.mark.parametrize("n", [2, 3, 6])
def test_the_circumscribed_ball_of_a_simplex(n):
    worst = dp.worst_case(simplex(n), norm=2)
    assert worst.exact
    assert worst.radius == pytest.approx((1 - 1 / n) ** 0.5, rel=1e-6)
    np.testing.assert_allclose(worst.center, 1 / n, atol=1e-3)


def test_an_ellipsoid_is_centred_on_least_squares():
    problem = random_problem(20, 3, noise=dp.Uniform(4, norm=2))
    fit, (squares,), _, strength = np.linalg.lstsq(problem.A, problem.y)
    worst = dp.worst_case(problem, norm=2)
    np.testing.assert_allclose(worst.center, fit)
    assert worst.radius == pytest.approx((16 - squares) ** 0.5 / strength[-1])


def test_an_intractable_case_is_a_labelled_bound():
    worst = dp.worst_case(simplex(12), norm=2)
    assert not worst.exact
    vertices = np.vstack([np.eye(12), np.zeros(12)])
    distances = np.linalg.norm(vertices - worst.center, axis=1)
    assert distances.max() <= worst.radius * (1 + 1e-9)
    assert "at most" in dp.estimate(simplex(12), norm=2, tolerance=0.05).summary()


def test_unbounded_noise_has_no_worst_case():
    with pytest.raises(dp.InputError, match="known bound"):
        dp.worst_case(random_problem(9, 2, noise=dp.Gaussian(1)))
