"""The compiled likelihood against SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from distprob.noise.learning.coordinates import ABSENT
from distprob.noise.learning.correlation import histories, innovations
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
