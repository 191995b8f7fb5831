"""A quick wander together with the offsets of groups, or with a slow wander."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

import distprob as dp
from distprob.noise.learning.shared import sources, two_scales
from tests.noise.straight_line import X
from tests.noise.tables import assert_covers, estimate, half_widths, wander
from tests.problems import codes

STEPS = np.repeat(np.arange(10), 80)


def staircase(rng, offsets=1.0, steps=STEPS):
    noise = offsets * rng.standard_normal(10)[steps] + wander(rng, len(steps), 0.7)
    return 10.0 * steps, noise


@pytest.mark.parametrize("offsets", [1.0, 5.0])
def test_set_points_that_are_logged_count_as_their_means_do(offsets):
    x, noise = staircase(np.random.default_rng(0), offsets)
    result = estimate(x, noise)
    of_means = estimate(x[::80], noise.reshape(10, 80).mean(axis=1), sigma="unknown")
    assert half_widths(result) == pytest.approx(half_widths(of_means), rel=0.15)
    assert result.noise.shared_by == "replicates"
    assert result.noise.correlation == pytest.approx(0.7, abs=0.1)
    assert not codes(result)


def test_a_wander_alone_is_not_taken_for_offsets():
    result = estimate(*staircase(np.random.default_rng(0), offsets=0.0))
    assert result.noise.shared_by != "replicates"


def test_the_bands_of_runs_hold_the_whole_table():
    rng = np.random.default_rng(0)
    steps = np.repeat([0, 1, 2, 3, 4, 3, 2, 1], [30, 50, 20, 70, 40, 45, 25, 60])
    x, noise = staircase(rng, steps=steps)
    table = np.column_stack([np.ones(len(x)), x, noise])
    groups = sources.in_groups(sources.REPLICATES, steps, table)
    sharing = two_scales.beneath_groups(groups, steps, table).sharing
    assert sharing.counts.sum() == len(table)
    np.testing.assert_allclose(sharing.grams.sum(axis=0), table.T @ table)
    assert sharing.beneath.span == pytest.approx(1.7 / 0.3, rel=0.4)


def test_white_noise_has_nothing_beneath():
    table = np.column_stack([np.ones(800), np.random.default_rng(0).standard_normal(800)])
    groups = sources.in_groups(sources.REPLICATES, STEPS, table)
    assert two_scales.beneath_groups(groups, STEPS, table) is None
    assert two_scales.beneath_slow_wander(sources.in_time(table)) is None


def test_a_slow_wander_beneath_a_quick_one_sets_the_error():
    m = 3000
    x = np.linspace(-1, 1, m)
    lags = np.arange(m)
    covariance = toeplitz(0.7**lags + 0.2 * 0.99**lags)
    true_half_width = 1.645 * np.sqrt(covariance.mean())
    widths = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        result = estimate(x, wander(rng, m, 0.7) + np.sqrt(0.2) * wander(rng, m, 0.99))
        widths.append(half_widths(result)[0])
    assert np.median(widths) == pytest.approx(true_half_width, rel=0.3)


def logged_files(rng):
    files = []
    for start in range(6):
        x = start + np.linspace(0, 1, 100)
        files.append({"x": x, "y": X[0] + X[1] * x + rng.normal() + wander(rng, 100, 0.7)})
    problem = dp.build_problem(files, target="y", intercept=True)
    return dp.estimate(problem, seed=0, workers=0, samples=2000)


def coarse_logger(rng):
    x = np.linspace(0, 10, 300) + rng.uniform()
    line = X[0] + X[1] * x
    return estimate(x, np.round(line + 0.15 * wander(rng, 300, 0.9)) - line)


@pytest.mark.long
@pytest.mark.parametrize(
    "trial", [lambda rng: estimate(*staircase(rng)), logged_files, coarse_logger]
)
def test_logs_are_covered(trial):
    assert_covers(trial, trials=100)
