"""Polytopes: extreme points, interior points, standardising, and the removal of redundant rows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import solve_triangular

from distprob.geometry.lp import TOLERANCE, Program, Unbounded, smallest
from distprob.support import progress, tall
from distprob.support.arrays import Floats, Ints

if TYPE_CHECKING:
    import cvxpy as cp

_NEWTON_STEPS = 200  # Only a cap: any interior point gives a valid ellipsoid.
_CENTRED = 0.1  # At this squared Newton decrement a rough centre serves for standardising.
# The line search tries these shares of the way to the boundary.
_STEP_SHARES = np.array([0.1, 0.3, 0.6, 0.9])
_LEAST_USE = 1e-12  # This floor keeps a step finite when it nears no row.
_MANY_DIRECTIONS = 12  # From so many on, it pays to solve them side by side.
_DENSE_DIRECTIONS = 40  # At most so many are, since each holds a Cholesky factor.
_FAR = 1e6  # Rows this many half-widths away miss the cube, and would spoil the LP's scaling.


@dataclass(frozen=True)
class Polytope:
    """The points t with `G t <= h`, where G has shape (rows, dimension).

    With 0 inside it is a `ConsistencySet`, whose members are described there.
    """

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
        """The same set in the coordinates p, where `t = center + axes @ p`. Rows have length 1."""
        G = np.empty((len(self.G), axes.shape[1]))
        tall.multiply(self.G, axes, out=G)
        lengths = np.sqrt(np.einsum("ij,ij->i", G, G))
        G /= lengths[:, None]
        return Polytope(G, (self.h - self.G @ center) / lengths)

    def gauge(self, points: Floats) -> Floats:
        """The Minkowski gauge of each point: `point / gauge` lies on the boundary."""
        return (points @ self.G.T / self.h).max(axis=-1, initial=0.0)

    def constraints(self, t: "cp.Expression") -> "list[cp.Constraint]":
        """CVXPY constraints which say that t is in the set."""
        if not len(self.h):
            return []
        return [self.G @ t <= self.h]

    def extremes(self, directions: Floats) -> Floats:
        """For each row of `directions`, a point that lies farthest along it. 0 must be in the set.

        Raises Unbounded if the set is open in one of the directions.
        """
        program = _LazyProgram(self, many_costs=len(directions) >= _MANY_DIRECTIONS)
        points = np.empty(directions.shape)
        with progress.task("Bounding the set") as update:
            for first in range(0, len(directions), program.at_once):
                batch = slice(first, first + program.at_once)
                points[batch] = program.maximise_each(directions[batch])
                update(min(batch.stop, len(directions)), len(directions))
        return points

    def box(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each coordinate."""
        axes = np.eye(self.dimension)
        lower = np.diag(self.extremes(-axes))
        upper = np.diag(self.extremes(axes))
        return lower, upper

    def inscribed_ball(self) -> tuple[Floats, float]:
        """The centre and radius of the largest ball inside. An empty set has a negative radius.

        The linear program maximises r subject to `G[i] @ center + ||G[i]|| r <= h[i]`.
        """
        rows = np.column_stack([self.G, np.linalg.norm(self.G, axis=1)])
        radius_axis = np.eye(self.dimension + 1)[-1]
        solution = Program(rows, self.h).maximise(radius_axis)
        return solution[:-1], float(solution[-1])

    def dikin(self, start: Floats) -> tuple[Floats, Floats]:
        """The analytic centre, roughly, and the lower-triangular axes of its Dikin ellipsoid.

        The analytic centre minimises the barrier `-sum(log(h - G t))`, and is found by Newton's
        method from `start`, which must be strictly inside. `axes @ axes.T` is the inverse of the
        barrier's Hessian there, and `center + axes @ w` is in the set for all `||w|| <= 1`.
        """
        center = start.copy()
        for _ in range(_NEWTON_STEPS):
            slack = self.h - self.G @ center
            scaled = self.G / slack[:, None]  # The Hessian is `scaled.T @ scaled`.
            # A QR of the reversed columns gives lower-triangular axes without squaring the rows.
            R = tall.triangular_factor(scaled[:, ::-1].__getitem__, scaled.shape)
            axes = solve_triangular(R, np.eye(len(R)), check_finite=False)[::-1, ::-1]

            gradient = axes.T @ scaled.sum(axis=0)  # in the coordinates w
            if gradient @ gradient < _CENTRED:
                break
            step = -axes @ gradient
            center += step * _step_length(scaled @ step, float(np.linalg.norm(gradient)))
        return center, axes * np.sign(np.diag(axes))

    def room_near_origin(self, half: float) -> tuple[Floats, Floats]:
        """The centre and axes of an ellipsoid within both the set and the cube `|t| <= half`."""
        identity = np.eye(self.dimension)
        within_unit_cube = Polytope(
            G=np.vstack([identity, -identity, self.G]),
            h=np.append(np.ones(2 * self.dimension), np.minimum(self.h / half, _FAR)),
        )
        interior, _ = within_unit_cube.inscribed_ball()
        center, axes = within_unit_cube.dikin(interior)
        return half * center, half * axes

    def without_repeats(self) -> "Polytope":
        """The set with rows of length 1: the tightest in each direction, and no row of zeros."""
        lengths = np.linalg.norm(self.G, axis=1)
        nonzero = lengths > 0
        G = self.G[nonzero] / lengths[nonzero, None]
        h = self.h[nonzero] / lengths[nonzero]

        # Sorting by an arbitrary projection, and then by h, puts equal rows together with the
        # tightest first.
        projection = (G * np.cos(np.arange(self.dimension))).sum(axis=1)
        order = np.lexsort((h, projection))
        G = G[order]
        h = h[order]
        first_of_its_kind = np.append(True, (G[1:] != G[:-1]).any(axis=1))
        return Polytope(G[first_of_its_kind], h[first_of_its_kind])

    def facets(self) -> "Polytope":
        """The set by only the rows that shape it, found by one warm-started LP per row.

        A row is needed if, once it is loosened, some point of the set breaks it.
        """
        program = Program(self.G, self.h)
        needed = np.ones(len(self.h), dtype=bool)
        for row in np.argsort(-self.h):
            normal = self.G[row]
            end = self.h[row]
            program.set_end(row, end + 1)
            needed[row] = normal @ program.maximise(normal) > end + TOLERANCE
            if needed[row]:
                program.set_end(row, end)
            else:
                program.set_end(row, np.inf)
        return Polytope(self.G[needed], self.h[needed])


