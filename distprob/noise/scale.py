"""What the data say of a bound or sigma that was not stated."""

import math

import numpy as np
from scipy import special

from distprob.geometry.spherical import Bell
from distprob.noise import Uniform
from distprob.noise.posterior import Posterior
from distprob.result import NoiseScale
from distprob.sampling.compiled import rows_of

_LEAST_RISK = 0.01  # the long pilot resolves tails down to this


def noise_scale(posterior: Posterior, epsilon: float) -> NoiseScale | None:
    """The median and an equal-tailed interval; None if the size was stated."""
    if math.isinf(posterior.freedom):
        return None
    risk = max(epsilon, _LEAST_RISK)
    levels = np.array([0.5, risk / 2, 1 - risk / 2])
    region, (m, n) = posterior.region, posterior.problem.A.shape
    if not isinstance(region.body, Bell):
        sizes = np.quantile(1 / region.weight(rows_of(posterior.long_pilot[:, :1])), levels)
    elif isinstance(posterior.problem.noise, Uniform):
        sizes = np.sqrt((m - n) / special.betaincinv((m - n) / 2, n / 2 + 1, 1 - levels))
    elif region.symmetric:
        sizes = np.sqrt((m - n) / special.chdtri(m - n, levels))
    else:
        squares = m - n + m * (posterior.in_frame(rows_of(posterior.long_pilot)) ** 2).sum(axis=1)
        chi = np.random.default_rng(0).chisquare(m, len(squares))
        sizes = np.quantile(np.sqrt(squares / chi), levels)
    value, lower, upper = (sizes * posterior.set.unit).tolist()
    return NoiseScale(value, lower, upper, 1 - risk)
