"""A spread that changes from row to row is found and named."""

import numpy as np
import pytest

import distprob as dp
from tests.noise.straight_line import X, design, fit, holds
from tests.noise.tables import assert_covers, estimate, half_widths, wander
from tests.problems import codes


def test_a_changing_spread_is_named():
    A = design(500)
    noise = fit(A, A @ X + np.random.default_rng(1).normal(0, np.exp(0.5 * A[:, 1]))).noise
    assert (noise.spread_follows, noise.spread_ratio) == ("x2", pytest.approx(np.e**2, rel=0.4))


def test_relative_noise_in_a_short_calibration():
    A = np.column_stack([np.ones(18), np.geomspace(1, 1e3, 18)])
    noises = np.random.default_rng(0).normal(1, 0.02, (10, 18))
    results = [fit(A, A @ X * noise, samples=2000) for noise in noises]
    assert all(result.noise.spread_ratio > 20 for result in results)
    assert sum(map(holds, results)) >= 7


def test_each_file_may_have_its_own_spread():
    rng = np.random.default_rng(0)
    records = [{"y": rng.normal(5, sigma, 60)} for sigma in (0.1, 2, 0.3)]
    result = dp.estimate(dp.build_problem(records, target="y", intercept=True), seed=0, workers=0)
    assert result.noise.spread_follows == "the file" and not codes(result) and holds(result, 5)


STANDARDS = np.repeat([0, 0.5, 2, 8, 30, 120], 6)
ASSAY = np.hypot(0.05, 0.04 * STANDARDS)


def test_a_blank_is_weighed_by_the_floor():
    result = estimate(STANDARDS, ASSAY * np.random.default_rng(0).standard_normal(36))
    A = np.column_stack([np.ones(36), STANDARDS]) / ASSAY[:, None]
    known_weights = 1.645 * np.sqrt(np.diag(np.linalg.inv(A.T @ A)))
    assert half_widths(result) == pytest.approx(known_weights, rel=0.5)


def test_a_stated_spread_is_weighted_least_squares():
    noise = ASSAY * np.random.default_rng(0).standard_normal(36)
    x = STANDARDS + np.arange(36) / 1000  # so that they are no replicates
    learnt = estimate(x, noise, {"s": 7 * ASSAY}, spread="s")
    stated = estimate(x, noise, {"s": ASSAY}, sigma="s")
    assert learnt.noise.spread_follows == "s"
    assert learnt.noise.spread_ratio == pytest.approx(ASSAY.max() / ASSAY.min(), rel=0.01)
    assert np.all(np.abs(learnt.center - stated.center) < 0.5 * half_widths(stated))


def test_a_relative_spread_goes_on_beyond_the_data():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 10, 400)
    noise = 0.05 * x * rng.standard_normal(400)
    result = estimate(x, noise, predict={"x": [5, 30]}, readings=True, samples=20_000)
    assert half_widths(result) == pytest.approx(1.645 * 0.05 * np.array([5, 30]), rel=0.3)


def test_correlated_noise_is_not_called_a_changing_spread():
    x = np.linspace(0, 1, 300)
    results = [estimate(x, wander(np.random.default_rng(seed), 300, 0.9)) for seed in range(10)]
    assert sum(result.noise.spread_follows is not None for result in results) <= 1


@pytest.mark.long
@pytest.mark.parametrize(
    ("x", "spread"),
    [
        (STANDARDS, ASSAY),
        (np.geomspace(1, 2000, 9), 0.02 * np.geomspace(1, 2000, 9)),
        (np.arange(120) % 20 // 19, 1 + 4 * (np.arange(120) % 20 // 19)),
    ],
    ids=["a blank", "nine standards", "a small noisy group"],
)
def test_a_changing_spread_is_covered(x, spread):
    assert_covers(lambda rng: estimate(x, spread * rng.standard_normal(len(x))))


@pytest.mark.parametrize("rows", [7, 12, 30])
def test_the_spread_of_a_plain_level_cannot_follow_the_reading(rows):
    for seed in range(4):
        y = np.random.default_rng(seed).normal(0, 0.1, rows)
        y[3] = 50
        problem = dp.build_problem({"y": y}, target="y", intercept=True)
        noise = dp.estimate(problem, samples=1000, seed=0, workers=0).noise
        assert noise.spread_follows != "the reading"


def test_a_small_noisy_group_is_not_taken_for_outliers():
    """Two of the group's rows agree by chance, and a robust fit would pass through those."""
    x = np.repeat([0.0, 1.0], [80, 5])
    noise = np.append(np.random.default_rng(0).standard_normal(80), [4.1, 4.3, 3.9, -5, -6])
    result = estimate(x, noise)
    assert half_widths(result)[1] > noise[80:].std(ddof=1) / np.sqrt(5)
    assert holds(result)


def test_outliers_that_grow_more_frequent_are_no_changing_spread():
    x = np.linspace(0, 1, 300)
    named = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        spikes = (rng.random(300) < 0.3 * x**2) * rng.uniform(20, 200, 300)
        named += estimate(x, rng.standard_normal(300) + spikes).noise.spread_follows is not None
    assert named <= 1


@pytest.mark.long
def test_a_short_series_of_dilutions_read_twice_is_covered():
    x = np.repeat([1.0, 4, 16, 64, 256], 2)
    assert_covers(lambda rng: estimate(x, 0.05 * x * rng.standard_normal(len(x))))


def test_a_loose_tolerance_is_no_reason_to_doubt_the_chains():
    x = np.array([1, 3, 10, 30, 100, 200, 500, 1000.0])
    for seed in (2, 7, 11):
        y = 2 * x * (1 + 0.03 * np.random.default_rng(seed).standard_normal(8))
        problem = dp.build_problem({"x": x, "y": y}, target="y", intercept=True)
        assert not dp.estimate(problem, tolerance=0.03, seed=seed, workers=0).warnings
