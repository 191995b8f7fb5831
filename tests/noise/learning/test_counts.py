"""Counts and proportions near an end of their range."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import distprob as dp
from tests.problems import codes

QUICK = {"seed": 0, "workers": 0, "tolerance": 0.03}
DOSES = np.linspace(-4, 4, 17)
SIGMOID = "/(1 + exp(-(x - m)/s))"
TIMES = np.linspace(0, 30, 200)
DECAY = "y = a*exp(-x/tau) + c"


def sigmoid(x, m=0.3, s=0.6):
    return special.expit((x - m) / s)


def decay(a=500, tau=3, c=0.7):
    return a * np.exp(-TIMES / tau) + c


def likeliest(log_likelihood, start):
    return optimize.minimize(lambda x: -log_likelihood(*x).sum(), start, method="Nelder-Mead").x


def assert_fit_is_near(result, expected):
    half_widths = (result.intervals.upper - result.intervals.lower) / 2
    assert np.all(np.abs(result.best_fit - expected) < 0.3 * half_widths)


@pytest.mark.parametrize("step", [1, 1 / 60])
def test_counts_get_poissons_fit(step):
    counts = np.random.default_rng(0).poisson(decay())
    result = dp.fit({"x": TIMES, "y": step * counts}, DECAY, **QUICK)
    assert (result.noise.shape, codes(result)) == ("counts", [])
    assert result.noise.step == pytest.approx(step)
    assert "Poisson's variance" in result.noise.summary()
    expected = likeliest(lambda *x: stats.poisson.logpmf(counts, decay(*x)), [500, 3, 0.7])
    assert_fit_is_near(result, expected * [step, 1, step])


@pytest.mark.parametrize(("whole", "digits"), [(1, 9), (1, 2), (100, 1), (30, 0)])
def test_proportions_get_the_binomial_fit(whole, digits):
    counts = np.random.default_rng(0).binomial(30, sigmoid(DOSES))
    table = {"x": DOSES, "y": (whole * counts / 30).round(digits)}
    result = dp.fit(table, f"y = {whole}{SIGMOID}", **QUICK)
    assert (result.noise.shape, codes(result)) == ("proportions", [])
    assert result.noise.step == pytest.approx(whole / 30)
    expected = likeliest(lambda *x: stats.binom.logpmf(counts, 30, sigmoid(DOSES, *x)), [0.3, 0.6])
    assert_fit_is_near(result, expected)


def test_yes_and_no_get_the_logistic_regression():
    x = np.linspace(-4, 4, 100)
    y = np.random.default_rng(0).binomial(1, sigmoid(x, 0, 1))
    result = dp.fit({"x": x, "y": y}, f"y = 1{SIGMOID}", **QUICK)
    assert_fit_is_near(
        result, likeliest(lambda *p: stats.bernoulli.logpmf(y, sigmoid(x, *p)), [0, 1])
    )


def test_a_new_count_has_poissons_spread():
    table = {"x": TIMES, "y": np.random.default_rng(0).poisson(decay())}
    result = dp.fit(table, DECAY, predict={"x": [3, 9]}, readings=True, **QUICK)
    deviations = (result.intervals.upper - result.intervals.lower) / (2 * 1.645)
    assert deviations == pytest.approx(np.sqrt(500 * np.exp([-1, -3]) + 0.7), rel=0.15)


@pytest.mark.parametrize("noise", [0.0, 0.3, 3.0])
def test_a_sensor_that_reads_whole_numbers_down_to_0_gives_no_counts(noise):
    readings = decay(c=0) + noise * np.random.default_rng(0).standard_normal(len(TIMES))
    result = dp.fit({"x": TIMES, "y": readings.clip(0).round()}, DECAY, **QUICK)
    assert result.noise.dispersion is None


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(0, 6), min_size=8, max_size=16),
    st.sampled_from([1, 1 / 6, 100 / 6, 1e9]),
    st.booleans(),
)
def test_any_small_counts_get_an_answer_or_a_reason(counts, step, in_order):
    y = step * np.array([0, *(sorted(counts) if in_order else counts)])
    problem = dp.Problem(np.vander(np.linspace(0, 1, len(y)), 2), y)
    with suppress(dp.DistprobError):
        ends = dp.estimate(problem, seed=0, workers=0, samples=2000).intervals
        assert np.all(np.isfinite(ends.upper - ends.lower) & (ends.lower < ends.upper))


@pytest.mark.long
@pytest.mark.parametrize("scatter", [0.0, 0.25])
def test_proportions_are_covered(scatter, trials=100):
    hits = []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        y = rng.binomial(30, sigmoid(DOSES + scatter * rng.standard_normal(len(DOSES)))) / 30
        ends = dp.fit({"x": DOSES, "y": y}, f"y = 1{SIGMOID}", **QUICK).intervals
        hits.append((ends.lower <= [0.3, 0.6]) & (ends.upper >= [0.3, 0.6]))
    assert np.mean(hits, axis=0).min() >= 0.9 - 3 * math.sqrt(0.09 / trials)
