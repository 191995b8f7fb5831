"""The compiled likelihood against SciPy, and the stated laws with outliers against quadrature."""

import numpy as np
import pytest
from scipy import linalg, stats

import distprob as dp
from distprob.noise.learning.correlation import histories, innovations
from distprob.noise.learning.mixture import Core, Mixture
from tests.problems import assert_near, codes, random_problem

M = 40


def convolved(values, b, w, cell):
    """Uniform on [-b, b], plus logistic noise, plus rounding: by quadrature."""
    shifts = cell * np.linspace(-1, 1, 801)[1::2, None]
    law, size = stats.logistic(scale=w), -np.abs(values + shifts)
    return ((law.cdf(size + b) - law.cdf(size - b)) / (2 * b)).mean(axis=0)


@pytest.mark.parametrize("cell", [0.0, 0.3, 2.0])
@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize("changing", [False, True])
def test_the_kernel_is_the_documented_likelihood(cell, lags, changing):
    rng = np.random.default_rng(0)
    design, residual = rng.standard_normal((M, 2)), rng.standard_t(3, M)
    feature = np.float32(np.linspace(-1, 1, M * changing))
    history = histories(np.arange(M) % 25 > 0)
    mixture = Mixture(design, residual, Core(cell=cell), feature, history, lags)
    low = [-0.2, -0.2, 0.7, 0.1, 0.2, 0.5, *[-0.5] * (changing + lags)]
    high = [0.2, 0.2, 1.3, 0.9, 0.7, 1.0, *[0.5] * (changing + lags)]
    q = np.array(rng.uniform(low, high, (64, len(low))).T, np.float32, order="C")
    prior = Mixture(design[:0], residual[:0], Core(cell=cell), feature, history, lags)
    expected = []
    for point in q.T.astype(float):
        shape = mixture.parameters(point)
        narrowing = np.exp(-shape.slope * feature) if changing else np.ones(M)
        errors = innovations((residual - design @ point[:2]) * narrowing, shape.partials, history)
        whitening = np.diag(innovations(np.eye(M), shape.partials, history))
        core = convolved(errors, shape.edge, shape.width, cell * narrowing)
        wild = stats.cauchy(scale=shape.farness * shape.total).pdf(errors)
        expected.append(np.log(((1 - shape.share) * core + shape.share * wild) * whitening).sum())
    np.testing.assert_allclose(mixture(q) - prior(q), expected, atol=0.02)


def test_innovations_whiten_an_autoregression_from_its_first_row():
    first, second = 0.6, -0.3  # partial autocorrelations
    a1, rho = first * (1 - second), [1.0, first]
    while len(rho) < 8:
        rho.append(a1 * rho[-1] + second * rho[-2])
    W = innovations(np.eye(8), np.array([first, second]), histories(np.arange(8) > 0))
    variance = (1 - first**2) * (1 - second**2)
    np.testing.assert_allclose(W @ linalg.toeplitz(rho) @ W.T, variance * np.eye(8), atol=1e-12)


@pytest.mark.parametrize("gaussian", [False, True])
def test_a_stated_law_with_outliers_against_quadrature(gaussian):
    y = np.array([0.3, -0.6, 0.1, 9.0, 0.6, -0.2, 0.5])
    core, deviation = (stats.norm(), 1) if gaussian else (stats.uniform(-1, 2), 3**-0.5)
    x, middles = np.linspace(-3, 4, 3501), (np.arange(40) + 0.5) / 40
    residuals, mass = y - x[:, None], np.zeros(len(x))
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
    found = cli(*command, "--outliers", "--json").json
    assert found["lower"][0] < 1 < found["upper"][0] and not found["warnings"]
    assert found["noise"]["outliers"][0]["line"] == 11


def test_outliers_do_not_excuse_another_law():
    y = np.random.default_rng(0).standard_normal(400)
    problem = dp.Problem(np.ones(400), y, dp.Uniform(2.2, outliers=True))
    assert "noise_model" in codes(dp.estimate(problem, samples=5000, seed=0, workers=0))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: dp.Uniform(1, norm=2, outliers=True), "each row on its own"),
        (lambda: dp.Gaussian(covariance=np.eye(2), outliers=True), "each row on its own"),
        (lambda: dp.Adaptive(step=-1), "at least 0"),
        (lambda: dp.build_problem({"y": [1, 2]}, target="y", bound=1, step=1), "Drop it"),
    ],
)
def test_options_that_do_not_go_together(build, words):
    with pytest.raises(dp.InputError, match=words):
        build()
