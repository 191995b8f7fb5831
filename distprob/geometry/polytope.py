"""Polytopes: support, interior, rounding and the removal of redundant rows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import solve_triangular

from distprob.geometry.lp import TOLERANCE, Program, Unbounded, smallest
from distprob.support import progress
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import cvxpy as cp

_NEWTON_STEPS = 200  # only a cap: any interior point gives a valid ellipsoid
_CENTRED = 0.1  # the squared Newton decrement at which a rough centre is good enough for rounding
_STEP_SHARES = np.array(
    [0.1, 0.3, 0.6, 0.9]
)  # of the way to the boundary: the line search's trials
_LEAST_USE = 1e-12  # keeps a step finite when it nears no row
_FAR = 1e6  # in half-widths: rows beyond it miss the cube, and would spoil the LP's scaling


@dataclass(frozen=True)
class Polytope:
    """The points with `G t <= h`."""

    G: Floats
    h: Floats

    @property
    def dimension(self) -> int:
        return self.G.shape[1]

    @property
    def polyhedral(self) -> bool:
        return True

    @property
    def half_spaces(self) -> "Polytope":
        return self

    @property
    def norm_ball(self) -> None:
        return None

    def moved(self, center: Floats, axes: Floats) -> "Polytope":
        """The set of p with `center + axes @ p` inside, with rows of length 1."""
        G = self.G @ axes
        length = np.linalg.norm(G, axis=1)
        return Polytope(G / length[:, None], (self.h - self.G @ center) / length)

    def gauge(self, points: Floats) -> Floats:
        """By what factor each point must shrink toward 0 to reach the boundary."""
        return (points @ self.G.T / self.h).max(axis=-1, initial=0.0)

    def constraints(self, t: "cp.Expression") -> "list[cp.Constraint]":
        """Membership, for CVXPY."""
        return [self.G @ t <= self.h] if len(self.h) else []

    def extremes(self, directions: Floats) -> Floats:
        """For each direction, a point that lies farthest along it. 0 must be in the set.

        The LP holds the rows nearest 0, and takes in others only when a solution breaks them.
        """
        batch = 2 * self.dimension + 10  # a few more than the rows that meet at a vertex
        held = np.zeros(len(self.h), dtype=bool)
        held[smallest(self.h, 4 * batch)] = True
        program = Program(self.G[held], self.h[held])

        def farthest(direction: Floats) -> Floats:
            while True:
                try:
                    point = program.maximise(direction)
                    slack = np.where(held, np.inf, self.h - self.G @ point)
                    rows = smallest(slack, min(batch, int((slack < -TOLERANCE).sum())))
                except Unbounded:
                    if held.all():
                        raise
                    rows = smallest(np.where(held, np.inf, self.h), int(held.sum()))
                    rows = rows[~held[rows]]
                if not len(rows):
                    return point
                held[rows] = True
                program.add(self.G[rows], self.h[rows])

        points = np.empty(directions.shape)
        with progress.task("Bounding the set") as update:
            for index, direction in enumerate(directions):
                points[index] = farthest(direction)
                update(index + 1, len(directions))
        return points

    def box(self) -> tuple[Floats, Floats]:
        """The least and greatest value of each coordinate."""
        axes = np.eye(self.dimension)
        return np.diag(self.extremes(-axes)), np.diag(self.extremes(axes))

    def inscribed_ball(self) -> tuple[Floats, float]:
        """Centre and radius of the largest ball inside. The radius is negative for an empty set."""
        lifted = np.column_stack([self.G, np.linalg.norm(self.G, axis=1)])
        solution = Program(lifted, self.h).maximise(np.eye(self.dimension + 1)[-1])
        return solution[:-1], float(solution[-1])

    def dikin(self, start: Floats) -> tuple[Floats, Floats]:
        """The analytic centre, and lower-triangular axes of its inscribed Dikin ellipsoid."""
        center = start.copy()
        for _ in range(_NEWTON_STEPS):
            scaled = self.G / (self.h - self.G @ center)[:, None]
            # A QR of the reversed columns gives lower-triangular axes without squaring the rows.
            R = np.linalg.qr(scaled[:, ::-1], mode="r")
            axes = solve_triangular(R, np.eye(len(R)), check_finite=False)[::-1, ::-1]
            gradient = axes.T @ scaled.sum(axis=0)
            if gradient @ gradient < _CENTRED:
                break
            step = -axes @ gradient
            use = scaled @ step
            lengths = _STEP_SHARES / max(use.max(), _LEAST_USE)
            lengths = np.append(lengths, 1 / (1 + np.linalg.norm(gradient)))
            center += step * lengths[np.log1p(-np.outer(lengths, use)).sum(axis=1).argmax()]
        return center, axes * np.sign(np.diag(axes))

    def room_near_origin(self, half: float) -> tuple[Floats, Floats]:
        """The centre and axes of an ellipsoid within the set and a cube of that half-width."""
        axes = np.eye(self.dimension)
        ends = np.append(np.ones(2 * self.dimension), np.minimum(self.h / half, _FAR))
        inner = Polytope(np.vstack([axes, -axes, self.G]), ends)
        center, shape = inner.dikin(inner.inscribed_ball()[0])
        return half * center, half * shape

    def without_repeats(self) -> "Polytope":
        """Of rows with one direction, only the tightest; and no row of zeros."""
        length = np.linalg.norm(self.G, axis=1)
        real = length > 0
        G, h = self.G[real] / length[real, None], self.h[real] / length[real]
        order = np.lexsort((h, (G * np.cos(np.arange(self.dimension))).sum(axis=1)))
        G, h = G[order], h[order]
        first = np.append(True, (G[1:] != G[:-1]).any(axis=1))
        return Polytope(G[first], h[first])

    def facets(self) -> "Polytope":
        """Only the rows that shape the set: one warm-started LP per row."""
        program = Program(self.G, self.h)
        needed = np.ones(len(self.h), dtype=bool)
        for row in np.argsort(-self.h):
            program.set_end(row, self.h[row] + 1)
            needed[row] = self.G[row] @ program.maximise(self.G[row]) > self.h[row] + TOLERANCE
            program.set_end(row, self.h[row] if needed[row] else np.inf)
        return Polytope(self.G[needed], self.h[needed])
