"""Coordinate walks in an lp ball or under a Bell, working on the residual's norm itself.

A point p has the residual `r = residual - design @ p`. In a ball, p is uniform where the norm of r
is at most 1. Under a Bell it has a Gaussian or Student density in r. Both are cut by the prior's
limits `G p <= h`.

Each step is slice sampling (Neal, 2003): a window is laid at random over the chord, and shrunk
toward the current point until a draw from it is inside. That is exact and needs no root of the
norm. The whole set lies within about n/m of the norm's least value, so sums are in float64. Only
where that leaves float32 four digits to spare are the powers taken in it, which is several times
faster.
"""

import math
from typing import NamedTuple

import numpy as np

from distprob.geometry.norm_ball import NormBall
from distprob.geometry.spherical import Bell
from distprob.kernels.compiling import inline, kernel
from distprob.sampling.compiled import by_lanes
from distprob.sampling.norm_sums import (
    SingleCopies,
    copy_values,
    power_sum,
    power_sum_at_rest,
    single_power_sum,
    subtract_multiple,
)
from distprob.sampling.sampler import WalkPlan
from distprob.sampling.simd import WIDTH
from distprob.support.arrays import Floats, Ints, Singles

_WINDOW = 8.0  # in standard deviations: chords of a standardised body average 2 to 3
_MOST_SHRINKS = 60  # by then the window is negligible, and the chain stays put
_FLOAT32_ROOM = 2e-3  # float32 needs the power sum at the centre to be this far below 1
_FLOAT32_MOST_ORDER = 16  # beyond it a power multiplies float32's error too much
_ENTRY_COST = 30  # per entry of the design: scalar float64 sums, and several tries for each step


