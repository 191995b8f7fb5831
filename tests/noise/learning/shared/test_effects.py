"""Error that rows share reaches the ball, and is named."""

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from tests.noise.straight_line import X, holds
from tests.noise.tables import assert_covers, estimate, half_widths, wander
from tests.problems import codes

LEVELS = np.repeat(np.arange(8), 5)


def standards(rng, shared, **options):
    noise = shared * rng.standard_normal(8)[LEVELS] + rng.standard_normal(len(LEVELS))
    return estimate(LEVELS * 1.0, noise, **options), noise


def test_standards_with_large_errors_of_their_own_count_as_one_reading_each():
    result, noise = standards(np.random.default_rng(0), 20, samples=40_000)
    means = stats.linregress(np.arange(8), noise.reshape(8, 5).mean(axis=1))
    expected = stats.t(6).isf(0.05) * np.array([means.intercept_stderr, means.stderr])
    assert half_widths(result) == pytest.approx(expected, rel=0.1)
    assert result.noise.shared_by == "replicates" and not result.noise.lags
    assert "that replicates share" in result.noise.summary()


def test_a_spike_among_such_standards_is_still_set_aside():
    _, noise = standards(np.random.default_rng(1), 3)
    means = stats.linregress(np.arange(8), noise.reshape(8, 5).mean(axis=1))
    without_it = stats.t(6).isf(0.05) * np.array([means.intercept_stderr, means.stderr])
    noise[7] += 200
    spiked = estimate(LEVELS * 1.0, noise)
    assert [outlier.line for outlier in spiked.noise.outliers] == [8]
    assert half_widths(spiked) == pytest.approx(without_it, rel=0.25)


def test_a_batch_widens_the_level_and_not_a_slope_within_batches():
    rng = np.random.default_rng(0)
    days = np.repeat(np.arange(10), 12)
    x = rng.uniform(-1, 1, 120)
    noise = 5 * rng.standard_normal(10)[days] + rng.standard_normal(120)
    result = estimate(x, noise, {"day": [f"day {day}" for day in days]}, batch="day")
    assert result.noise.shared_by == "day"
    level, slope = half_widths(result)
    assert level > 1.5 and slope < 0.35 and holds(result)


def test_the_added_error_respects_limits():
    _, noise = standards(np.random.default_rng(0), 5)
    table = {"x": LEVELS, "y": X[0] + X[1] * LEVELS + noise}
    problem = dp.build_problem(table, target="y", intercept=True, limits={"x": (1.8, 2.1)})
    slopes = dp.sample(problem, 4000, seed=0)[..., 1]
    assert 1.8 - 1e-5 <= slopes.min() < 1.82 and 2.08 < slopes.max() <= 2.1 + 1e-5


def test_the_result_does_not_depend_on_the_threads():
    _, noise = standards(np.random.default_rng(0), 1)
    problem = dp.Problem(np.column_stack([np.ones(40), LEVELS]), noise)
    one, two = (dp.estimate(problem, seed=0, workers=0, threads=count) for count in (1, 2))
    assert one.to_dict() == two.to_dict()


def test_a_wander_beneath_white_noise_is_named_and_is_no_missing_term():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal(3000) + 0.4 * wander(rng, 3000, 0.97)
    result = estimate(np.linspace(0, 1, 3000), noise)
    assert result.noise.shared_by == "time" and not codes(result)
    assert result.noise.shared_deviation == pytest.approx(0.4, rel=0.3)


@pytest.mark.long
@pytest.mark.parametrize("shared", [0.0, 1.0, 30.0])
def test_replicates_are_covered(shared):
    assert_covers(lambda rng: standards(rng, shared)[0])


@pytest.mark.long
@pytest.mark.parametrize("edged", [False, True])
def test_a_slow_wander_is_covered(edged):
    def trial(rng):
        white = rng.uniform(-1.7, 1.7, 1000) if edged else rng.standard_normal(1000)
        return estimate(np.linspace(0, 1, 1000), white + 0.3 * wander(rng, 1000, 0.95))

    assert_covers(trial)
