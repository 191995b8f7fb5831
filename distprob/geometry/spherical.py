"""Posteriors that look alike in every direction: the ellipsoid, Gauss's law and Student's."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy import special

from distprob.geometry.norm_ball import NormBall, conic_norm
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats, lp_norm

if TYPE_CHECKING:
    import cvxpy as cp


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


class Spherical(Protocol):
    """A law of p that depends on its length alone, so 0 is the best centre in every norm."""

    @property
    def variance(self) -> float:
        """Of each coordinate. It may be infinite."""

    @property
    def normal(self) -> bool:
        """Whether it is Gauss's law, whose coordinates are independent."""

    def beyond(self, rank: int, squares: Floats | float) -> Floats:
        """The chance that `rank` coordinates of p have a larger squared length."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """That many independent points, less any that the limits exclude."""


@dataclass(frozen=True)
class UnitBall:
    """The ellipsoid of l2 noise, in the coordinates where it is the unit ball."""

    dimension: int

    def gauge(self, points: Floats) -> Floats:
        """By what factor each point must shrink toward 0 to reach the boundary."""
        return np.linalg.norm(points, axis=-1)

    def extremes(self, directions: Floats) -> Floats:
        """For each direction, the point that lies farthest along it."""
        length = lp_norm(directions, 2)
        return directions / np.where(length > 0, length, 1.0)[:, None]

    def constraints(self, t: "cp.Expression") -> "list[cp.Constraint]":
        """Membership, for CVXPY."""
        return [conic_norm(t, 2.0) <= 1]

    @property
    def polyhedral(self) -> bool:
        return False

    @property
    def half_spaces(self) -> None:
        return None

    @property
    def norm_ball(self) -> NormBall:
        n = self.dimension
        return NormBall(np.eye(n), np.zeros(n), 2.0, Polytope(np.zeros((0, n)), np.zeros(0)))

    @property
    def variance(self) -> float:
        return 1 / (self.dimension + 2)

    @property
    def normal(self) -> bool:
        return False

    def beyond(self, rank: int, squares: Floats | float) -> Floats:
        return special.betaincc(rank / 2, (self.dimension - rank) / 2 + 1, np.minimum(squares, 1.0))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return lp_ball(rng, count, self.dimension, 2)

    def moved(self, center: Floats, axes: Floats) -> "UnitBall":
        raise NotImplementedError("It is round already, and is drawn directly.")


@dataclass(frozen=True)
class Bell:
    """A Gaussian or, with `freedom` degrees of freedom, a Student law, cut to `prior`.

    `residual - design @ p` has the standard law. Until chains round the body, that is p itself.
    """

    design: Floats
    residual: Floats
    freedom: int | None
    prior: Polytope

    @property
    def dimension(self) -> int:
        return len(self.design)

    def moved(self, center: Floats, axes: Floats) -> "Bell":
        """The law of q, where `p = center + axes @ q`."""
        residual = self.residual - self.design @ center
        return Bell(self.design @ axes, residual, self.freedom, self.prior.moved(center, axes))

    @property
    def variance(self) -> float:
        freedom = self.freedom or math.inf
        return 1 / (1 - 2 / freedom) if freedom > 2 else math.inf

    @property
    def normal(self) -> bool:
        return self.freedom is None

    def beyond(self, rank: int, squares: Floats | float) -> Floats:
        if self.freedom is None:
            return special.chdtrc(rank, squares)
        return special.fdtrc(rank, self.freedom, squares / rank)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        points = rng.standard_normal((count, self.dimension))
        if self.freedom is not None:
            points /= np.sqrt(rng.chisquare(self.freedom, (count, 1)) / self.freedom)
        if not len(self.prior.h):
            return points
        return points[(np.einsum("ij,kj->ik", points, self.prior.G) <= self.prior.h).all(axis=1)]
