"""A stated bound or sigma with outliers."""

import numpy as np
import pytest
from scipy import stats

import distprob as dp
from tests.problems import assert_near, codes, random_problem


@pytest.mark.parametrize("gaussian", [False, True])
def test_a_stated_law_with_outliers_against_quadrature(gaussian):
    y = np.array([0.3, -0.6, 0.1, 9.0, 0.6, -0.2, 0.5])
    core, deviation = (stats.norm(), 1) if gaussian else (stats.uniform(-1, 2), 3**-0.5)
    x = np.linspace(-3, 4, 3501)
    middles = (np.arange(40) + 0.5) / 40
    residuals = y - x[:, None]
    mass = np.zeros(len(x))
    usual = core.pdf(residuals)
    for nearness in np.sqrt(0.04**2 + middles * (1 - 0.04**2)):
        wild = stats.cauchy(scale=2 * deviation / nearness**4).pdf(residuals)
        for share in stats.beta(0.5, 10).ppf(middles):
            mass += ((1 - share) * usual + share * wild).prod(axis=1)
    mass = mass.cumsum() / mass.sum()
    starts = mass < 0.1
    shortest = (np.interp(mass[starts] + 0.9, mass, x) - x[starts]).min() / 2
    noise = (dp.Gaussian if gaussian else dp.Uniform)(1, outliers=True)
    result = dp.estimate(dp.Problem(np.ones(7), y, noise), tolerance=0.006, seed=0, workers=0)
    assert_near(result, shortest, slack=0.01)
    assert [outlier.line for outlier in result.noise.outliers] == [3]


def test_the_empty_sets_message_offers_outliers_and_they_answer(cli, write):
    plain = random_problem(60, 1)
    y = plain.y + 8 * (np.arange(60) == 9)
    path = write("x,y\n" + "".join(f"{a},{b}\n" for a, b in zip(plain.A[:, 0], y, strict=True)))
    command = ["estimate", path, "--target", "y", "--bound", 1, "--tolerance", 0.02]
    assert "--outliers" in cli(*command, status=3).stderr
    printed = cli(*command, "--outliers", "--json").json
    assert printed["lower"][0] < 1 < printed["upper"][0] and not printed["warnings"]
    assert printed["noise"]["outliers"][0]["line"] == 11


def test_outliers_do_not_excuse_another_law():
    y = np.random.default_rng(0).standard_normal(400)
    problem = dp.Problem(np.ones(400), y, dp.Uniform(2.2, outliers=True))
    assert "noise_model" in codes(dp.estimate(problem, samples=5000, seed=0, workers=0))
