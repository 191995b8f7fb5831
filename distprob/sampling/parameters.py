"""The kernel that turns tiles of p into rows of x.

It works in float64: on badly conditioned data, float32 would put x outside the set.
"""

from functools import partial

import numpy as np

from distprob.sampling.compiled import CHAINS, kernel
from distprob.support.arrays import Floats, Singles

_RUN = 8  # draws mapped before any is written, so that each chain's writes are adjacent
_LEAST_WEIGHT = 1e-12  # rounding can take the divisor, one over the bound, to 0 or below


@partial(kernel, fastmath={"contract"})
def to_parameters(
    points: Singles,
    matrix: Floats,
    offset: Floats,
    slope: float,
    level: float,
    out: Floats,
    first: int,
) -> None:
    """Write `offset + matrix @ p / (slope * p[0] + level)` to the chains' rows, from `first`."""
    draws, (n, size) = len(points), matrix.shape  # with an unknown bound, p is one longer than x
    padded = (size + 3) // 4 * 4  # four terms are added at a time, which spares loads and stores
    wide, image = np.zeros((padded, CHAINS)), np.empty((_RUN * n, CHAINS))
    factors = np.zeros((n, padded))
    for i in range(n):
        for j in range(size):
            factors[i, j] = matrix[i, j]
    for start in range(0, draws, _RUN):
        count = min(_RUN, draws - start)
        for draw in range(count):
            for j in range(size):
                for chain in range(CHAINS):
                    wide[j, chain] = points[start + draw, j, chain]
            for j in range(size - 1 if slope != 0 else -1, -1, -1):  # p[0] is divided last
                for chain in range(CHAINS):
                    wide[j, chain] /= max(slope * wide[0, chain] + level, _LEAST_WEIGHT)
            for i in range(n):
                row, base = draw * n + i, offset[i]
                for chain in range(CHAINS):
                    image[row, chain] = 0.0
                for j in range(0, padded, 4):
                    a, b, c, d = (
                        factors[i, j],
                        factors[i, j + 1],
                        factors[i, j + 2],
                        factors[i, j + 3],
                    )
                    for chain in range(CHAINS):
                        image[row, chain] += (a * wide[j, chain] + b * wide[j + 1, chain]) + (
                            c * wide[j + 2, chain] + d * wide[j + 3, chain]
                        )
                for chain in range(CHAINS):
                    image[row, chain] += base
        at = np.uint64((first + start) * n)
        for chain in range(CHAINS):
            for k in range(np.uint64(count * n)):
                out[chain, at + k] = image[k, chain]
