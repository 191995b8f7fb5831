"""New readings and pooled unknowns, where the standards share errors or are rounded."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import signal, stats

import distprob as dp
from distprob.noise.learning.new_readings import _rounding_errors
from distprob.noise.learning.new_shared import _wander

LINE = {"target": "y", "regressors": "x", "intercept": True}


def estimate(data, seed=0, tolerance=0.02, **options):
    with warnings.catch_warnings(action="ignore"):
        problem = dp.build_problem(data, **(LINE | options))
        return dp.estimate(problem, 0.1, seed=seed, workers=0, tolerance=tolerance)


def half_widths(result):
    return (result.intervals.upper - result.intervals.lower) / 2


def pooled(readings):
    """The table of unknowns, from a row of readings for each."""
    unknowns, count = np.shape(readings)
    return {"sample": np.repeat(np.arange(unknowns), count), "y": np.ravel(readings)}


def student_half_width(x, y, new, deviation=np.ones_like):
    """Of the 90% prediction interval of a line, by weighted least squares."""
    A = np.vander(x, 2) / deviation(x)[:, None]
    squares = np.linalg.lstsq(A, y / deviation(x))[1][0]
    rows = np.vander(new, 2)
    leverages = np.einsum("ki,ij,kj->k", rows, np.linalg.inv(A.T @ A), rows)
    variances = squares / (len(x) - 2) * (deviation(new) ** 2 + leverages)
    return stats.t(len(x) - 2).ppf(0.95) * np.sqrt(variances)


def test_a_few_prepared_standards_give_the_prediction_interval_of_their_means():
    rng = np.random.default_rng(0)
    x = np.arange(6.0)
    y = (2 * x + 0.3 * rng.standard_normal(6))[:, None] + 0.02 * rng.standard_normal((6, 5))
    new = np.array([0.5, 2.5])
    data = {"x": np.repeat(x, 5), "y": y.ravel()}
    result = estimate(data, predict={"x": new}, readings=True)
    assert half_widths(result) == pytest.approx(student_half_width(x, y.mean(1), new), rel=0.1)


def test_an_error_that_is_a_share_of_the_reading_stays_one():
    rng = np.random.default_rng(0)
    x = np.geomspace(1, 100, 12)
    y = (2 * x * (1 + 0.02 * rng.standard_normal(12)))[:, None]
    y = y + 0.01 * rng.standard_normal((12, 3))
    new = np.array([10.0, 90.0])
    result = estimate({"x": np.repeat(x, 3), "y": y.ravel()}, predict={"x": new}, readings=True)
    expected = student_half_width(x, y.mean(1), new, deviation=np.abs)
    assert half_widths(result) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("grouping", ["batch", "files"])
def test_an_unknown_has_the_offset_of_a_new_batch_or_file(grouping):
    """Six readings at the middle of the line are one more mean like those of the eight groups."""
    rng = np.random.default_rng(0)
    x = np.arange(6.0)
    y = 2 * x + 0.3 * rng.standard_normal((8, 1)) + 0.1 * rng.standard_normal((8, 6))
    unknown = pooled(np.full((1, 6), 5.0))
    if grouping == "files":
        result = estimate([{"x": x, "y": each} for each in y], invert=unknown)
    else:
        data = {"x": np.tile(x, 8), "y": y.ravel(), "day": np.repeat(np.arange(8), 6)}
        result = estimate(data, invert=unknown, batch="day")
    expected = stats.t(7).ppf(0.95) * y.mean(1).std(ddof=1) * np.sqrt(1 + 1 / 8) / 2
    assert half_widths(result) == pytest.approx([expected], rel=0.1)


def test_equal_rounded_readings_are_worth_one():
    x = np.random.default_rng(0).uniform(0, 10, 300)
    result = estimate({"x": x, "y": np.round(2.13 * x)}, invert=pooled(np.full((1, 9), 10.0)))
    assert half_widths(result) == pytest.approx([0.45 / 2.13], rel=0.05)


@pytest.mark.parametrize("deviation", [0.0, 0.2, 1.0])
def test_the_rounding_errors_of_replicates_have_the_covariance_of_their_fourier_series(deviation):
    rng = np.random.default_rng(0)
    errors = _rounding_errors(deviation * rng.standard_normal((2, 40_000)), np.array([2]), 1.0, rng)
    frequencies = 2 * np.pi * np.arange(1, 1000)
    covariance = np.sum(2 * np.exp(-((frequencies * deviation) ** 2)) / frequencies**2)
    expected = [[1 / 12, covariance], [covariance, 1 / 12]]
    assert np.cov(errors) == pytest.approx(np.array(expected), abs=4 / 12 / 200)


@pytest.mark.parametrize("phi", [0.0, 0.7, 1.0])
def test_a_wander_starts_afresh_with_each_unknown(phi):
    laws = np.tile([[1.0], [phi]], 40_000)
    errors = _wander(laws, np.array([False, True, True, False]), np.random.default_rng(0))
    assert np.cov(errors)[0] == pytest.approx([1, phi, phi**2, 0], abs=0.03)


def test_the_law_of_new_readings_holds_no_rows_and_depends_on_the_seed_alone():
    rng = np.random.default_rng(0)
    x = np.repeat(np.arange(10.0), 500)
    y = 2 * x + np.repeat(rng.standard_normal(10), 500) + rng.standard_normal(5000)
    problem = dp.build_problem({"x": x, "y": y}, **LINE)
    posterior = problem.noise.posterior(problem.equations)
    law = posterior.new_noise()
    sent = pickle.dumps(law)
    assert len(sent) < y.nbytes

    points = np.zeros((50, posterior.region.body.dimension))
    first, second = (
        each.of_means(points, np.random.default_rng(1), problem.equations.A[:2], np.array([3, 1]))
        for each in (law, pickle.loads(sent))
    )
    assert np.array_equal(first, second)


def test_errors_in_a_column_are_refused_with_a_remedy_that_works():
    rng = np.random.default_rng(0)
    x = np.linspace(1, 10, 30)
    data = {"x": x + 0.05 * rng.standard_normal(30), "y": x**1.5 + 0.1 * rng.standard_normal(30)}
    options = {"error": {"x": 0.05}, "invert": [8.0], "seed": 0, "workers": 0, "tolerance": 0.05}
    with pytest.raises(dp.InputError, match=r"With --error.*--sigma"):
        dp.fit(data, "y = a*x^b", **options)
    assert dp.fit(data, "y = a*x^b", sigma=0.1, **options).center == pytest.approx([4], abs=0.05)


def prepared(rng, deviation, standards, count):
    def read(x, count):
        offsets = deviation * rng.standard_normal((len(x), 1))
        return 2 * x[:, None] + offsets + 0.1 * rng.standard_normal((len(x), count))

    x = np.arange(float(standards))
    truth = np.array([1.0, 2, 3, 4])
    data = {"x": np.repeat(x, count), "y": read(x, count).ravel()}
    return data, {"invert": pooled(read(truth, 6))}, truth


def rounded(rng):
    x = np.linspace(0, 10, 30)
    truth = rng.uniform(2, 8, 3)
    offset = rng.random()
    y = np.round(offset + 2.13 * x + 0.05 * rng.standard_normal(30))
    readings = np.round(offset + 2.13 * truth[:, None] + 0.05 * rng.standard_normal((3, 5)))
    return {"x": x, "y": y}, {"invert": pooled(readings)}, truth


def wandering(rng):
    slow = signal.lfilter([0.044], [1, -0.9], rng.standard_normal(700))
    noise = slow + 0.1 * rng.standard_normal(700)
    x = rng.uniform(0, 10, 400)
    data = {"x": x, "y": 2 * x + noise[100:500]}
    return data, {"invert": pooled([10 + noise[-20:]])}, np.array([5.0])


def diluted(rng):
    def prepare(x):
        return 2 * x * (1 + 0.02 * rng.standard_normal(len(x)))

    x = np.geomspace(1, 100, 10)
    new = np.array([3.0, 30, 90])
    data = {"x": np.repeat(x, 3), "y": np.repeat(prepare(x), 3) + 0.1 * rng.standard_normal(30)}
    truth = prepare(new) + 0.1 * rng.standard_normal(3)
    return data, {"predict": {"x": new}, "readings": True}, truth


TRIALS = {
    "prepared": lambda rng: prepared(rng, 0.2, 8, 3),
    "weakly prepared": lambda rng: prepared(rng, 0.1, 6, 2),
    "rounded": rounded,
    "wandering": wandering,
    "diluted": diluted,
}


@pytest.mark.long
@pytest.mark.parametrize("kind", TRIALS)
def test_new_readings_and_unknowns_are_covered(kind):
    trials = 60
    covered = 0
    for seed in range(trials):
        data, options, truth = TRIALS[kind](np.random.default_rng(seed))
        result = estimate(data, seed, tolerance=0.05, **options)
        covered += np.all((result.lower <= truth) & (truth <= result.upper))
    assert covered / trials > 0.9 - 3 * np.sqrt(0.09 / trials)