class NormWalk(NamedTuple):
    """The tables that the kernel walks on, for m rows in n dimensions."""

    columns: Floats  # (n, m): the design, transposed
    residual: Floats  # (m,), at p = 0
    order: float
    prior_columns: Floats  # (n, limits): the prior's G, transposed
    prior_ends: Floats  # (limits,): the prior's h
    is_ball: bool  # if not, the body is a Bell
    freedom: float  # a Bell's degrees of freedom, infinite for Gauss's law; a ball ignores it

    @classmethod
    def of(cls, body: NormBall) -> "NormWalk":
        """The walk that is uniform in an lp ball."""
        return cls._on(body, order=body.order)

    @classmethod
    def under(cls, body: Bell) -> "NormWalk":
        """The walk under a Gaussian or Student density."""
        return cls._on(body, order=2.0, freedom=body.freedom)

    @classmethod
    def _on(cls, body: NormBall | Bell, order: float, freedom: float = math.inf) -> "NormWalk":
        return cls(
            columns=np.array(body.design.T, order="C"),
            residual=body.residual.copy(),
            order=order,
            prior_columns=np.array(body.prior.G.T, order="C"),
            prior_ends=body.prior.h.copy(),
            is_ball=isinstance(body, NormBall),
            freedom=float(freedom),
        )

    @property
    def work(self) -> int:
        return _ENTRY_COST * self.columns.size

    def run(
        self, starts: Singles, seed: np.random.SeedSequence, plan: WalkPlan, out: Singles
    ) -> float:
        """Fill `out` with draws. No draw is rejected, so this returns 0."""
        chains = out.shape[2]
        in_float32 = self._float32_suffices()

        def run_chains(first: int, end: int) -> int:
            position = self._new_position()
            copies = SingleCopies.of(self.columns) if in_float32 else SingleCopies.empty()
            for lane in range(first, end, WIDTH):
                rng = np.random.Generator(np.random.PCG64(seed).jumped(lane // WIDTH))
                _walk(self, plan, starts, lane, rng, position, copies, out)
            return 0

        draws = (plan.burn + len(out)) * chains
        return by_lanes(chains, draws * plan.sweeps * self.work, run_chains)

    def count_inside(self, points: Singles, offset: Floats, axes: Floats, counts: Ints) -> None:
        """Count each `offset + axes @ point` in the set, as `count_in_polytope` does."""
        moved = self._replace(
            columns=axes.T @ self.columns,
            residual=self.residual - offset @ self.columns,
            prior_columns=axes.T @ self.prior_columns,
            prior_ends=self.prior_ends - offset @ self.prior_columns,
        )
        _count_inside(moved, points, moved._new_position(), counts)

    def _float32_suffices(self) -> bool:
        """Whether powers are needed at all, and float32 is accurate enough to take them."""
        if self.order == 2 or not 1 < self.order <= _FLOAT32_MOST_ORDER:
            return False
        sum_at_centre = (np.abs(self.residual) ** self.order).sum()
        return sum_at_centre < 1 - _FLOAT32_ROOM

    def _new_position(self) -> "_Position":
        return _Position(
            point=np.empty(len(self.columns)),
            residual=np.empty(len(self.residual)),
            slacks=np.empty(len(self.prior_ends)),
        )


class _Position(NamedTuple):
    """Where one chain stands: its point p, the residual there, and the prior's `h - G p`."""

    point: Floats
    residual: Floats
    slacks: Floats


@kernel
def _walk(
    walk: NormWalk,
    plan: WalkPlan,
    starts: Singles,
    lane: int,
    rng: np.random.Generator,
    position: _Position,
    copies: SingleCopies,
    out: Singles,
) -> None:
    """Fill the part of `out` that belongs to one vector of chains, one chain after another."""
    draws, n, _ = out.shape
    point = position.point
    for chain in range(lane, lane + WIDTH):
        _place(walk, starts[:, chain % starts.shape[1]], position)
        for draw in range(-plan.burn, draws):
            _sweep(walk, plan, rng, position, copies)
            if draw >= 0:
                for j in range(n):
                    out[draw, j, chain] = point[j]


@inline
def _place(walk: NormWalk, point: Singles, position: _Position) -> None:
    """Put the position at this point."""
    copy_values(walk.residual, position.residual)
    copy_values(walk.prior_ends, position.slacks)
    for j in range(len(point)):
        position.point[j] = point[j]
        subtract_multiple(position.residual, position.point[j], walk.columns[j])
        subtract_multiple(position.slacks, position.point[j], walk.prior_columns[j])


@inline
def _sweep(
    walk: NormWalk,
    plan: WalkPlan,
    rng: np.random.Generator,
    position: _Position,
    copies: SingleCopies,
) -> None:
    """Make the sweeps of one draw. A sweep takes one slice step in each coordinate j."""
    n = len(position.point)
    in_float32 = len(copies.residual) > 0
    for turn in range(plan.sweeps * n):
        j = turn % n
        low, high = _window(walk, plan, rng, position, j)
        ceiling = _slice_ceiling(walk, rng, position.residual)
        if in_float32:
            copy_values(position.residual, copies.residual)
        for _ in range(_MOST_SHRINKS):
            step = low + (high - low) * rng.random()
            if in_float32:
                total = single_power_sum(copies, j, step, walk.order)
            else:
                total = power_sum(position.residual, walk.columns[j], step, walk.order)
            if total <= ceiling:
                position.point[j] += step
                subtract_multiple(position.residual, step, walk.columns[j])
                subtract_multiple(position.slacks, step, walk.prior_columns[j])
                break
            if step < 0:
                low = step
            else:
                high = step


@inline
def _window(
    walk: NormWalk, plan: WalkPlan, rng: np.random.Generator, position: _Position, j: int
) -> tuple[float, float]:
    """The least and the greatest step to try in coordinate j: a random window, cut to the prior."""
    low = -_WINDOW * rng.random()
    high = low + _WINDOW
    if j == 0 and plan.power > 0:
        # The slice under (p[0] - pole) ** power ends where the distance to the pole has shrunk
        # by the factor u ** (1 / power), for a uniform u.
        distance = position.point[0] - plan.pole
        low = max(low, distance * math.expm1(math.log(rng.random()) / plan.power))
    for row in range(len(position.slacks)):
        coefficient = walk.prior_columns[j, row]
        slack = max(position.slacks[row], 0.0)
        if coefficient > 0:
            high = min(high, slack / coefficient)
        elif coefficient < 0:
            low = max(low, slack / coefficient)
    return low, high


@inline
def _slice_ceiling(walk: NormWalk, rng: np.random.Generator, residual: Floats) -> float:
    """The greatest power sum within a random slice under the density. For a ball it is 1.

    With s the sum of squares, the Gaussian density is `exp(-s / 2)`, and Student's is
    `(freedom + s) ** (-(freedom + n) / 2)`. The slice holds the points whose density is at least
    a uniform share of the current one.
    """
    if walk.is_ball:
        return 1.0
    squares = power_sum_at_rest(residual, walk.order)
    rise = -2 * math.log1p(-rng.random())
    if walk.freedom < math.inf:
        n = len(walk.columns)
        rise = (walk.freedom + squares) * math.expm1(rise / (walk.freedom + n))
    return squares + rise


@kernel
def _count_inside(walk: NormWalk, points: Singles, position: _Position, counts: Ints) -> None:
    """Add the points within both the ball and the prior to `counts`, by chain."""
    draws, _, chains = points.shape
    for draw in range(draws):
        counts_row = min(draw, len(counts) - 1)
        for chain in range(chains):
            counts[counts_row, chain] += _is_inside(walk, points, draw, chain, position)


@inline
def _is_inside(walk: NormWalk, points: Singles, draw: int, chain: int, position: _Position) -> bool:
    """Whether `points[draw, :, chain]` is within both the ball and the prior."""
    _place(walk, points[draw, :, chain], position)
    inside = power_sum_at_rest(position.residual, walk.order) <= 1
    for row in range(len(position.slacks)):
        inside &= position.slacks[row] >= 0
    return inside
