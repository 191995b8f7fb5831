"""The quantity wanted, z = S x, in the units that the methods work in."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distprob.geometry.spherical import Spherical
from distprob.geometry.worst_case import Enclosure, enclose
from distprob.noise.posterior import Posterior
from distprob.results.worst_case import WorstCase
from distprob.sampling.compiled import rows_of, singles
from distprob.support.arrays import Floats, Singles, lp_norm
from distprob.targets.projection import Projection

CONSTANT = 1e-12  # of the largest scale: that of a component which never varies
_NEGLIGIBLE = 1e-9  # a direction this much thinner than the widest is not worth a search's step


@dataclass(frozen=True)
class Quantity:
    """`z = offset + scale * unit * (matrix @ p / u)` for a point p of the posterior's region.

    The bracket is z in working units: centred on the set, and of size about 1.
    """

    posterior: Posterior
    names: tuple[str, ...]
    order: float
    offset: Floats
    scale: Floats
    unit: float
    matrix: Floats
    limits: Floats  # the least and greatest z that the prior allows, in working units
    not_finite: float | None = None  # the share of draws, where z is not linear

    @property
    def spherical(self) -> Spherical | None:
        """The law of p, if z is a linear image of a spherical one. 0 is then the best centre."""
        return self.posterior.region.spherical

    def in_user_units(self, z: Floats) -> Floats:
        return self.offset + self.scale * self.unit * z

    @cached_property
    def enclosure(self) -> Enclosure | None:
        """The worst-case answer in working units, where the noise has a known bound."""
        body = self.posterior.region.consistency_set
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
        return WorstCase(self.names, center, ball.radius * self.unit, lower, upper, ball.exact)

    def box(self, interpolatory: bool) -> Floats:
        """The corners that a cube is clamped between; no rows where the ball is no such cube."""
        if interpolatory or not (math.isinf(self.order) or len(self.matrix) == 1):
            return self.limits[:0]
        if self.enclosure is not None:
            return np.array([self.enclosure.lower, self.enclosure.upper])
        return self.limits if np.isfinite(self.limits).any() else self.limits[:0]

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
        deviation = (
            (region.body.dimension + 2) ** -0.5 if region.bounded and region.symmetric else 1
        )
        factor = (strength[:, None] * directions)[strength > _NEGLIGIBLE * strength[0]]
        return factor * deviation / region.chart[-1, -1]

    def reach(self, center: Floats) -> float:
        """A radius about this centre that holds every consistent z; infinite if there is none."""
        if (ball := self.enclosure) is None:
            return math.inf
        corner = lp_norm(np.maximum(ball.upper - center, center - ball.lower), self.order)
        return float(min(corner, ball.radius + lp_norm(center - ball.center, self.order)))
