"""The density `||residual - design @ t|| ** -m` that an lp ball of unknown size leaves on t.

It is what remains of the posterior of m rows when the ball's size is integrated out.
"""

from dataclasses import dataclass

import numpy as np

from distprob.geometry.frame import Frame
from distprob.kernels.compiling import kernel
from distprob.sampling.affine_rows import affine_value
from distprob.sampling.compiled import CHAINS, singles, tiles
from distprob.sampling.elementary import absolute_power
from distprob.sampling.simd import WIDTH, absolute, splat, store
from distprob.support.arrays import Floats, Singles

_MOST_ORDER = 8  # past it the density has all but a sharp edge, which a slice walk follows better
_SPARE_ROWS = 10  # for each parameter and one more: fewer leave tails too heavy to standardise
_MOST_ROWS = 20_000  # the log density is m times a float32's log, so it errs by up to 0.002
_BATCH_ROWS = 16  # summed in float32 before the sum passes to float64


@dataclass(frozen=True)
class NormDensity:
    """The log density, in a frame whose least residual norm is 1.

    The rows are scaled so that the powers of the residuals average 1 at that least norm.
    """

    rows: Singles  # (m, n + 1): each row of the negated design, followed by its residual
    order: float

    @classmethod
    def of(cls, frame: Frame, order: float) -> "NormDensity | None":
        """The density, or None where a walk that keeps the size is the safer or the faster."""
        m, n = frame.design.shape
        has_limits = len(frame.h) > 0
        rows_suit = _SPARE_ROWS * (n + 1) <= m - n <= _MOST_ROWS
        if order > _MOST_ORDER or has_limits or not rows_suit:
            return None
        rows = np.column_stack([-frame.design, frame.residual])
        return cls(singles(rows * m ** (1 / order)), order)

    def __call__(self, points: Singles) -> Floats:
        """The log density at points shaped (n, CHAINS)."""
        m = len(self.rows)
        sums = np.zeros(CHAINS)
        _add_powers(self.rows, self.order, points, tiles(WIDTH), sums)
        return -m / self.order * np.log(sums / m)

    def norms(self, t: Floats) -> Floats:
        """The residual's norm at each row of t. The number of rows is a multiple of CHAINS."""
        points = singles(t.reshape(-1, CHAINS, t.shape[1]).transpose(0, 2, 1))
        log_densities = np.concatenate([self(tile) for tile in points])
        return np.exp(-log_densities / len(self.rows))


@kernel
def _add_powers(
    rows: Singles, order: float, points: Singles, batch_sums: Singles, sums: Floats
) -> None:
    """Add each chain's `sum(abs(residuals) ** order)` to `sums`. `batch_sums` is scratch."""
    m = len(rows)
    for lane in range(0, CHAINS, WIDTH):
        for first in range(0, m, _BATCH_ROWS):
            total = splat(0.0)
            for row in range(first, min(first + _BATCH_ROWS, m)):
                residual = affine_value(rows, row, points, lane)
                if order == 1:
                    total = total + absolute(residual)
                else:
                    total = total + absolute_power(residual, order)
            store(batch_sums, 0, total)
            for chain in range(WIDTH):
                sums[lane + chain] += batch_sums[chain]
