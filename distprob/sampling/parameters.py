"""The kernel that turns tiles of p into rows of x.

It works in float64: on badly conditioned data, float32 would put x outside the set.
"""

from functools import partial

import numpy as np

from distprob.kernels.compiling import inline, kernel
from distprob.sampling.compiled import CHAINS
from distprob.support.arrays import Floats, Singles

_BATCH_DRAWS = 8  # mapped before any is written, so that each chain's writes are adjacent
_LEAST_WEIGHT = 1e-12  # the floor of `Region.weight`, which roundoff could take to 0 or below
_TERMS = 4  # of a matrix product are added at a time, which spares loads and stores

# Both let the compiler fuse a multiplication with an addition.
_fused_kernel = partial(kernel, fastmath={"contract"})
_fused_inline = partial(inline, fastmath={"contract"})


@_fused_kernel
def to_parameters(
    points: Singles,
    matrix: Floats,
    offset: Floats,
    slope: float,
    level: float,
    out: Floats,
    first: int,
) -> None:
    """Write `x = offset + matrix @ p / (slope * p[0] + level)` for tiles of points p.

    `out` has a row for each chain, which holds that chain's draws of x one after another. These
    draws are written from number `first` on. If `slope` is 0, `level` must be 1.
    """
    # p can be longer than x: by one for an unknown bound, and by several for learnt noise.
    n, dimension = matrix.shape
    padded_dimension = (dimension + _TERMS - 1) // _TERMS * _TERMS
    padded_matrix = np.zeros((n, padded_dimension))
    for i in range(n):
        for j in range(dimension):
            padded_matrix[i, j] = matrix[i, j]

    p = np.zeros((padded_dimension, CHAINS))
    batch = np.empty((_BATCH_DRAWS * n, CHAINS))
    for start in range(0, len(points), _BATCH_DRAWS):
        draws = min(_BATCH_DRAWS, len(points) - start)
        for draw in range(draws):
            _read_divided(points, start + draw, slope, level, p)
            _map_affinely(padded_matrix, offset, p, batch, draw * n)
        _write_by_chain(batch, draws * n, out, (first + start) * n)


@_fused_inline
def _read_divided(points: Singles, draw: int, slope: float, level: float, p: Floats) -> None:
    """Copy one tile to p, and divide it by its weight `slope * p[0] + level`."""
    dimension = points.shape[1]
    for j in range(dimension):
        for chain in range(CHAINS):
            p[j, chain] = points[draw, j, chain]
    # Only an unknown bound gives the weight a slope. Every other chart has the level 1, as this
    # early return assumes.
    if slope == 0:
        return
    for j in range(dimension):
        for chain in range(CHAINS):
            p[j, chain] /= max(slope * points[draw, 0, chain] + level, _LEAST_WEIGHT)


@_fused_inline
def _map_affinely(matrix: Floats, offset: Floats, p: Floats, batch: Floats, first_row: int) -> None:
    """Write `matrix @ p + offset` to the batch's rows from `first_row` on."""
    n, dimension = matrix.shape
    for i in range(n):
        row = first_row + i
        for chain in range(CHAINS):
            batch[row, chain] = 0.0
        for j in range(0, dimension, _TERMS):
            factor_0 = matrix[i, j]
            factor_1 = matrix[i, j + 1]
            factor_2 = matrix[i, j + 2]
            factor_3 = matrix[i, j + 3]
            for chain in range(CHAINS):
                first_pair = factor_0 * p[j, chain] + factor_1 * p[j + 1, chain]
                second_pair = factor_2 * p[j + 2, chain] + factor_3 * p[j + 3, chain]
                batch[row, chain] += first_pair + second_pair
        shift = offset[i]
        for chain in range(CHAINS):
            batch[row, chain] += shift


@_fused_inline
def _write_by_chain(batch: Floats, rows: int, out: Floats, first_column: int) -> None:
    """Write the transpose of the batch's first rows to `out`, from `first_column` on."""
    start = np.uint64(first_column)  # unsigned indices spare numba's test for negative ones
    for chain in range(CHAINS):
        for k in range(np.uint64(rows)):
            out[chain, start + k] = batch[k, chain]
