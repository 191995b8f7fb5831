"""Problems with known answers, and oracles that share no code with the product."""

import numpy as np
from scipy.optimize import linprog

import distprob as dp
from tests.documents import ROOT

FIR = [ROOT / "examples/fir.csv", "--target", "y", "--inputs", "u", "--nb", 2, "--nk", 0]
PAPER_S = np.array([[-5, 10, -7, 0, 0], [3, -4, 7, 0, 0], [2, 6, 4, 0, 0]])


def simplex(n, operator=None):
    """x >= 0 and sum(x) <= 1."""
    return dp.Problem(
        np.vstack([np.eye(n), np.ones(n)]), np.full(n + 1, 0.5), dp.Uniform(0.5), operator
    )


def simplex_radius(n, epsilon):
    """The best cube is [0, 2r]^n. For r >= 1/4 it cuts off n disjoint corners."""
    from math import comb

    from scipy.optimize import brentq

    def risk(r):
        return sum(
            (-1) ** (k + 1) * comb(n, k) * max(1 - 2 * k * r, 0) ** n for k in range(1, n + 1)
        )

    return brentq(lambda r: risk(r) - epsilon, 0.4 / n, 0.5, xtol=1e-15)


def random_problem(m, n, seed=0, noise=None, **options):
    """Gaussian regressors, all true parameters 1, and noise within 1."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    return dp.Problem(A, A.sum(axis=1) + rng.uniform(-1, 1, m), noise or dp.Uniform(1), **options)


def paper_fir():
    return dp.build_problem(FIR[0], target="y", inputs="u", nb=2, nk=0, bound=0.5)


def paper_five():
    rng = np.random.default_rng(5)
    A = np.round(20 * rng.random((150, 5)) - 10)
    return dp.Problem(A, A.sum(axis=1) + rng.uniform(-5, 5, 150), dp.Uniform(5), PAPER_S)


def linprog_box(problem, operator=None):
    A, y, bound = problem.A, problem.y, problem.noise.bound
    C, d = problem.constraints
    G, h = np.vstack([A, -A, C]), np.concatenate([y + bound, bound - y, d])
    S = problem.operator if operator is None else operator
    return [
        np.array([sign * linprog(sign * row, G, h, bounds=(None, None)).fun for row in S])
        for sign in (1, -1)
    ]


def ball_noise(rng, m, p):
    """Uniform in the unit lp ball, by Barthe, Guédon, Mendelson and Naor's construction."""
    g = rng.gamma(1 / p, size=m)
    return rng.choice([-1, 1], m) * (g / (g.sum() + rng.exponential())) ** (1 / p)


def rejection_sample(problem, lower, upper, count, seed=0):
    """The consistent ones among `count` points of a box."""
    x = np.random.default_rng(seed).uniform(lower, upper, (count, len(lower)))
    C, d = problem.constraints
    residual = (problem.y - x @ problem.A.T) / problem.noise.bound
    return x[
        (np.linalg.norm(residual, problem.noise.norm, axis=1) <= 1) & (x @ C.T <= d).all(axis=1)
    ]


def codes(result):
    return [notice.code for notice in result.warnings]


def assert_near(result, radius, slack=0.0):
    """Within four standard errors, plus a share of the radius allowed for the centre's search."""
    error = 4 * result.radius_stderr + 1e-9 * radius
    assert -error <= result.radius - radius <= error + slack * radius, (result, radius)
