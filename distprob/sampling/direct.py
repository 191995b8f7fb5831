"""Independent draws, for the laws that need no chain."""

import math
from dataclasses import dataclass

import numpy as np

from distprob.arrays import Floats, Singles, lp_norm
from distprob.geometry.region import Region
from distprob.geometry.spherical import Bell
from distprob.sampling.compiled import CHAINS, singles

_LEAST_ACCEPTED = 0.1
_TRIAL_DRAWS = 4000


def lp_ball(rng: np.random.Generator, count: int, size: int, order: float) -> Floats:
    """Points uniform in the unit lp ball of `size` dimensions, one per row."""
    cube = rng.uniform(-1, 1, (count, size))
    if math.isinf(order) or size == 1:
        return cube
    if order == 2:
        direction = rng.standard_normal((count, size))
    else:
        # Density exp(-|x| ** p). Gamma(1/p) would underflow for large p; this form does not.
        direction = cube * rng.standard_gamma(1 + 1 / order, (count, size)) ** (1 / order)
    return direction * (rng.random(count) ** (1 / size) / lp_norm(direction, order))[:, None]


@dataclass(frozen=True)
class Direct:
    """Draws from an ellipsoid, or from a Gaussian or Student law cut by the limits."""

    region: Region
    accepted: float = 1.0
    settled: bool = True
    surface: bool = False  # of the ellipsoid: directions only

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Tiles of points of the region's body: a pure function of the arguments."""
        rng, count = np.random.default_rng(seed), draws * CHAINS
        parts, missing = [], count
        while missing > 0:
            parts.append(self._accept(rng, min(math.ceil(missing / self.accepted), 4 * count)))
            missing -= len(parts[-1])
        return singles(np.vstack(parts)[:count].reshape(draws, CHAINS, -1).transpose(0, 2, 1))

    def _accept(self, rng: np.random.Generator, count: int) -> Floats:
        body = self.region.body
        if self.surface:
            points = rng.standard_normal((count, body.dimension))
            return points / np.sqrt(np.einsum("ij,ij->i", points, points))[:, None]
        if not isinstance(body, Bell):
            return lp_ball(rng, count, body.dimension, 2)
        points = rng.standard_normal((count, body.dimension))
        if body.freedom is not None:
            points /= np.sqrt(rng.chisquare(body.freedom, (count, 1)) / body.freedom)
        if not len(body.prior.h):
            return points
        return points[(np.einsum("ij,kj->ik", points, body.prior.G) <= body.prior.h).all(axis=1)]


def prepare_direct(region: Region) -> Direct | None:
    """None if the limits let too few draws through, so that chains would do better."""
    if region.symmetric:
        return Direct(region)
    accepted = len(Direct(region)._accept(np.random.default_rng(0), _TRIAL_DRAWS)) / _TRIAL_DRAWS
    return Direct(region, accepted) if accepted >= _LEAST_ACCEPTED else None
