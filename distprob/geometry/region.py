"""Where the parameters lie given the data: a body, and the map from its coordinates to x."""

import math
from dataclasses import dataclass, replace
from typing import Protocol, Self, cast

import numpy as np

from distprob.geometry.convex import ConsistencySet
from distprob.geometry.frame import Frame
from distprob.geometry.spherical import Spherical
from distprob.support.arrays import Floats

# A weight of 0 is an infinite bound. Roundoff can put a float32 draw just past that.
_LEAST_WEIGHT = 1e-12


class Body(Protocol):
    """The set or the density that a sampler draws points p from."""

    @property
    def dimension(self) -> int: ...

    def moved(self, center: Floats, axes: Floats) -> Self:
        """The same body in new coordinates p', where `p = center + axes @ p'`."""


@dataclass(frozen=True)
class Region:
    """A body, and the chart that takes its points p to the frame's coordinates t.

    The body has 0 inside it, and a size of about 1. Its dimension d can exceed the n of t, since
    unknown features of the noise are coordinates too.

    The chart is an affine map of p, divided by a number u. That divisor is called the weight, as in
    homogeneous coordinates; it is not an importance weight. One matrix of shape (n + 1, d + 1)
    holds both:

        [u t, u] = chart @ [p, 1]

    Its first n rows give u t. Its last row gives u, which depends on p[0] alone:

        u = weight_slope * p[0] + weight_level

    Usually the slope is 0 and the level is 1, so nothing is divided. With an unknown bound, u is
    one over the bound. For the frame's residual r and design D, `||r - D t|| <= 1 / u` then reads
    `||u r - D (u t)|| <= 1`. That is a norm of a linear function of (u t, u), so their set is
    convex.

    Attributes:
        power: With an unknown bound, p has a density proportional to `u ** power` on the body.
        is_consistency_set: Whether the body is the consistency set of a known bound, with p
            uniform on it.
        is_spherical: Whether the law of p depends on its length alone.
    """

    body: Body
    chart: Floats
    power: int | None = None
    is_consistency_set: bool = False
    is_spherical: bool = False

    def moved(self, center: Floats, axes: Floats) -> "Region":
        """The same region in new coordinates p', where `p = center + axes @ p'`.

        If the weight varies, `axes` must be lower triangular, so that the weight depends on p'[0]
        alone. Otherwise any invertible matrix serves.
        """
        chart = self.chart @ affine(center, axes)
        return replace(self, body=self.body.moved(center, axes), chart=chart)

    @property
    def consistency_set(self) -> ConsistencySet | None:
        """The body, if it is the consistency set of a known bound."""
        if not self.is_consistency_set:
            return None
        return cast(ConsistencySet, self.body)

    @property
    def spherical(self) -> Spherical | None:
        """The body, if its law is spherical."""
        if not self.is_spherical:
            return None
        return cast(Spherical, self.body)

    @property
    def weight_slope(self) -> np.float64:
        """How much the weight u grows per unit of p[0]."""
        return self.chart[-1, 0]

    @property
    def weight_level(self) -> np.float64:
        """The weight u at p = 0."""
        return self.chart[-1, -1]

    def weight(self, points: Floats) -> Floats:
        """The divisor u at each point. Points lie along the last axis."""
        return np.maximum(points[..., 0] * self.weight_slope + self.weight_level, _LEAST_WEIGHT)

    @property
    def center(self) -> Floats:
        """The t of p = 0."""
        return self.chart[:-1, -1] / self.weight_level

    @property
    def linear(self) -> Floats:
        """The matrix L in `t = center + L @ p / u`, of shape (n, d)."""
        weight_gradient = self.chart[-1, :-1]
        return self.chart[:-1, :-1] - np.outer(self.center, weight_gradient)


@dataclass(frozen=True)
class Geometry:
    """A frame and the region in it, before a sampler standardises the region further.

    Attributes:
        least_size: The least norm of the residual over all fits, in the frame's units.
        unit: Where the bound or sigma is unknown, the value of it that is 1 in the frame.
        roundoff: Floating-point error as a share of the set's thickness.
        freedom: The degrees of freedom of the tails. Moments of x exist below this order.
    """

    frame: Frame
    region: Region
    least_size: float = 1.0
    unit: float = 1.0
    roundoff: float = 0.0
    freedom: float = math.inf


def affine(center: Floats, axes: Floats) -> Floats:
    """The map `p -> center + axes @ p` as one matrix that acts on `[p, 1]`."""
    matrix = np.eye(len(center) + 1)
    matrix[:-1, :-1] = axes
    matrix[:-1, -1] = center
    return matrix
