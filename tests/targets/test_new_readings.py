"""Bands of new readings under learnt noise, and where their estimates lie."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from distprob.noise.learning.new_outliers import NewOutliers
from distprob.targets.draws import Draws, NoiseSource
from distprob.targets.simulation import FED_BACK, Simulation

EXAMPLES = Path(__file__).parents[2] / "examples"


def band(noise, epsilon, count=7, **options):
    x = np.random.default_rng(1).uniform(0, 10, len(noise))
    new = {"x": np.linspace(0, 10, count)}
    model = {"target": "y", "intercept": True, "predict": new, "readings": True, **options}
    problem = dp.build_problem({"x": x, "y": 2 * x + noise}, **model)
    return dp.estimate(problem, epsilon, seed=0, workers=0, tolerance=0.03)


def holds_its_center(result):
    return np.all(result.intervals.lower <= result.center) and np.all(
        result.center <= result.intervals.upper
    )


def test_rounded_readings_get_a_band_of_little_more_than_half_a_step():
    model = {"target": "volts", "intercept": True, "degree": 2, "readings": True}
    problem = dp.build_problem(
        EXAMPLES / "sensor.csv", predict=EXAMPLES / "sensor-new.csv", **model
    )
    result = dp.estimate(problem, 0.01, seed=0, workers=0)
    assert np.median(result.upper - result.center) == pytest.approx(0.035, abs=0.003)
    assert result.outlier_allowance == 0 and holds_its_center(result)
    assert "do not allow for outliers" in result.remarks()[-1]


def test_a_band_reaches_as_far_as_the_spikes_and_keeps_its_center():
    noise = np.random.default_rng(0).standard_normal(200)
    noise[[20, 70, 120, 170]] = [50, -48, 52, -51]
    result = band(noise, 0.05)
    assert result.outlier_allowance == pytest.approx(5 / 201)
    assert "allow for outliers like those in the data" in result.remarks()[-1]
    assert np.all(np.abs(result.upper - result.center - 55) < 15)
    assert result.center == pytest.approx(2 * np.linspace(0, 10, 7), abs=0.7)

    ordinary = band(noise, 0.05, exclude_rows=[21, 71, 121, 171])
    assert ordinary.outlier_allowance == 0 and np.all(ordinary.upper - ordinary.center < 4)


def test_only_new_readings_have_an_allowance():
    noise = np.random.default_rng(0).standard_normal(50)
    assert band(noise, 0.1, sigma=1, readings=False).outlier_allowance is None
    assert band(noise, 0.1, sigma=1).outlier_allowance == 0


@pytest.mark.parametrize("freedom", [1, 2, 3])
@pytest.mark.parametrize("risk", [0.01, 0.002])
def test_the_tail_of_the_ranks_is_the_true_one(freedom, risk):
    rng = np.random.default_rng(0)
    law = stats.t(freedom)
    risks = []
    for residuals in law.rvs((200, 300), random_state=rng):
        outliers = NewOutliers.among(residuals, np.argsort(np.abs(residuals))[-8:])
        reach = np.quantile(np.abs(outliers.draw(4000, rng)), 1 - risk / outliers.share)
        risks.append(2 * law.sf(reach))
    assert 0.7 * risk < np.mean(risks) < 1.2 * risk + 3 * stats.sem(risks)


@pytest.mark.long
@pytest.mark.parametrize("freedom", [1, 3])
def test_heavy_tailed_readings_are_covered(freedom):
    law = stats.t(freedom)
    truth = 2 * np.linspace(0, 10, 20)
    chances = []
    for seed in range(20):
        with warnings.catch_warnings(action="ignore"):
            result = band(law.rvs(200, random_state=seed), 0.1, count=20)
        chances.append(np.prod(law.cdf(result.upper - truth) - law.cdf(result.lower - truth)))
        assert holds_its_center(result)
    assert np.mean(chances) > 0.9 - 3 * stats.sem(chances)


@pytest.mark.parametrize("epsilon", [0.3, 0.9])
@pytest.mark.parametrize("norm", ["inf", 2])
def test_the_center_of_a_skewed_z_is_within_valid_intervals(epsilon, norm):
    problem = dp.Problem(np.eye(8), np.zeros(8), dp.Gaussian(1))
    options = {"norm": norm, "seed": 0, "workers": 0, "tolerance": 0.03}
    result = dp.estimate(problem, epsilon, function=lambda x: np.exp(2 * x), **options)
    law = stats.lognorm(2)
    assert holds_its_center(result)
    assert np.all(
        law.cdf(result.intervals.upper) - law.cdf(result.intervals.lower) > 0.99 - epsilon
    )


def test_each_measured_output_draws_its_noise_once_at_the_first_row_that_holds_it():
    records = [[1.0, 2.0, 10], [FED_BACK, 1.0, 20], [3.0, 4.0, 30], [FED_BACK, 3.0, 40]]
    target = Simulation(tuple("abcd"), np.array(records), "outputs", [0, 1], [2], False, True)

    def last_regressor(points, rng, design, *, white=False):
        return design[:, 2:]

    x = np.array([[0.0, 1.0, 0.0]])
    source = NoiseSource(last_regressor, x, np.random.default_rng(0))
    errors = target.at(x[0]) - target.values(Draws(x, source))[:, 0]
    assert errors.tolist() == [10, 10, 30, 30]
