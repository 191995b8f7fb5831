"""Each sampler against a law known in closed form, or against rejection sampling."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats

import distprob as dp
from distprob.geometry.spherical import lp_ball
from distprob.sampling import simd
from distprob.sampling.compiled import rows_of
from distprob.sampling.fast_power import power
from distprob.sampling.hit_and_run import HitAndRun
from distprob.sampling.metropolis import Metropolis
from distprob.sampling.norm_density import NormDensity
from distprob.solving.analysis import Analysis
from tests.problems import linprog_box, random_problem, rejection_sample, simplex
from tests.sampling.laws import LEVEL, fits_simplex, same_law


@pytest.mark.parametrize("n", [1, 2, 7, 25])
def test_hit_and_run_is_uniform_on_a_simplex(n):
    x = dp.sample(simplex(n), 300_000, seed=n)
    assert x.shape[0] * x.shape[1] >= 300_000 and x.shape[2] == n
    assert fits_simplex(x) > LEVEL


def test_mirrored_sweeps_forget_as_fast_as_more_plain_ones():
    sampler = Analysis(random_problem(500, 10)).posterior.sampler
    plain, mirrored = (replace(sampler, sweeps=sweeps).correlation(400) for sweeps in (1, 3))
    assert mirrored < plain**4.5


@pytest.mark.parametrize("sweeps", [2, 3, 4])
def test_mirroring_leaves_the_draws_in_a_cube_independent(sweeps):
    cube = dp.Problem(np.eye(3), np.zeros(3), dp.Uniform(1))
    posterior = Analysis(cube).posterior
    points = replace(posterior.sampler, sweeps=sweeps).draw(np.random.SeedSequence(0), 500)
    x = posterior.parameters(rows_of(points))[:, 0]
    for values in (x, np.abs(x)):  # neighbouring draws of a chain are 64 rows apart
        assert abs(np.corrcoef(values[64:], values[:-64])[0, 1]) < 0.03


def test_a_deliberately_biased_sampler_is_caught(monkeypatch):
    honest = HitAndRun.of

    def timid(body, near):  # every face is pulled in by 2%
        return honest(replace(body, h=0.98 * body.h), near)

    monkeypatch.setattr(HitAndRun, "of", timid)
    assert fits_simplex(dp.sample(simplex(7), 300_000, seed=7)) < LEVEL


@pytest.mark.parametrize("sweeps", [1, 2, 3])
def test_far_rows_are_exact_however_many_draws_they_reject(sweeps):
    problem = random_problem(12, 3, seed=3)
    posterior = Analysis(problem).posterior
    chains = replace(posterior.sampler, walk=HitAndRun.of(posterior.region.body, 1), sweeps=sweeps)
    points = np.empty((16_000, 3, 64), np.float32)
    rejected = chains.fill(np.random.SeedSequence(0), burn=200, out=points)
    assert rejected > 0.1
    frame = posterior.frame
    x = frame.origin + posterior.in_frame(rows_of(points[::5])) @ frame.basis.T
    reference = rejection_sample(problem, *linprog_box(problem), 600_000)
    assert same_law(x.reshape(-1, 64, 3).transpose(1, 0, 2), reference) > LEVEL


@pytest.mark.parametrize(("p", "bound"), [(1, 7), (1.5, 4), (2, 3), (4, 1.6), (200, 1.2)])
@pytest.mark.parametrize("limits", [None, {"x1": (0.95, None)}])
def test_lp_sets_match_rejection_sampling(p, bound, limits):
    problem = random_problem(10, 2, noise=dp.Uniform(bound, norm=p), limits=limits)
    worst = dp.worst_case(problem)
    margin = 0.1 * (worst.upper - worst.lower)
    reference = rejection_sample(problem, worst.lower - margin, worst.upper + margin, 100_000)
    assert np.all(reference >= worst.lower) and np.all(reference <= worst.upper)
    assert same_law(dp.sample(problem, 100_000, seed=0), reference) > LEVEL


@pytest.mark.parametrize("p", [np.inf, 1, 2, 3])
@pytest.mark.parametrize(("m", "reach"), [(9, 60), (40, 4)])
def test_an_unknown_bound_has_the_density_of_the_residual_norm(p, m, reach):
    problem = random_problem(m, 1, noise=dp.Uniform(None, norm=p))
    grid = np.linspace(-reach, reach, 200_001)
    norms = np.linalg.norm(problem.y - grid[:, None] * problem.A.T, p, axis=1)
    mass = np.cumsum(norms ** -float(m))
    x = dp.sample(problem, 400_000, seed=0)[:, ::8].ravel()
    assert stats.kstest(x, lambda values: np.interp(values, grid, mass / mass[-1])).pvalue > LEVEL


@pytest.mark.parametrize("p", [1, 1.5, 7])
def test_integrating_the_bound_out_changes_neither_x_nor_the_bound(p, monkeypatch):
    problem = random_problem(60, 3, noise=dp.Uniform(None, norm=p))
    assert isinstance(Analysis(problem).posterior.sampler, Metropolis)
    quick = dp.estimate(problem, seed=0, tolerance=0.005)
    monkeypatch.setattr(NormDensity, "of", lambda *_: None)
    slow = dp.estimate(problem, seed=0, tolerance=0.005)
    assert abs(quick.radius - slow.radius) < 4 * np.hypot(quick.radius_stderr, slow.radius_stderr)
    quick_bound, slow_bound = (
        [scale.lower, scale.value, scale.upper] for scale in (quick.noise_scale, slow.noise_scale)
    )
    assert quick_bound == pytest.approx(slow_bound, abs=0.05 * np.ptp(slow_bound))


def test_limits_cut_a_gaussian():
    x = dp.sample(dp.Problem([1], [0], dp.Gaussian(2), limits={"x1": (1, None)}), 20_000, seed=0)
    assert stats.kstest(x.ravel(), stats.truncnorm(0.5, np.inf, scale=2).cdf).pvalue > LEVEL


@pytest.mark.parametrize("p", [1, 1.5, 2, 50, np.inf])
def test_lp_balls_have_the_radial_factor_of_their_own_dimension(p):
    points = lp_ball(np.random.default_rng(0), 20_000, 3, p)
    assert stats.kstest(np.linalg.norm(points, p, axis=1) ** 3, "uniform").pvalue > LEVEL
    if np.isfinite(p):
        law_of_power = stats.beta(1 / p, 2 / p + 1)
        assert stats.kstest(np.abs(points[:, 0]) ** p, law_of_power.cdf).pvalue > LEVEL


def test_the_vectorised_power_is_accurate():
    @numba.njit
    def both(doubles, singles, exponent):
        for i in range(len(doubles)):
            doubles[i] = power(doubles[i], exponent)
        simd.store(singles, 0, power(simd.load(singles, 0), simd.splat(exponent)))

    base = np.append(0, np.geomspace(1e-3, 30, 31))
    for exponent in (1 / 3, 1.5, 4.0):
        doubles = base.copy()
        singles = base.astype(np.float32)
        both(doubles, singles, exponent)
        np.testing.assert_allclose(doubles, base**exponent, rtol=1e-9, atol=1e-100)
        np.testing.assert_allclose(singles, base**exponent, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("low", [2.5, 40])
def test_chains_take_over_where_limits_leave_little_of_a_gaussian(low):
    problem = dp.Problem(np.eye(2), [0, 0], dp.Gaussian(1), limits={"x1": (low, None)})
    x = dp.sample(problem, 100_000, seed=0)[:, ::8].reshape(-1, 2)
    assert stats.kstest(x[:, 0], stats.truncnorm(low, np.inf).cdf).pvalue > LEVEL
    assert stats.kstest(x[:, 1], "norm").pvalue > LEVEL


def test_chains_take_over_where_limits_leave_little_of_a_student_law():
    y = np.array([-1.0, 0.5, 0, 1.5, -0.7, -0.3])
    law = stats.t(5, y.mean(), y.std(ddof=1) / 6**0.5)
    problem = dp.Problem(np.ones(6), y, dp.Gaussian(None), limits={"x1": (1, 3)})
    x = dp.sample(problem, 100_000, seed=0)
    levels = (law.cdf(x[:, ::8].ravel()) - law.cdf(1)) / (law.cdf(3) - law.cdf(1))
    assert stats.kstest(levels, "uniform").pvalue > LEVEL
