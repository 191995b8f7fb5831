"""The compiled likelihood against SciPy, and on residuals that the caller gives."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from distprob.noise.learning.coordinates import ABSENT
from distprob.noise.learning.correlation import histories, innovations
from distprob.noise.learning.likelihood import log_density
from distprob.noise.learning.mixture import Mixture
from distprob.noise.learning.shape import Core

M = 40


def convolved(values, b, w, cell):
    """Uniform on [-b, b], plus logistic noise, plus rounding: by quadrature."""
    shifts = cell * np.linspace(-1, 1, 801)[1::2, None]
    law = stats.logistic(scale=w)
    size = -np.abs(values + shifts)
    return ((law.cdf(size + b) - law.cdf(size - b)) / (2 * b)).mean(axis=0)


def random_mixture(core, lags=0, changing=False):
    """Two records of heavy-tailed residuals, with a spread that changes if asked."""
    rng = np.random.default_rng(0)
    design = rng.standard_normal((M, 2))
    residual = rng.standard_t(3, M)
    feature = np.linspace(-1, 1, M, dtype=np.float32)[:, None][:, : int(changing)].copy()
    history = histories(np.arange(M) % 25 > 0)
    return Mixture.of(design, residual, core, feature, history, lags)


def random_points(mixture):
    """64 points q, in columns, with every coordinate within its range."""
    places = mixture.coordinates
    rng = np.random.default_rng(1)
    q = rng.uniform(-0.5, 0.5, (places.dimension, 64))
    q[places.model] *= 0.4
    for place, low, high in [
        (places.root_deviation, 0.7, 1.3),
        (places.softness, 0.1, 0.9),
        (places.share, 0.2, 0.7),
        (places.nearness, 0.5, 1.0),
    ]:
        if place != ABSENT:
            q[place] = rng.uniform(low, high, 64)
    return q.astype(np.float32)


def linear_residuals(mixture, q):
    return mixture.residual[:, None] - mixture.design @ q[mixture.coordinates.model]


@pytest.mark.parametrize("cell", [0.0, 0.3, 2.0])
@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize("changing", [False, True])
def test_the_kernel_is_the_documented_likelihood(cell, lags, changing):
    mixture = random_mixture(Core(cell=cell), lags, changing)
    q = random_points(mixture)
    prior = replace(mixture, design=mixture.design[:0], residual=mixture.residual[:0])
    expected = []
    for point, residuals in zip(q.T.astype(float), linear_residuals(mixture, q).T, strict=True):
        shape = mixture.shape_at(point)
        narrowing = np.exp(-mixture.features @ shape.slopes)
        errors = innovations(residuals * narrowing, shape.partials, mixture.history)
        whitening = np.diag(innovations(np.eye(M), shape.partials, mixture.history))
        core = convolved(errors, shape.edge, shape.width, cell * narrowing)
        wild = stats.cauchy(scale=shape.outlier_scale).pdf(errors)
        expected.append(np.log(((1 - shape.share) * core + shape.share * wild) * whitening).sum())
    np.testing.assert_allclose(mixture(q) - prior(q), expected, atol=0.02)


@pytest.mark.parametrize(
    "core",
    [
        Core(),
        Core(cell=0.3, power=0.92),
        Core(least_width=0.01),
        Core(root_deviation=1.0, softness=0.1),
        Core(softness=0.1, gaussian=True),
    ],
)
@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize("changing", [False, True])
def test_given_residuals_agree_with_the_linear_model(core, lags, changing):
    mixture = random_mixture(core, lags, changing)
    q = random_points(mixture)
    given = mixture.log_density_of(linear_residuals(mixture, q), q[mixture.coordinates.noise])
    np.testing.assert_allclose(given, mixture(q), atol=0.005)


@pytest.mark.parametrize("chains", [1, 33, 64])
def test_given_residuals_may_have_any_number_of_chains_and_any_layout(chains):
    mixture = random_mixture(Core(), lags=2, changing=True)
    q = random_points(mixture)
    residuals = np.asfortranarray(linear_residuals(mixture, q)[:, :chains])
    residuals.flags.writeable = False
    given = mixture.log_density_of(residuals, q[mixture.coordinates.noise, :chains].astype(float))
    np.testing.assert_allclose(given, mixture(q)[:chains], atol=0.005)
    assert len(log_density.signatures) == 1


def test_an_undefined_residual_rules_out_its_chain_and_a_huge_one_is_an_outlier():
    mixture = random_mixture(Core())
    q = random_points(mixture)
    residuals = linear_residuals(mixture, q)
    residuals[5, :3] = [np.nan, 1e200, -np.inf]
    given = mixture.log_density_of(residuals, q[mixture.coordinates.noise])
    assert given[0] == -np.inf and np.isfinite(given[1:]).all()
    np.testing.assert_allclose(given[3:], mixture(q)[3:], atol=0.005)


def test_residuals_or_coordinates_of_another_shape_are_refused():
    mixture = random_mixture(Core())
    q = random_points(mixture)
    residuals = linear_residuals(mixture, q)
    with pytest.raises(ValueError, match="Expected residuals"):
        mixture.log_density_of(residuals[1:], q[mixture.coordinates.noise])
    with pytest.raises(ValueError, match="Expected residuals"):
        mixture.log_density_of(residuals, q)
