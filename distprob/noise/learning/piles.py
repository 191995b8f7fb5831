"""What every search for a rail needs: the readings at an end, and enough rows off it.

A side is -1 for the least reading, and 1 for the greatest.
"""

import numpy as np

from distprob.support.arrays import Floats, Mask

LEAST_PILE = 3  # readings at one value, for that to be an end of their range
LEAST_SPARE_ROWS = 5  # that must lie off the piles


def end_of(readings: Floats, side: int) -> float:
    """The least reading, or the greatest."""
    return float(readings.max() if side > 0 else readings.min())


def rows_at_end(readings: Floats, side: int) -> Mask:
    """Those that have that reading."""
    at_end: Mask = readings == end_of(readings, side)
    return at_end


def settles_fit(A: Floats) -> bool:
    """Whether these rows decide every parameter, with some to spare. A's columns must be scaled."""
    m, n = A.shape
    return m >= n + LEAST_SPARE_ROWS and bool(np.linalg.matrix_rank(A) == n)
