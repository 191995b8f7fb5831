"""Clipped readings whose step is about as large as their noise."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import distprob as dp
from distprob.noise.learning.coarse_rails import coarse_rails
from distprob.noise.learning.rails import with_rails
from distprob.noise.learning.rounded_fit import rounded_fit
from tests.problems import codes

X = np.linspace(0, 10, 100)
LINE = np.column_stack([np.ones(100), X])
PEAK = np.column_stack([np.ones(100), np.exp(-((X - 5) ** 2) / 2)])
QUICK = {"seed": 0, "workers": 0, "samples": 2000}


def normal(seed):
    return np.random.default_rng(seed).standard_normal(100)


def is_censored(A, y):
    return with_rails(dp.Problem(A, y).equations).equations.censored is not None


def test_the_rounded_fit_is_the_likeliest():
    y = (X - 2 + 0.7 * normal(0)).round().clip(0)
    cells = np.array([np.where(y > 0, y - 0.5, -np.inf), y + 0.5])

    def cost(p):
        return -np.log(np.diff(stats.norm.cdf(cells, LINE @ p[:2], p[2]), axis=0)).sum()

    best = optimize.minimize(cost, [-2, 1, 0.7], method="Nelder-Mead")
    fit = rounded_fit(LINE, cells, deviation=2.0)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=0.01)
    assert fit.fitted == pytest.approx(LINE @ best.x[:2], abs=0.02)


@pytest.mark.parametrize("noise", [0.4, 0.8, 1.5])
@pytest.mark.parametrize(("offset", "ends"), [(-2, (0, None)), (247, (None, 255))])
def test_a_clipped_line_gets_the_answer_of_its_stated_range(offset, ends, noise):
    table = {"x": X, "y": (offset + 1.1 * X + noise * normal(1)).round().clip(*ends)}
    found = dp.fit(table, "y = a + b*x", **QUICK)
    told = dp.fit(table, "y = a + b*x", range=ends, **QUICK)
    assert "censored" in codes(found)
    assert found.center == pytest.approx(told.center)


def test_a_baseline_that_is_clipped_at_0_is_found():
    found = [is_censored(PEAK, (PEAK @ [0, 12] + normal(k)).round().clip(0)) for k in range(20)]
    assert sum(found) >= 18


@pytest.mark.parametrize("noise", [0.0, 0.3, 1.0])
@pytest.mark.parametrize(("A", "x"), [(LINE, [3, 1.1]), (PEAK, [0, 12]), (PEAK, [7.3, 12])])
def test_readings_that_are_only_rounded_have_no_rail(A, x, noise):
    assert sum(is_censored(A, (A @ x + noise * normal(k)).round()) for k in range(20)) <= 1


def test_noise_that_shrinks_with_the_reading_is_no_rail():
    A = np.column_stack([np.ones(100), np.exp(-X)])
    tables = [(A @ [0, 100] * (1 + 0.04 * normal(k))).round() for k in range(20)]
    assert not any(is_censored(A, y) for y in tables)


def test_the_zeros_of_overdispersed_counts_are_seldom_a_rail():
    A = np.column_stack([np.ones(100), np.exp(-X / 2)])
    means = A @ [0.3, 40]
    tables = [np.random.default_rng(k).negative_binomial(3, 3 / (3 + means)) for k in range(20)]
    assert sum(bool(coarse_rails(dp.Problem(A, y).equations, [-1])) for y in tables) <= 3


def test_a_few_equal_readings_in_the_upper_tail_are_not_all_the_trials():
    y = (0.6 * X + 1.5 * normal(12)).round().clip(0)
    assert np.count_nonzero(y == y.max()) >= 3
    assert dp.estimate(dp.Problem(LINE, y), **QUICK).noise.shape != "proportions"


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.sampled_from([1e-9, 0.1, -1.0, -2e6]), st.floats(0, 2))
def test_the_verdict_is_the_same_in_any_units(seed, unit, noise):
    y = (X - 1 + noise * normal(seed)).round().clip(0)
    assert is_censored(LINE, unit * y) == is_censored(LINE, y)


@pytest.mark.slow
def test_a_clipped_and_rounded_line_is_covered(trials=60):
    hits = 0
    for seed in range(trials):
        y = (LINE @ [-2, 1.1] + 0.7 * normal(seed)).round().clip(0)
        result = dp.estimate(dp.Problem(LINE, y), scale="auto", **QUICK)
        hits += np.all((result.lower <= [-2, 1.1]) & (result.upper >= [-2, 1.1]))
    assert hits / trials >= 0.9 - 3 * np.sqrt(0.09 / trials)
