import numpy as np
import pytest
from scipy import stats

import distprob as dp
from distprob.search.bisection import smallest_ball
from distprob.search.domain import Anywhere
from tests.problems import assert_near, simplex


@pytest.mark.parametrize("guess", [0.2, 3, 40])
def test_the_search_finds_a_known_optimum_from_a_poor_start(guess):
    best = np.array([0.8, -1.0, 0.5])

    def oracle(centers, radii):
        return 1 - (
            stats.norm.cdf(centers - best + radii[:, None])
            - stats.norm.cdf(centers - best - radii[:, None])
        ).prod(axis=1)

    domain = Anywhere(np.ones(3), np.eye(3), np.zeros((0, 3)))
    center, radius = smallest_ball(
        oracle, domain, np.zeros((1, 3)), guess, 0.1, np.random.default_rng(0)
    )
    np.testing.assert_allclose(center, best, atol=0.03)
    assert radius == pytest.approx(stats.norm.ppf((1 + 0.9 ** (1 / 3)) / 2), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_spsa_reaches_the_exact_optimum_on_tilted_simplices(seed):
    """No face of these sets is parallel to the cube's, so only the search can find the centre."""
    problem = simplex(4, np.eye(4) + 0.12 * np.random.default_rng(seed).standard_normal((4, 4)))
    exact = dp.estimate(problem, method="exact")
    z = dp.sample(problem, 50_000, seed=0) @ problem.operator.T
    assert np.quantile(np.abs(z - exact.mean).max(axis=2), 0.9) > 1.1 * exact.radius
    assert_near(dp.estimate(problem, seed=seed), exact.radius, slack=0.004)
