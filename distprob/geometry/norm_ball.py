"""Consistency sets of noise that is bounded in an lp norm, for a finite p."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from distprob.geometry.barrier import ON_LIMIT, NormProgram
from distprob.geometry.conic import conic_norm
from distprob.geometry.lp import Program, Unbounded
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats, lp_norm

if TYPE_CHECKING:
    import cvxpy as cp

_GAUGE_HALVINGS = 45  # These narrow a bracket of ten decades to a relative 1e-12.
_SIMPLEX_ROWS = 200  # Up to here an l1 set's LP, which gives exact vertices, is also the faster.
_UNSEEN = 1e-11  # A smaller share of the largest singular value is rounding error.
# The duality gap accepted where rounding stops the barrier method short of its goal. The thinnest
# sets are known to little better.
_ACCEPTED_GAP = 1e-6

# Takes a direction to a point of the set that lies farthest along it.
_ExtremeFinder = Callable[[Floats], Floats]


@dataclass(frozen=True)
class NormBall:
    """The points t of `prior` with `||residual - design @ t|| <= 1` in the norm of that order.

    `design` has shape (m, n). This is a `ConsistencySet`, whose members are described there.
    """

    design: Floats
    residual: Floats
    order: float
    prior: Polytope

    @property
    def dimension(self) -> int:
        return self.design.shape[1]

    @property
    def polyhedral(self) -> bool:
        return self.order == 1

    @property
    def half_spaces(self) -> None:
        return None

    @property
    def norm_ball(self) -> "NormBall":
        return self

    def moved(self, center: Floats, axes: Floats) -> "NormBall":
        """The same set in the coordinates p, where `t = center + axes @ p`."""
        residual = self.residual - self.design @ center
        return NormBall(self.design @ axes, residual, self.order, self.prior.moved(center, axes))

    def gauge(self, points: Floats) -> Floats:
        """The Minkowski gauge of each point: `point / gauge` lies on the boundary.

        Limits aside, it is the g with `||g residual - design @ point|| = g`, found by bisection.
        """
        images = points @ self.design.T
        image_norms = lp_norm(images, self.order)
        residual_norm = lp_norm(self.residual, self.order)

        # The triangle inequality brackets g.
        low = image_norms / (1 + residual_norm)
        high = image_norms / (1 - residual_norm)
        for _ in range(_GAUGE_HALVINGS):
            middle = np.sqrt(low * high)
            outside = lp_norm(self.residual * middle[..., None] - images, self.order) > middle
            low = np.where(outside, middle, low)
            high = np.where(outside, high, middle)
        return np.maximum(high, self.prior.gauge(points))

    def constraints(self, t: "cp.Expression") -> "list[cp.Constraint]":
        """CVXPY constraints which say that t is in the set, scaled so residuals are of order 1."""
        scale = len(self.residual) ** (1 / self.order)
        scaled_residual = scale * self.residual - scale * self.design @ t
        return [conic_norm(scaled_residual, self.order) <= scale, *self.prior.constraints(t)]

    def extremes(self, directions: Floats) -> Floats:
        """For each row of `directions`, a point of the set that lies farthest along it."""
        check_bounded(self.design, self.prior)
        if self.order == 1 and len(self.residual) <= _SIMPLEX_ROWS:
            farthest = self._simplex_finder()
        else:
            farthest = self._barrier_finder()

        points = np.zeros(directions.shape)
        for index, direction in enumerate(directions):
            if direction.any():
                points[index] = farthest(direction / np.abs(direction).max())
        return points

    def _simplex_finder(self) -> _ExtremeFinder:
        """Find the extremes of an l1 set by a linear program.

        Its variables are t and, for each row, a bound e on m times the size of the residual.
        The factor m makes those of order 1. The rows say `|m (residual - design @ t)| <= e` and
        `sum(e) <= m`, and then state the limits.
        """
        m, n = self.design.shape
        G = np.block(
            [
                [m * self.design, -np.eye(m)],
                [-m * self.design, -np.eye(m)],
                [np.zeros((1, n)), np.ones((1, m))],
                [self.prior.G, np.zeros((len(self.prior.h), m))],
            ]
        )
        h = np.concatenate([m * self.residual, -m * self.residual, [m], self.prior.h])
        program = Program(G, h)

        def farthest(direction: Floats) -> Floats:
            cost = np.append(direction, np.zeros(m))
            return program.maximise(cost)[:n]

        return farthest

    def _barrier_finder(self) -> _ExtremeFinder:
        """Find extremes by the barrier method, from a start that is well within the limits."""
        start = np.zeros(self.dimension)
        if (self.prior.h < ON_LIMIT).any():
            # Within a cube of half-width w, the norm grows by at most `w * growth`.
            spare = 1 - float(lp_norm(self.residual, self.order))
            growth = lp_norm(self.design.T, self.order).sum()
            start, _ = self.prior.room_near_origin(spare / max(growth, spare))
        program = NormProgram(
            design=self.design,
            residual=self.residual,
            order=self.order,
            bound=1.0,
            slope=np.zeros(self.dimension),
            limits=self.prior,
        )

        def farthest(direction: Floats) -> Floats:
            return program.minimise(cost=-direction, start=start, tolerance=_ACCEPTED_GAP)

        return farthest


def check_bounded(design: Floats, limits: Polytope) -> None:
    """Raise Unbounded if the limits leave open a direction in the design's null space."""
    _, singular_values, directions = np.linalg.svd(np.linalg.qr(design, mode="r"))
    rank = (singular_values > _UNSEEN * singular_values[0]).sum()
    null_space = directions[rank:]
    if not len(null_space):
        return

    G = limits.G @ null_space.T
    G = G[np.abs(G).max(axis=1) > _UNSEEN]
    if not len(G):
        raise Unbounded
    # Whether a polytope is bounded depends on G alone, so any h with 0 inside will do.
    Polytope(G, np.ones(len(G))).box()
