"""The density `||residual - design @ t|| ** -m` that an lp ball of unknown size leaves on t."""

from dataclasses import dataclass

import numpy as np

from distprob.geometry.frame import Frame
from distprob.sampling.compiled import CHAINS, kernel, singles, tiles
from distprob.sampling.elementary import size_to_the
from distprob.sampling.simd import WIDTH, absolute, fma, load, splat, store
from distprob.support.arrays import Floats, Singles

_MOST_ORDER = 8  # past it the density has all but a sharp edge, which a slice walk follows better
_SPARE_ROWS = 10  # for each parameter and one more: with fewer, its tails are too heavy to round
_MOST_ROWS = 20_000  # the log density is m times a float32's log, so it errs by up to 0.002
_RUN = 16  # rows summed in float32 before the sum passes to float64


@dataclass(frozen=True)
class NormDensity:
    """In a frame whose least residual norm is 1. Rows are scaled so that their powers average 1."""

    rows: Singles  # of the negated design, each followed by its residual
    order: float

    @classmethod
    def of(cls, frame: Frame, order: float) -> "NormDensity | None":
        """None where a walk on the cone of sizes is the safer or the faster."""
        m, n = frame.design.shape
        if order > _MOST_ORDER or len(frame.h) or not _SPARE_ROWS * (n + 1) <= m - n <= _MOST_ROWS:
            return None
        rows = np.column_stack([-frame.design, frame.residual])
        return cls(singles(rows * m ** (1 / order)), order)

    def __call__(self, points: Singles) -> Floats:
        sums, m = np.zeros(CHAINS), len(self.rows)
        _add_powers(self.rows, self.order, points, tiles(WIDTH), sums)
        return -m / self.order * np.log(sums / m)

    def norms(self, t: Floats) -> Floats:
        """Of the residuals at each row of t. They come in whole tiles."""
        points = singles(t.reshape(-1, CHAINS, t.shape[1]).transpose(0, 2, 1))
        return np.exp(-np.concatenate([self(tile) for tile in points]) / len(self.rows))


@kernel
def _add_powers(rows: Singles, order: float, points: Singles, run: Singles, sums: Floats) -> None:
    m, n = len(rows), len(points)
    for lane in range(0, CHAINS, WIDTH):
        for first in range(0, m, _RUN):
            total = splat(0.0)
            for row in range(first, min(first + _RUN, m)):
                value = splat(rows[row, n])
                for j in range(n):
                    value = fma(splat(rows[row, j]), load(points, j * CHAINS + lane), value)
                total = total + (absolute(value) if order == 1 else size_to_the(value, order))
            store(run, 0, total)
            for chain in range(WIDTH):
                sums[lane + chain] += run[chain]
