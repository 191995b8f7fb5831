"""The quantity wanted, z, in the units that the methods work in."""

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
from distprob.targets.projection import Projection, no_box

CONSTANT_SCALE = 1e-12  # of the largest scale: what a component that never varies is given
_NEGLIGIBLE = 1e-9  # a direction this much thinner than the widest is not worth a search's step


@dataclass(frozen=True)
class Quantity:
    """`z = offset + scale * unit * (matrix @ p / u)`, for a point p of the posterior's region.

    `matrix @ p / u` is z in working units: centred on the posterior, and of size about 1. The
    divisor u is the region's weight at p, which is 1 unless the bound is unknown.

    Attributes:
        posterior: The law of p.
        names: One for each component of z.
        order: The p of the lp norm in which distances are measured.
        offset: The z, in the user's units, that is 0 in working units.
        scale: What each component is divided by before a distance is measured.
        unit: A distance of 1 in working units, as the user's radius.
        matrix: Shaped (components, coordinates of p).
        limits: The least and greatest z that the prior allows, in working units, as two rows.
        not_finite: Where z is not linear in x, the share of draws for which it is not finite.
    """

    posterior: Posterior
    names: tuple[str, ...]
    order: float
    offset: Floats
    scale: Floats
    unit: float
    matrix: Floats
    limits: Floats
    not_finite: float | None = None

    @property
    def spherical(self) -> Spherical | None:
        """The law of p, if z is a linear image of a spherical one. 0 is then the best centre."""
        return self.posterior.region.spherical

    def in_user_units(self, z: Floats) -> Floats:
        return self.offset + self.scale * self.unit * z

    @cached_property
    def enclosure(self) -> Enclosure | None:
        """The worst-case answer in working units, where the noise has a known bound."""
        region = self.posterior.region
        if region.possible_set is None:
            return None
        return enclose(
            region.possible_set, self.matrix, self.order, is_unit_ball=region.is_spherical
        )

    @property
    def fills_enclosure(self) -> bool:
        """Whether there is a worst case, and p is uniform on its set. Censoring may crowd p."""
        return self.enclosure is not None and self.posterior.region.support is None

    @property
    def worst_case(self) -> WorstCase | None:
        """The same in the user's units."""
        enclosure = self.enclosure
        if enclosure is None:
            return None
        return WorstCase(
            names=self.names,
            center=self.in_user_units(enclosure.center),
            radius=enclosure.radius * self.unit,
            lower=self.in_user_units(enclosure.lower),
            upper=self.in_user_units(enclosure.upper),
            exact=enclosure.exact,
        )

    def box(self) -> Floats:
        """The two corners of the range of z, which a cube is clamped between (see `Projection`).

        It has no rows if there is no such range, or if the ball is no cube.
        """
        components = len(self.matrix)
        is_cube = math.isinf(self.order) or components == 1
        if not is_cube:
            return no_box(components)
        if self.enclosure is not None:
            return np.array([self.enclosure.lower, self.enclosure.upper])
        if np.isfinite(self.limits).any():
            return self.limits
        return no_box(components)

    def projection(self, *, clamp: bool) -> Projection:
        """What a shard needs in order to draw z. With `clamp`, cubes slide to stay in the box."""
        box = self.box() if clamp else no_box(len(self.matrix))
        return Projection(self.posterior.sampler, singles(self.matrix), self.order, singles(box))

    @cached_property
    def pilot(self) -> Singles:
        """Tiles of z at the posterior's pilot draws."""
        unclamped = self.projection(clamp=False)  # which needs no worst case
        return unclamped.of(self.posterior.pilot)

    @cached_property
    def pilot_rows(self) -> Floats:
        """The same with one draw in each row."""
        return rows_of(self.pilot)

    @cached_property
    def spread(self) -> Floats:
        """Roughly each component's standard deviation. It is zero for a row of zeros."""
        return lp_norm(self.factor.T, 2)

    @cached_property
    def factor(self) -> Floats:
        """A matrix F with few rows, such that `F.T @ F` is about the covariance of z."""
        region = self.posterior.region
        deviation = 1.0  # samplers standardise their regions, so p has about unit covariance
        if region.is_consistency_set and region.is_spherical:  # p is uniform on the unit ball
            deviation = (region.body.dimension + 2) ** -0.5
        _, lengths, directions = np.linalg.svd(self.matrix.T, full_matrices=False)
        axes = (lengths[:, None] * directions)[lengths > _NEGLIGIBLE * lengths[0]]
        return axes * deviation / region.weight_level

    def reach(self, center: Floats) -> float:
        """A radius about this centre that holds every consistent z; infinite if there is none."""
        enclosure = self.enclosure
        if enclosure is None:
            return math.inf
        farthest_corner = np.maximum(enclosure.upper - center, center - enclosure.lower)
        around_box = lp_norm(farthest_corner, self.order)
        around_ball = enclosure.radius + lp_norm(center - enclosure.center, self.order)
        return float(min(around_box, around_ball))
