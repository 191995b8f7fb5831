"""Linear algebra on tall matrices, a block of rows at a time.

The blocks depend on the shape alone, so any number of threads gives the same bits.
"""

from collections.abc import Callable

import numpy as np

from distprob.support.arrays import Floats
from distprob.support.threads import map_on_threads

_BLOCK_VALUES = 2**17  # a megabyte, which stays in the processor's cache
_ROWS_PER_COLUMN = 12  # at least, in a block: its triangle is then small beside it


def triangular_factor(rows_at: Callable[[slice], Floats], shape: tuple[int, int]) -> Floats:
    """R of the QR factorisation of a matrix that `rows_at` gives in parts, and is never whole.

    The stacked triangles of the blocks have the same R as the matrix.
    """
    triangles = _by_blocks(lambda rows: _triangle(rows_at(rows)), shape)
    if len(triangles) == 1:
        return triangles[0]
    return _triangle(np.vstack(triangles))


def multiply(tall: Floats, matrix: Floats, out: Floats) -> None:
    """Write `tall @ matrix` to `out`, which may be `tall` itself."""

    def multiply_block(rows: slice) -> Floats:
        out[rows] = tall[rows] @ matrix
        return out[rows]

    _by_blocks(multiply_block, tall.shape)


def _triangle(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))


def _by_blocks(work: Callable[[slice], Floats], shape: tuple[int, ...]) -> list[Floats]:
    m, n = shape
    size = max(_BLOCK_VALUES // max(n, 1), _ROWS_PER_COLUMN * n)
    return map_on_threads(work, [slice(first, first + size) for first in range(0, max(m, 1), size)])
