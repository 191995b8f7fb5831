"""The compiled walk, and the terms that a condensed or pinned density adds to a mixture."""

from dataclasses import replace

import numpy as np
import pytest

import distprob as dp
from distprob.noise.density_posterior import density_of
from distprob.noise.learning.quadratic import Quadratic, fit_quadratic
from distprob.problem import posterior_of
from distprob.sampling.compiled import singles
from distprob.sampling.walkers import Walkers
from tests.noise.straight_line import X, design


@pytest.fixture(scope="module")
def walk():
    A = design(200)
    y = A @ X + np.random.default_rng(0).standard_normal(200)
    sampler = posterior_of(dp.Problem(A, y)).sampler
    return getattr(sampler, "walk", sampler)


def queries(walk):
    onto = density_of(walk.region).onto
    return singles(onto[:, :-1] @ walk.starts + onto[:, -1:])


def test_the_compiled_walk_takes_the_same_steps_as_the_loop_in_python(walk):
    body = density_of(walk.region)
    without_walk = replace(body, log_density=lambda q: body.log_density(q))
    compiled, plain = (
        Walkers(each, walk.starts, np.random.SeedSequence(1)).walk(5, 3, walk.length)
        for each in (body, without_walk)
    )
    assert compiled.accepted == plain.accepted > 100
    assert np.array_equal(compiled.points, plain.points)
    assert np.array_equal(compiled.log_density_sums, plain.log_density_sums)


def test_a_stratum_counts_as_so_many_rows_without_regressors(walk):
    mixture = density_of(walk.region).log_density
    sizes = np.array([0.1, 0.7, 2.0])
    spelt_out = replace(
        mixture,
        design=np.vstack([mixture.design, np.zeros((12, 2))]),
        residual=np.append(mixture.residual, np.repeat(sizes, 4)),
    )
    q = queries(walk)
    in_strata = replace(mixture, strata=sizes, stratum_rows=4.0)
    assert in_strata(q) == pytest.approx(spelt_out(q), abs=1e-4)


def test_a_bell_adds_the_log_of_a_gaussian(walk):
    mixture = density_of(walk.region).log_density
    q = queries(walk)
    center = np.array([0.5, -0.2])
    bell = Quadratic.bell(np.array([3, 1]), center, 0.3)
    expected = -(((q[[3, 1]] - center[:, None]) / 0.3) ** 2).sum(axis=0) / 2
    assert replace(mixture, quadratic=bell)(q) - mixture(q) == pytest.approx(expected, abs=1e-4)


def test_a_quadratic_is_fitted_exactly(walk):
    body = density_of(walk.region)
    mixture = body.log_density
    center = body.onto[:2, -1:]

    def function(q):
        u, v = q[:2] - center
        return 3 * u - v - 80 * u * u + 50 * u * v - 60 * v * v

    q = queries(walk)
    fitted = replace(mixture, quadratic=fit_quadratic(function, body.onto, np.arange(2)))
    assert fitted(q) - mixture(q) == pytest.approx(function(q), abs=1e-4)