def _step_length(slack_used: Floats, decrement: float) -> float:
    """Of a few multiples of a Newton step, the one that lowers the logarithmic barrier most.

    `slack_used` is the share of each row's slack that the whole step would use up. The damped
    length `1 / (1 + decrement)` is among the trials, since it always makes progress.
    """
    lengths = _STEP_SHARES / max(slack_used.max(), _LEAST_USE)
    lengths = np.append(lengths, 1 / (1 + decrement))
    gains = np.log1p(-np.outer(lengths, slack_used)).sum(axis=1)
    return float(lengths[gains.argmax()])


class _LazyProgram:
    """A linear program over a polytope with 0 inside, solved by constraint generation.

    It starts with the rows nearest 0, and takes in others only when a solution breaks them.
    """

    def __init__(self, polytope: Polytope, many_costs: bool) -> None:
        self._G = polytope.G
        self._h = polytope.h
        self._batch = 2 * polytope.dimension + 10  # a few more than the rows that meet at a vertex
        self._held = np.zeros(len(self._h), dtype=bool)
        self._held[smallest(self._h, 4 * self._batch)] = True
        self._program = Program(self._G[self._held], self._h[self._held], many_costs=many_costs)
        self.at_once = _DENSE_DIRECTIONS if self._program.is_dense else 1

    def maximise_each(self, directions: Floats) -> Floats:
        """For each direction, a point of the whole polytope that lies farthest along it."""
        points = np.empty(directions.shape)
        waiting = np.arange(len(directions))
        while True:
            try:
                points[waiting] = self._program.maximise_each(directions[waiting])
            except Unbounded:
                if self._held.all():
                    raise
                self._take_in(self._next_nearest_rows())
                continue
            broken = [self._most_broken_rows(point) for point in points[waiting]]
            waiting = waiting[[len(rows) > 0 for rows in broken]]
            if not len(waiting):
                return points
            self._take_in(np.unique(np.concatenate(broken)))

    def _most_broken_rows(self, point: Floats) -> Ints:
        """Up to a batch of the rows that the point breaks."""
        slack = np.where(self._held, np.inf, self._h - self._G @ point)
        broken_count = int((slack < -TOLERANCE).sum())
        return smallest(slack, min(self._batch, broken_count))

    def _next_nearest_rows(self) -> Ints:
        """As many more rows as are held already, or all the rest if those are fewer."""
        distances = np.where(self._held, np.inf, self._h)
        rows = smallest(distances, int(self._held.sum()))
        return rows[~self._held[rows]]

    def _take_in(self, rows: Ints) -> None:
        self._held[rows] = True
        self._program.add(self._G[rows], self._h[rows])
