"""A convex body, with the map from its coordinates to the frame's."""

from dataclasses import dataclass, replace

import numpy as np

from distprob.arrays import Floats
from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope
from distprob.geometry.spherical import Bell, UnitBall

Bounded = Polytope | NormBall | UnitBall


@dataclass(frozen=True)
class Region:
    """Where the parameters lie, given the data. 0 is inside, and the body's size is about 1.

    `[u t, u] = chart @ [p, 1]` takes a point p of the body to the frame's t. With a known noise
    size, u is 1 and p is uniform. With an unknown bound, u is one over the bound, it depends on
    p[0] alone, and p has the density `u ** power`.
    """

    body: Bounded | Bell
    chart: Floats
    power: int | None = None

    def moved(self, center: Floats, axes: Floats) -> "Region":
        """The region in coordinates q with `p = center + axes @ q`; axes is lower triangular."""
        assert not isinstance(self.body, UnitBall)
        chart = self.chart @ affine(center, axes)
        return replace(self, body=self.body.moved(center, axes), chart=chart)

    @property
    def bounded(self) -> Bounded | None:
        """The consistency set, if the noise has a known bound."""
        return None if isinstance(self.body, Bell) or self.power is not None else self.body

    @property
    def symmetric(self) -> bool:
        """Whether the law of p is spherical, so that 0 is the best centre in every norm."""
        body = self.body
        return isinstance(body, UnitBall) or (isinstance(body, Bell) and not len(body.prior.h))

    @property
    def center(self) -> Floats:
        """The t of p = 0."""
        return self.chart[:-1, -1] / self.chart[-1, -1]

    @property
    def linear(self) -> Floats:
        """The matrix L in `t = center + L @ p / u`."""
        return self.chart[:-1, :-1] - np.outer(self.center, self.chart[-1, :-1])

    def weight(self, points: Floats) -> Floats:
        """u at each point."""
        return np.maximum(points[..., 0] * self.chart[-1, 0] + self.chart[-1, -1], 1e-12)


def affine(center: Floats, axes: Floats) -> Floats:
    """The map `p -> center + axes @ p` as one matrix on `[p, 1]`."""
    matrix = np.eye(len(center) + 1)
    matrix[:-1, :-1], matrix[:-1, -1] = axes, center
    return matrix
