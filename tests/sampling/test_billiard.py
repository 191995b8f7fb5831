"""The billiard walk against exact laws, whether or not the pilot would choose it there."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from distprob.noise import uniform
from distprob.sampling.billiard import Billiard
from distprob.sampling.chains import prepare_chains
from distprob.sampling.hit_and_run import HitAndRun
from distprob.solving.analysis import Analysis
from tests.problems import linprog_box, random_problem, rejection_sample, simplex
from tests.sampling.laws import LEVEL, fits_simplex, same_law


@pytest.fixture
def billiards(monkeypatch):
    """Sample every polytope by billiards. Call the fixture to put in a variant of that walk."""

    def use(walk_on=Billiard.of):
        def walk_polytope(region):
            return prepare_chains(region, walk_on, sweeps=10)

        monkeypatch.setattr(uniform, "walk_polytope", walk_polytope)

    use()
    return use


@pytest.mark.parametrize("n", [2, 7, 40])
def test_it_is_uniform_on_a_simplex(billiards, n):
    assert fits_simplex(dp.sample(simplex(n), 100_000, seed=n)) > LEVEL


def test_that_test_would_catch_a_bias(billiards):
    billiards(lambda body, near: Billiard.of(replace(body, h=0.97 * body.h), near))
    assert fits_simplex(dp.sample(simplex(7), 100_000, seed=7)) < LEVEL


@pytest.mark.parametrize("n", [10, 26])
def test_the_radius_of_a_skewed_simplex_is_its_closed_form(billiards, n):
    rng = np.random.default_rng(n)
    skew = rng.standard_normal((n, n)) * np.geomspace(1, 1e3, n)
    plain = simplex(n)
    problem = dp.Problem(plain.A @ skew, plain.y, plain.noise, skew[:1])
    result = dp.estimate(problem, 0.1, tolerance=0.003, seed=0)
    exact = stats.beta(1, n).ppf(0.9) / 2  # its density falls, so the best interval starts at 0
    assert abs(result.radius - exact) < 4 * result.radius_stderr


def test_far_rows_are_exact(billiards):
    problem = random_problem(60, 3, seed=3)
    billiards(lambda body, near: Billiard.of(body, 1))
    reference = rejection_sample(problem, *linprog_box(problem), 600_000)
    assert same_law(dp.sample(problem, 200_000, seed=0), reference) > LEVEL


def test_each_walk_is_chosen_where_it_is_faster():
    cube = dp.Problem(np.eye(40), np.zeros(40), dp.Uniform(1))
    assert isinstance(Analysis(cube).posterior.sampler.walk, HitAndRun)
    assert isinstance(Analysis(random_problem(1000, 50)).posterior.sampler.walk, Billiard)
