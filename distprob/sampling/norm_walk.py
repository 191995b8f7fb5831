"""Coordinate walks in an lp ball or under a Bell, working on the residual's norm itself.

Each step is Neal's slice sampling: a window is laid at random over the chord, and shrunk toward
the current point until a draw from it is inside. That is exact and needs no root of the norm.
The whole set lies within about n/m of the norm's least value, so sums are in float64. Only where
that leaves float32 four digits to spare are the powers taken in it, which is several times faster.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from distprob.geometry.norm_ball import NormBall
from distprob.geometry.spherical import Bell
from distprob.sampling.compiled import by_lanes, inline, kernel, singles
from distprob.sampling.elementary import size_to_the
from distprob.sampling.simd import WIDTH, fma, load, splat, store
from distprob.sampling.simd import power as fast_power
from distprob.support.arrays import Floats, Ints, Singles

_WINDOW = 8.0  # in standard deviations: chords of a rounded body average 2 to 3
_SHRINKS = 60  # only a cap: by then the window is negligible, and the chain stays put
_ROOMY = 2e-3  # of the norm's power, unused at the centre
_MOST_ORDER = 16  # beyond it a power multiplies float32's error too much
_summing = partial(inline, fastmath={"reassoc", "contract"})


@dataclass(frozen=True)
class NormWalk:
    """The tables that the kernel walks on."""

    columns: Floats
    residual: Floats
    order: float
    prior_columns: Floats
    prior_ends: Floats
    freedom: float  # 0 for a ball; for a Bell, its degrees of freedom, which may be infinite

    @classmethod
    def of(cls, body: NormBall) -> "NormWalk":
        return cls._on(body, body.order, 0)

    @classmethod
    def under(cls, body: Bell) -> "NormWalk":
        return cls._on(body, 2.0, body.freedom or math.inf)

    @classmethod
    def _on(cls, body: NormBall | Bell, order: float, freedom: float) -> "NormWalk":
        design, G = (np.array(matrix.T, order="C") for matrix in (body.design, body.prior.G))
        return cls(design, body.residual.copy(), order, G, body.prior.h.copy(), float(freedom))

    @property
    def work(self) -> int:
        return 30 * self.columns.size  # scalar float64 sums, and several tries for each step

    def run(
        self,
        starts: Singles,
        seed: np.random.SeedSequence,
        sweeps: int,
        burn: int,
        weighting: tuple[float, float],
        out: Singles,
    ) -> float:
        """Fill `out` with draws. No draw is rejected, so this returns 0."""
        chains, table = out.shape[2], self._quick_table()

        def run(first: int, last: int) -> int:
            for lane in range(first, last, WIDTH):
                rng = np.random.Generator(np.random.PCG64(seed).jumped(lane // WIDTH))
                _walk(
                    self.columns, self.residual, self.order, self.prior_columns, self.prior_ends,
                    self.freedom, starts, rng, sweeps, burn, *weighting, lane, table.copy(),
                    np.empty(len(self.columns)), self.residual.copy(), self.prior_ends.copy(), out,
                )  # fmt: skip
            return 0

        return by_lanes(chains, (burn + len(out)) * chains * sweeps * self.work, run)

    def _quick_table(self) -> Singles:
        """The columns, then room for the residual and for sums; empty if float32 will not do."""
        powered = 1 < self.order <= _MOST_ORDER and self.order != 2
        if powered and (np.abs(self.residual) ** self.order).sum() < 1 - _ROOMY:
            return singles(np.pad(self.columns, ((0, 2), (0, -len(self.residual) % WIDTH))))
        return np.empty((0, 0), dtype=np.float32)

    def count_inside(self, points: Singles, offset: Floats, axes: Floats, counts: Ints) -> None:
        """Count each `offset + axes @ point` in the set, as `count_in_polytope` does."""
        _count_inside(
            axes.T @ self.columns, self.residual - offset @ self.columns, self.order,
            axes.T @ self.prior_columns, self.prior_ends - offset @ self.prior_columns,
            points, self.residual.copy(), self.prior_ends.copy(), counts,
        )  # fmt: skip


@_summing
def _size(residual: Floats, column: Floats, step: float, order: float) -> float:
    """The norm of `residual - step * column`, to the power of its order."""
    total = 0.0
    if order == 1:
        for i in range(len(residual)):
            total += abs(residual[i] - step * column[i])
    elif order == 2:
        for i in range(len(residual)):
            total += (residual[i] - step * column[i]) ** 2
    else:
        for i in range(len(residual)):
            total += fast_power(abs(residual[i] - step * column[i]), order)
    return total


@_summing
def _quick_size(table: Singles, column: int, step: float, order: float) -> float:
    n, m = table.shape[0] - 2, table.shape[1]
    sums, total = splat(0.0), 0.0
    for i in range(0, m, WIDTH):
        value = fma(splat(-step), load(table, column * m + i), load(table, n * m + i))
        sums = sums + size_to_the(value, order)
    store(table, (n + 1) * m, sums)
    for lane in range(WIDTH):
        total += table[n + 1, lane]
    return total


@_summing
def _subtract(source: Floats, step: float, column: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i] - step * column[i]


@kernel
def _walk(
    columns: Floats, origin: Floats, order: float, prior: Floats, ends: Floats,
    freedom: float, starts: Singles, rng: np.random.Generator, sweeps: int, burn: int,
    power: float, pole: float, lane: int, table: Singles, point: Floats, residual: Floats,
    slack: Floats, out: Singles,
) -> None:  # fmt: skip
    draws, n = out.shape[:2]
    for chain in range(lane, lane + WIDTH):
        for j in range(n):
            point[j] = starts[j, chain % starts.shape[1]]
            _subtract(residual if j else origin, point[j], columns[j], residual)
            _subtract(slack if j else ends, point[j], prior[j], slack)
        for draw in range(-burn, draws):
            for turn in range(sweeps * n):
                j = turn % n
                low = -_WINDOW * rng.random()
                high = low + _WINDOW
                if j == 0 and power > 0:  # the slice under the density (coordinate - pole) ** power
                    low = max(low, (point[0] - pole) * math.expm1(math.log(rng.random()) / power))
                for row in range(len(slack)):
                    if prior[j, row] > 0:
                        high = min(high, max(slack[row], 0.0) / prior[j, row])
                    elif prior[j, row] < 0:
                        low = max(low, max(slack[row], 0.0) / prior[j, row])
                level = 1.0
                if freedom > 0:  # the slice under a Gaussian or a Student density
                    level, drop = (
                        _size(residual, residual, 0.0, order),
                        -2 * math.log1p(-rng.random()),
                    )
                    if freedom < math.inf:
                        drop = (freedom + level) * math.expm1(drop / (freedom + n))
                    level += drop
                for i in range(len(residual) if len(table) else 0):
                    table[n, i] = residual[i]
                for _ in range(_SHRINKS):
                    step = low + (high - low) * rng.random()
                    if len(table):
                        size = _quick_size(table, j, step, order)
                    else:
                        size = _size(residual, columns[j], step, order)
                    if size <= level:
                        point[j] += step
                        _subtract(residual, step, columns[j], residual)
                        _subtract(slack, step, prior[j], slack)
                        break
                    if step < 0:
                        low = step
                    else:
                        high = step
            if draw >= 0:
                for j in range(n):
                    out[draw, j, chain] = point[j]


@kernel
def _count_inside(
    columns: Floats, origin: Floats, order: float, prior: Floats, ends: Floats,
    points: Singles, residual: Floats, slack: Floats, counts: Ints,
) -> None:  # fmt: skip
    draws, n, chains = points.shape
    for draw in range(draws):
        for chain in range(chains):
            for j in range(n):
                _subtract(residual if j else origin, points[draw, j, chain], columns[j], residual)
                _subtract(slack if j else ends, points[draw, j, chain], prior[j], slack)
            inside = _size(residual, residual, 0.0, order) <= 1
            for row in range(len(slack)):
                inside &= slack[row] >= 0
            counts[min(draw, len(counts) - 1), chain] += inside
