"""Groups that are not plain to see, and shared errors that are not plain offsets."""

import numpy as np
import pytest

import distprob as dp
from distprob.models.replicates import replicate_labels
from tests.noise.straight_line import X, holds
from tests.noise.tables import assert_covers, estimate, half_widths
from tests.problems import codes

LEVEL = np.tile(np.arange(10), 4)


def test_settings_that_were_read_back_are_still_replicates():
    rng = np.random.default_rng(0)
    x = LEVEL + 0.003 * rng.standard_normal(40)
    labels = replicate_labels(np.column_stack([np.ones(40), x, x**2]), rng.standard_normal(40))
    assert len(set(zip(labels, LEVEL, strict=True))) == len(set(labels)) == 10


def test_one_factor_groups_the_rows_only_if_their_residuals_suggest_it():
    rng = np.random.default_rng(0)
    settings = np.column_stack([LEVEL, rng.standard_normal(40)])
    own = rng.standard_normal(40)
    own -= (np.bincount(LEVEL, own) / 4)[LEVEL]
    assert replicate_labels(settings, own) is None
    assert np.array_equal(replicate_labels(settings, own + 2 * rng.normal(size=10)[LEVEL]), LEVEL)


@pytest.mark.parametrize("seed", range(20))
def test_scattered_values_are_no_replicates(seed):
    rng = np.random.default_rng(seed)
    assert replicate_labels(rng.standard_normal((60, 2)), rng.standard_normal(60)) is None


def test_auto_does_not_take_the_errors_of_standards_for_a_curve():
    degrees = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        y = 1 + 2 * LEVEL + rng.standard_normal(10)[LEVEL] + 0.1 * rng.standard_normal(40)
        problem = dp.build_problem({"x": LEVEL, "y": y}, target="y", intercept=True, degree="auto")
        degrees.append(problem.orders.degree)
    assert degrees.count(1) >= 16
    assert max(degrees) <= 3


def test_auto_still_finds_a_cubic_through_six_clean_standards():
    x = np.repeat(np.linspace(-1, 1, 6), 3)
    y = x + x**3 + 0.01 * np.random.default_rng(0).standard_normal(18)
    problem = dp.build_problem({"x": x, "y": y}, target="y", intercept=True, degree="auto")
    assert problem.orders.degree == 3


def test_the_offsets_of_stated_batches_are_no_missing_term():
    day = np.repeat(np.arange(3), 15)
    rng = np.random.default_rng(0)
    noise = np.array([0, 4, -3])[day] + rng.standard_normal(45)
    result = estimate(rng.uniform(0, 10, 45), noise, {"day": day}, batch="day")
    assert not codes(result)


def test_gains_that_differ_by_batch_widen_the_slope():
    day = np.repeat(np.arange(8), 12)
    x = np.tile(np.linspace(-5, 5, 12), 8)
    rng = np.random.default_rng(0)
    gains = rng.normal(0, 0.5, 8)
    result = estimate(x, gains[day] * x + 0.3 * rng.normal(size=96), {"day": day}, batch="day")
    by_daily_slopes = 1.895 * gains.std(ddof=1) / np.sqrt(8)  # Student's interval for their mean
    assert half_widths(result)[1] == pytest.approx(by_daily_slopes, rel=0.35)


def test_a_rail_is_found_in_readings_that_are_coarsely_rounded():
    x = np.linspace(0, 12, 160)
    line = X[0] + X[1] * x
    y = np.round(line + 0.3 * np.random.default_rng(0).standard_normal(160))
    result = estimate(x, np.minimum(y, np.quantile(y, 0.75).round()) - line)
    assert codes(result) == ["censored"]
    assert holds(result)


def diluted(rng):
    x = np.repeat([0.0, 1, 3, 6, 12, 25, 50, 100], 4)
    return estimate(x, 0.05 * x * np.repeat(rng.normal(size=8), 4) + 0.2 * rng.normal(size=32))


def on_a_steady_display(rng):
    x = np.repeat(rng.uniform(0, 50, 12), 4)
    line = X[0] + X[1] * x
    read = line + np.repeat(rng.normal(0, 0.04, 12), 4) + rng.normal(0, 0.005, 48)
    return estimate(x, read.round(1) - line)


def read_back(rng):
    x = LEVEL + 0.003 * rng.standard_normal(40)
    return estimate(x, rng.standard_normal(10)[LEVEL] + 0.4 * rng.standard_normal(40))


@pytest.mark.long
@pytest.mark.parametrize("trial", [diluted, on_a_steady_display, read_back])
def test_errors_of_standards_are_covered(trial):
    assert_covers(trial)


@pytest.mark.parametrize(
    ("settings", "read_back"),
    [
        (np.arange(8.0), lambda x, noise: x + 0.1 * noise),
        (np.array([0, 1, 2, 5, 10, 20, 50, 100.0]), lambda x, noise: x * (1 + 0.01 * noise)),
    ],
)
def test_loose_clusters_and_dilutions_are_replicates(settings, read_back):
    rng = np.random.default_rng(0)
    level = np.tile(np.arange(8), 10)
    x = read_back(settings[level], rng.standard_normal(80))
    assert np.array_equal(replicate_labels(x[:, None], rng.standard_normal(80)), level)


def test_standards_at_several_temperatures_share_their_errors():
    rng = np.random.default_rng(0)
    level = np.tile(np.repeat(np.arange(8), 3), 4)
    settings = np.column_stack([level, np.repeat(np.arange(4), 24)])
    own = rng.standard_normal(96)
    assert replicate_labels(settings, own).max() == 31
    assert np.array_equal(replicate_labels(settings, own + 3 * rng.normal(size=8)[level]), level)


def test_the_errors_of_days_and_of_standards_both_count():
    rng = np.random.default_rng(0)
    x = np.linspace(-1, 1, 10)
    of_standards = 0.2 * rng.standard_normal(10)
    of_days = rng.standard_normal(8)
    days = [{"x": x, "y": 2 * x + of_standards + day + rng.normal(0, 0.05, 10)} for day in of_days]
    result = dp.estimate(dp.build_problem(days, target="y", intercept=True), seed=0, workers=0)
    scatter = np.std(of_standards - np.polyval(np.polyfit(x, of_standards, 1), x), ddof=2)
    by_student = [1.895 * of_days.std(ddof=1) / np.sqrt(8), 1.86 * scatter / np.linalg.norm(x)]
    assert half_widths(result) == pytest.approx(by_student, rel=0.3)
    assert not codes(result)


def test_finely_varied_files_keep_the_edge_of_their_rounding():
    x = np.random.default_rng(0).uniform(0, 10, 300)
    whole = {"x": x, "y": np.round(0.3 + 2.1 * x)}
    parts = [{name: values[first::3] for name, values in whole.items()} for first in range(3)]
    of_whole, of_parts = (
        dp.estimate(dp.build_problem(data, target="y", intercept=True), seed=0, workers=0)
        for data in (whole, parts)
    )
    assert half_widths(of_parts) == pytest.approx(half_widths(of_whole), rel=0.15)
