"""A row's affine function of the chains' points, for use inside kernels."""

from distprob.kernels.compiling import inline
from distprob.sampling.compiled import CHAINS
from distprob.sampling.simd import Lanes, fma, load, splat
from distprob.support.arrays import Singles


@inline
def affine_value(rows: Singles, row: int, points: Singles, lane: int) -> Lanes:
    """`rows[row] @ [point, 1]`, for the vector of chains from `lane` on."""
    n = len(points)
    value = splat(rows[row, n])
    for j in range(n):
        value = fma(splat(rows[row, j]), load(points, j * CHAINS + lane), value)
    return value
