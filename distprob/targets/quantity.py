"""The quantity wanted, z = S x, in the units that the methods work in."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distprob.arrays import Floats, Singles, lp_norm
from distprob.geometry.spherical import UnitBall
from distprob.geometry.worst_case import Enclosure, enclose
from distprob.noise.posterior import Posterior
from distprob.result import WorstCase
from distprob.sampling.compiled import rows_of, singles
from distprob.targets.projection import Projection

_IQR_OF_NORMAL = 1.349


@dataclass(frozen=True)
class Quantity:
    """`z = offset + scale * unit * (matrix @ p / u)` for a point p of the posterior's region.

    The bracket is z in working units: centred on the set, and of size about 1.
    """

    posterior: Posterior
    order: float
    offset: Floats
    scale: Floats
    unit: float
    matrix: Floats

    @classmethod
    def of(cls, posterior: Posterior, order: float, scaling: str) -> "Quantity":
        """Shared between the runs that ask for the same norm and scaling."""
        if (order, scaling) not in posterior.shared:
            frame, region, S = posterior.set.frame, posterior.region, posterior.problem.operator
            matrix = S @ frame.basis @ region.linear
            offset = S @ frame.origin + S @ frame.basis @ region.center
            scale = _deviations(posterior, matrix) if scaling == "auto" else np.ones(len(S))
            matrix = matrix / scale[:, None]
            unit = float(lp_norm(matrix, 2).max() / region.chart[-1, -1])
            posterior.shared[order, scaling] = cls(
                posterior, order, offset, scale, unit, matrix / unit
            )
        return posterior.shared[order, scaling]

    def in_user_units(self, z: Floats) -> Floats:
        return self.offset + self.scale * self.unit * z

    @cached_property
    def enclosure(self) -> Enclosure | None:
        """The worst-case answer in working units, where the noise has a known bound."""
        body = self.posterior.region.bounded
        return (
            None
            if body is None
            else enclose(body, self.matrix, self.order, round=self.posterior.region.symmetric)
        )

    @property
    def worst_case(self) -> WorstCase | None:
        if (ball := self.enclosure) is None:
            return None
        center, lower, upper = map(self.in_user_units, (ball.center, ball.lower, ball.upper))
        names = self.posterior.problem.names
        return WorstCase(names, center, ball.radius * self.unit, lower, upper, ball.exact)

    def box(self, interpolatory: bool) -> Floats:
        """The corners that a max-norm ball slides between; no rows where it may not slide."""
        if self.enclosure is None or interpolatory or not math.isinf(self.order):
            return np.zeros((0, len(self.matrix)))
        return np.array([self.enclosure.lower, self.enclosure.upper])

    def projection(self, interpolatory: bool) -> Projection:
        box = singles(self.box(interpolatory))
        return Projection(self.posterior.sampler, singles(self.matrix), self.order, box)

    @cached_property
    def pilot(self) -> Singles:
        """Tiles of z."""
        return self.projection(True).of(self.posterior.pilot)

    @cached_property
    def pilot_rows(self) -> Floats:
        return rows_of(self.pilot)

    @cached_property
    def spread(self) -> Floats:
        """Roughly each component's standard deviation. Zero for a row of zeros."""
        return lp_norm(self.factor.T, 2)

    @cached_property
    def factor(self) -> Floats:
        """Few rows whose outer products add up to about the covariance of z."""
        _, strength, directions = np.linalg.svd(self.matrix.T, full_matrices=False)
        region = self.posterior.region
        deviation = (region.body.dimension + 2) ** -0.5 if isinstance(region.body, UnitBall) else 1
        factor = (strength[:, None] * directions)[strength > 1e-9 * strength[0]]
        return factor * deviation / region.chart[-1, -1]

    def reach(self, center: Floats) -> float:
        """A radius about this centre that holds every consistent z; infinite if there is none."""
        if (ball := self.enclosure) is None:
            return math.inf
        corner = lp_norm(np.maximum(ball.upper - center, center - ball.lower), self.order)
        return float(min(corner, ball.radius + lp_norm(center - ball.center, self.order)))


def spherical_variance(posterior: Posterior) -> float:
    """The variance of each coordinate of p in a symmetric region."""
    body, freedom = posterior.region.body, posterior.freedom
    if isinstance(body, UnitBall):
        return 1 / (body.dimension + 2)
    return 1 / (1 - 2 / freedom) if freedom > 2 else math.inf


def _deviations(posterior: Posterior, matrix: Floats) -> Floats:
    """Each component's standard deviation or, where that is infinite, a width like it."""
    size = lp_norm(matrix, 2)
    size[size == 0] = 1.0
    if posterior.region.symmetric:
        variance = spherical_variance(posterior)
        return size * (math.sqrt(variance) if math.isfinite(variance) else 1.0)
    points = rows_of(posterior.long_pilot)
    points /= posterior.region.weight(points)[:, None]
    directions = matrix / size[:, None]
    if posterior.freedom > 4:
        width = np.sqrt(((directions @ np.atleast_2d(np.cov(points.T))) * directions).sum(axis=1))
    else:
        quartiles = np.array([np.quantile(points @ row, [0.25, 0.75]) for row in directions])
        width = (quartiles[:, 1] - quartiles[:, 0]) / _IQR_OF_NORMAL
    return size * np.where(width > 0, width, 1.0)
