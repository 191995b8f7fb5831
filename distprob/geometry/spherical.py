"""Posteriors that look alike in every direction: the ellipsoid, Gauss's law and Student's."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy import special

from distprob.geometry.conic import conic_norm
from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats, lp_norm

if TYPE_CHECKING:
    import cvxpy as cp


def lp_ball(rng: np.random.Generator, count: int, size: int, order: float) -> Floats:
    """Points uniform in the unit lp ball, shaped (count, size).

    As in the first step of the paper's Algorithm 1, a vector with independent entries of density
    `exp(-|x| ** p)` is scaled to the norm `w ** (1 / size)`, where w is uniform on [0, 1].
    """
    cube = rng.uniform(-1, 1, (count, size))
    if math.isinf(order) or size == 1:
        return cube
    if order == 2:
        directions = rng.standard_normal((count, size))
    else:
        # The paper takes the p-th root of a Gamma(1/p) draw, which would underflow for large p.
        # This product has the same law, and does not.
        directions = cube * rng.standard_gamma(1 + 1 / order, (count, size)) ** (1 / order)
    radii = rng.random(count) ** (1 / size)
    return directions * (radii / lp_norm(directions, order))[:, None]


class Spherical(Protocol):
    """A law of p that depends on its length alone, so that 0 is the best centre in every norm."""

    @property
    def variance(self) -> float:
        """The variance of each coordinate. It may be infinite."""

    @property
    def normal(self) -> bool:
        """Whether it is Gauss's law, whose coordinates are independent."""

    def beyond(self, rank: int, squares: Floats | float) -> Floats:
        """The chance that the squares of `rank` coordinates of p add up to more than `squares`."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """That many independent points, one per row, less any that the limits exclude."""


@dataclass(frozen=True)
class UnitBall:
    """The ellipsoid of l2 noise, in the coordinates where it is the unit ball.

    It is both a `ConsistencySet` and a `Spherical` law, whose members are described there.
    """

    dimension: int

    def gauge(self, points: Floats) -> Floats:
        return np.linalg.norm(points, axis=-1)

    def extremes(self, directions: Floats) -> Floats:
        lengths = lp_norm(directions, 2)
        return directions / np.where(lengths > 0, lengths, 1.0)[:, None]

    def constraints(self, t: "cp.Expression") -> "list[cp.Constraint]":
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
        no_limits = Polytope(np.zeros((0, n)), np.zeros(0))
        return NormBall(design=np.eye(n), residual=np.zeros(n), order=2.0, prior=no_limits)

    @property
    def variance(self) -> float:
        return 1 / (self.dimension + 2)

    @property
    def normal(self) -> bool:
        return False

    def beyond(self, rank: int, squares: Floats | float) -> Floats:
        """The upper tail of Beta(rank / 2, (dimension - rank) / 2 + 1)."""
        return special.betaincc(rank / 2, (self.dimension - rank) / 2 + 1, np.minimum(squares, 1.0))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return lp_ball(rng, count, self.dimension, 2)

    def moved(self, center: Floats, axes: Floats) -> "UnitBall":
        raise NotImplementedError("It is round already, and is drawn directly.")


@dataclass(frozen=True)
class Bell:
    """Student's law with `freedom` degrees of freedom, cut to `prior`.

    With infinite freedom it is Gauss's law.

    `residual - design @ p` has the standard form of the law, and `design` is square. Until the body
    is moved for Markov chains, p itself has that form, as the members of `Spherical` assume.
    """

    design: Floats
    residual: Floats
    freedom: float
    prior: Polytope

    @property
    def dimension(self) -> int:
        return len(self.design)

    def moved(self, center: Floats, axes: Floats) -> "Bell":
        """The same law in new coordinates p', where `p = center + axes @ p'`."""
        residual = self.residual - self.design @ center
        return Bell(self.design @ axes, residual, self.freedom, self.prior.moved(center, axes))

    @property
    def variance(self) -> float:
        if self.freedom <= 2:
            return math.inf
        return 1 / (1 - 2 / self.freedom)

    @property
    def normal(self) -> bool:
        return math.isinf(self.freedom)

    def beyond(self, rank: int, squares: Floats | float) -> Floats:
        """The upper tail of chi-squared for Gauss's law, and of Fisher's F for Student's."""
        if self.normal:
            return special.chdtrc(rank, squares)
        return special.fdtrc(rank, self.freedom, squares / rank)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        points = rng.standard_normal((count, self.dimension))
        if not self.normal:
            points /= np.sqrt(rng.chisquare(self.freedom, (count, 1)) / self.freedom)
        if not len(self.prior.h):
            return points
        within_limits = (np.einsum("ij,kj->ik", points, self.prior.G) <= self.prior.h).all(axis=1)
        return points[within_limits]
