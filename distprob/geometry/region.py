"""Where the parameters lie given the data: a body, and the map from its coordinates to x."""

import math
from dataclasses import dataclass, replace
from typing import Protocol, Self, cast

import numpy as np

from distprob.geometry.convex import ConsistencySet
from distprob.geometry.frame import Frame
from distprob.geometry.spherical import Spherical
from distprob.support.arrays import Floats

_LEAST_WEIGHT = 1e-12  # rounding can put a float32 draw just past an infinite bound


class Body(Protocol):
    """The set or the density that a sampler draws points p from."""

    @property
    def dimension(self) -> int: ...

    def moved(self, center: Floats, axes: Floats) -> Self:
        """The same in coordinates q, with `p = center + axes @ q`."""


@dataclass(frozen=True)
class Region:
    """A body and its chart. 0 is inside the body, whose size is about 1.

    `[u t, u] = chart @ [p, 1]` takes a point p of the body to the frame's t. Usually u is 1. With
    an unknown bound, u is one over the bound, it depends on p[0] alone, and p has the density
    `u ** power`.
    """

    body: Body
    chart: Floats
    power: int | None = None
    bounded: bool = False  # the body is the consistency set, and p is uniform on it
    symmetric: bool = False  # the law of p is spherical

    def moved(self, center: Floats, axes: Floats) -> "Region":
        """The region in coordinates q with `p = center + axes @ q`; axes is lower triangular."""
        chart = self.chart @ affine(center, axes)
        return replace(self, body=self.body.moved(center, axes), chart=chart)

    @property
    def consistency_set(self) -> ConsistencySet | None:
        return cast(ConsistencySet, self.body) if self.bounded else None

    @property
    def spherical(self) -> Spherical | None:
        return cast(Spherical, self.body) if self.symmetric else None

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
        return np.maximum(points[..., 0] * self.chart[-1, 0] + self.chart[-1, -1], _LEAST_WEIGHT)


@dataclass(frozen=True)
class Geometry:
    """A frame, and the region in it before a sampler rounds it."""

    frame: Frame
    region: Region
    least_size: float = 1.0  # the least residual norm of any fit, in the frame's units
    unit: float = 1.0  # the bound or sigma that is 1 in the frame, where it is unknown
    roundoff: float = 0.0  # floating-point error as a share of the set's thickness
    freedom: float = math.inf  # moments of x exist below this order


def affine(center: Floats, axes: Floats) -> Floats:
    """The map `p -> center + axes @ p` as one matrix on `[p, 1]`."""
    matrix = np.eye(len(center) + 1)
    matrix[:-1, :-1], matrix[:-1, -1] = axes, center
    return matrix
