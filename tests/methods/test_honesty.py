"""Coverage of the true z, and standard errors against the spread over seeds."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from distprob.methods.scenario import discardable
from distprob.noise import uniform
from tests.problems import assert_near, ball_noise, codes, paper_five, simplex, simplex_radius

M = 12
EPSILON = 0.2
SIZES = np.linspace(0.5, 2, M)
ROOT = np.linalg.cholesky(0.7 ** np.abs(np.subtract.outer(range(M), range(M))))
# For each law: how it is stated, how its noise is drawn, and the number of trials.
LAWS = {
    "rows": (dp.Uniform(SIZES), lambda rng: rng.uniform(-SIZES, SIZES), 400),
    "l1": (dp.Uniform(1, norm=1), lambda rng: ball_noise(rng, M, 1), 200),
    "l3": (dp.Uniform(1, norm=3), lambda rng: ball_noise(rng, M, 3), 200),
    "weighted": (
        dp.Uniform(1, weight=np.linalg.inv(ROOT @ ROOT.T)),
        lambda rng: ROOT @ ball_noise(rng, M, 2),
        300,
    ),
    "gaussian": (
        dp.Gaussian(covariance=ROOT @ ROOT.T, mean=1),
        lambda rng: 1 + ROOT @ rng.normal(size=M),
        300,
    ),
    "unknown bound": (dp.Uniform(None), lambda rng: rng.uniform(-7, 7, M), 300),
    "unknown sigma": (dp.Gaussian(None), lambda rng: rng.normal(0, 7, M), 300),
}


def assert_share(hits, share):
    stderr = (share * (1 - share) / len(hits)) ** 0.5
    assert np.mean(hits) == pytest.approx(share, abs=3.3 * stderr)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.slow
def test_coverage(law):
    noise, draw, trials = LAWS[law]
    rng = np.random.default_rng(0)
    A = rng.standard_normal((M, 3))
    S = rng.standard_normal((2, 3))
    x = rng.standard_normal(3)
    results = [
        dp.estimate(dp.Problem(A, A @ x + draw(rng), noise, S), EPSILON, samples=4000, seed=trial)
        for trial in range(trials)
    ]
    assert_share([np.abs(r.center - S @ x).max() <= r.radius for r in results], 1 - EPSILON)
    if law.startswith("unknown"):
        assert_share(
            [r.noise_scale.lower <= 7 <= r.noise_scale.upper for r in results], 1 - EPSILON
        )


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (paper_five(), {"tolerance": 0.005}),
        (simplex(6), {"samples": 30_000}),
        (simplex(3), {"epsilon": 1e-7}),
        (simplex(2), {"method": "cylinder", "tolerance": 0.01}),
    ],
    ids=["typical", "skewed", "splitting", "cylinder"],
)
@pytest.mark.slow
def test_the_standard_error_is_the_spread_over_seeds(problem, options):
    results = [dp.estimate(problem, seed=seed, **options) for seed in range(60)]
    spread = np.std([r.radius for r in results], ddof=1)
    reported = np.sqrt(np.mean([r.radius_stderr**2 for r in results]))
    ratio = spread / reported
    low, high = np.sqrt(np.array(stats.chi2(59).interval(0.999)) / 59)
    assert low < ratio < high
    assert not any("not_converged" in codes(r) for r in results)


@pytest.mark.parametrize(
    ("n", "epsilon"), [(1, 1e-6), (5, 1e-6), (5, 1e-12), (10, 1e-8), (2, 1e-40)]
)
def test_tiny_risks_on_the_simplex(n, epsilon):
    result = dp.estimate(simplex(n), epsilon, seed=0)
    assert_near(result, simplex_radius(n, epsilon), slack=0.001)
    assert result.samples < 2e6


def test_splitting_counts_overlapping_caps_once():
    problem = simplex(4, np.eye(4)[[0, 0, 0, 1, 1, 2, 3]])
    assert_near(
        dp.estimate(problem, 1e-7, seed=0, tolerance=1e-4), simplex_radius(4, 1e-7), slack=1e-5
    )


def test_splitting_agrees_with_exact_volumes():
    exact = dp.estimate(paper_five(), 1e-5, method="exact")
    assert_near(dp.estimate(paper_five(), 1e-5, seed=0), exact.radius, slack=0.002)


def test_chains_that_do_not_mix_are_reported(monkeypatch):
    prepare = uniform.walk_polytope
    monkeypatch.setattr(uniform, "walk_polytope", lambda *given: replace(prepare(*given), sweeps=0))
    assert "not_converged" in codes(dp.estimate(paper_five(), seed=0))


def test_too_few_samples_are_refused_or_flagged():
    with pytest.raises(dp.InputError, match="too few"):
        dp.estimate(simplex(2), 1e-4, samples=1000)
    assert "not_converged" in codes(dp.estimate(simplex(2), 0.01, samples=2000, seed=0))


@pytest.mark.slow
def test_the_scenario_guarantee_fails_no_more_often_than_it_says():
    problem = simplex(6, np.eye(6)[:1])
    failures = []
    for seed in range(300):
        result = dp.estimate(problem, method="scenario", confidence=0.8, samples=1500, seed=seed)
        # One coordinate of a uniform point in this simplex has the law Beta(1, 6).
        below, up_to = stats.beta(1, 6).cdf([result.lower[0], result.upper[0]])
        violation = 1 - (up_to - below)
        failures.append(violation > 0.1)
    assert 0.05 < np.mean(failures) < 0.2 + 3 * (0.16 / 300) ** 0.5


def test_the_number_discarded_is_the_binomial_quantile():
    k = discardable(5000, 0.1, 0.99)
    assert stats.binom(5000, 0.1).cdf(k) <= 0.01 < stats.binom(5000, 0.1).cdf(k + 1)
    assert discardable(10, 0.1, 0.99) == -1
