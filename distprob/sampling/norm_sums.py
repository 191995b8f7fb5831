"""Sums over the rows of a residual, for the walk on its norm.

These helpers let the compiler reorder and fuse their arithmetic, so that their loops vectorise.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from distprob.kernels.compiling import inline
from distprob.sampling.compiled import singles, tiles
from distprob.sampling.elementary import absolute_power
from distprob.sampling.fast_power import power
from distprob.sampling.simd import WIDTH, fma, load, splat, store
from distprob.support.arrays import Floats, Singles

_reordered = partial(inline, fastmath={"reassoc", "contract"})


@_reordered
def power_sum(residual: Floats, column: Floats, step: float, order: float) -> float:
    """`sum(abs(residual - step * column) ** order)`: the norm to the power of its order."""
    total = 0.0
    if order == 1:
        for i in range(len(residual)):
            total += abs(residual[i] - step * column[i])
    elif order == 2:
        for i in range(len(residual)):
            total += (residual[i] - step * column[i]) ** 2
    else:
        for i in range(len(residual)):
            total += power(abs(residual[i] - step * column[i]), order)
    return total


@inline
def power_sum_at_rest(residual: Floats, order: float) -> float:
    """`sum(abs(residual) ** order)`. This is a step of 0, for which any column serves."""
    return power_sum(residual, residual, 0.0, order)


class SingleCopies(NamedTuple):
    """The float32 arrays of `single_power_sum`. Zeros pad the m rows to whole vectors."""

    columns: Singles  # (n, padded m)
    residual: Singles  # (padded m,)
    lane_sums: Singles  # (WIDTH,)

    @classmethod
    def of(cls, columns: Floats) -> "SingleCopies":
        """A copy of the columns, and room for the rest."""
        padded = singles(np.pad(columns, ((0, 0), (0, -columns.shape[1] % WIDTH))))
        return cls(padded, np.zeros(padded.shape[1], dtype=np.float32), tiles(WIDTH))

    @classmethod
    def empty(cls) -> "SingleCopies":
        """Arrays without elements, which tell a kernel to keep to float64."""
        return cls(tiles(0, 0), tiles(0), tiles(0))


@_reordered
def single_power_sum(copies: SingleCopies, j: int, step: float, order: float) -> float:
    """`power_sum` along column j, with the powers taken in float32."""
    m = len(copies.residual)
    sums = splat(0.0)
    for i in range(0, m, WIDTH):
        moved = fma(splat(-step), load(copies.columns, j * m + i), load(copies.residual, i))
        sums = sums + absolute_power(moved, order)
    store(copies.lane_sums, 0, sums)
    total = 0.0
    for lane in range(WIDTH):
        total += copies.lane_sums[lane]
    return total


@_reordered
def subtract_multiple(values: Floats, step: float, column: Floats) -> None:
    """`values -= step * column`."""
    for i in range(len(values)):
        values[i] = values[i] - step * column[i]


@inline
def copy_values(source: Floats, target: np.ndarray) -> None:
    """`target[: len(source)] = source`."""
    for i in range(len(source)):
        target[i] = source[i]
