"""The log likelihood of censored rows, summed for every chain at once.

Row i has the margin `z = rows[i] @ [point, 1]`, and the likelihood F(z), where F is the
distribution function of its noise.
"""

import numpy as np

from distprob.kernels.compiling import inline, kernel
from distprob.sampling.affine_rows import affine_value
from distprob.sampling.compiled import CHAINS, tiles
from distprob.sampling.elementary import exp, log, polynomial
from distprob.sampling.simd import WIDTH, Lanes, absolute, fma, maximum, minimum, splat, store
from distprob.support.arrays import Floats, Singles

_BATCH_ROWS = 16  # summed in float32 before the sum passes to float64
_LEAST_CHANCE = 1e-30  # stands in for 0, which has no logarithm
_CERTAIN = 8.0  # from this margin on, the normal distribution function is 1 in float32
_STEEP = 1e30  # the slope of a ramp that serves as a step
_TAIL_SCALE = 3.0  # the c in `t = c / (c + z)`, which takes the tail's z to the range from 0 to 1
# The polynomial in t that interpolates `log(Phi(-z) / t) + z ** 2 / 2` at Chebyshev's points, from
# the highest power down. It errs by less than 1e-6.
_TAIL_SERIES = (
    0.136837484,
    -0.734082792,
    1.50488627,
    -1.36519627,
    0.47428412,
    -0.215664217,
    0.136362519,
    0.386917123,
    1.00005967,
    -2.01755112,
)


def log_chances(rows: Singles, points: Singles, *, normal: bool) -> Floats:
    """`sum(log F(z))` at points shaped (coordinates, CHAINS).

    The noise is standard `normal`, or else uniform between -1 and 1.
    """
    sums = np.zeros(CHAINS)
    _add_log_chances(rows, normal, points, tiles(WIDTH), sums)
    return sums


@kernel
def _add_log_chances(
    rows: Singles, normal: bool, points: Singles, batch_sums: Singles, sums: Floats
) -> None:
    """Add each chain's `sum(log F(z))` to `sums`. `batch_sums` is scratch."""
    count = len(rows)
    for lane in range(0, CHAINS, WIDTH):
        for first in range(0, count, _BATCH_ROWS):
            total = splat(0.0)
            for row in range(first, min(first + _BATCH_ROWS, count)):
                margin = affine_value(rows, row, points, lane)
                total = total + (_log_normal(margin) if normal else _log_uniform(margin))
            store(batch_sums, 0, total)
            for chain in range(WIDTH):
                sums[lane + chain] += batch_sums[chain]


@inline
def _log_uniform(z: Lanes) -> Lanes:
    """`log((1 + z) / 2)`, with the chance kept between 0 and 1."""
    chance = fma(z, splat(0.5), splat(0.5))
    return log(minimum(maximum(chance, splat(_LEAST_CHANCE)), splat(1.0)))


@inline
def _log_normal(z: Lanes) -> Lanes:
    """`log Phi(z)`, from the log of the smaller tail, which never underflows."""
    size = absolute(minimum(z, splat(_CERTAIN)))
    t = splat(_TAIL_SCALE) / (splat(_TAIL_SCALE) + size)
    log_tail = log(t) + polynomial(t, _TAIL_SERIES) - splat(0.5) * size * size
    log_rest = log(splat(1.0) - exp(log_tail))
    is_positive = minimum(maximum(z * splat(_STEEP), splat(0.0)), splat(1.0))
    return is_positive * log_rest + (splat(1.0) - is_positive) * log_tail
