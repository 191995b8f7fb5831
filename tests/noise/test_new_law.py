"""The law that CONTRIBUTING.md shows, against quadrature."""

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from distprob.noise import choice
from distprob.runs.stored_problem import problem_tables, stored_problem
from tests.documents import ROOT, blocks
from tests.noise.laplace import Laplace
from tests.problems import assert_near, codes, random_problem

Y = np.array([0.3, -1.2, 0.1, 4.0, 0.6])


def quadrature(low=-np.inf):
    grid = np.linspace(-10, 14, 240_001)
    mass = np.cumsum(np.exp(-np.abs(Y - grid[:, None]).sum(axis=1) / 2) * (grid >= low))
    return grid, mass / mass[-1]


def test_the_guide_shows_this_law():
    code = (ROOT / "tests/noise/laplace.py").read_text()
    assert code in [block.code for block in blocks("CONTRIBUTING.md")]
    assert len(code.splitlines()) < 60


@pytest.mark.parametrize("low", [-np.inf, 0.5, 5])
def test_its_radius_is_that_of_the_shortest_interval(low):
    grid, mass = quadrature(low)
    starts = (mass > 0) & (mass < 0.1)
    shortest = (np.interp(mass[starts] + 0.9, mass, grid) - grid[starts]).min() / 2
    problem = dp.Problem(np.ones(5), Y, Laplace(2), limits={"x1": (low, None)})
    result = dp.estimate(problem, tolerance=0.005, seed=0, workers=0)
    assert_near(result, shortest, slack=0.003)
    assert not codes(result)


def test_its_draws_have_the_posteriors_law():
    grid, mass = quadrature()
    x = dp.sample(dp.Problem(np.ones(5), Y, Laplace(2)), 200_000, seed=0)[:, ::4].ravel()
    assert stats.kstest(x, lambda values: np.interp(values, grid, mass)).pvalue > 1e-3


def test_one_line_lets_it_be_saved_and_it_can_be_drawn(monkeypatch):
    monkeypatch.setitem(choice.LAWS, Laplace.name, Laplace)
    problem = stored_problem(*problem_tables(random_problem(30, 2, noise=Laplace(0.5))))
    assert problem.noise.describe() == "Laplace, scale 0.5"
    x, density = dp.plot.residuals(problem).lines[0].get_data()
    np.testing.assert_allclose(density, stats.laplace.pdf(x), atol=0.01)
