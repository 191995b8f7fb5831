"""Readings that were filled in, on straight lines between the measured ones.

Loggers and resampling tools do so to put a slow channel on a quicker clock, or to close its gaps.
The second difference of such a row is 0, but for rounding. That of a measured row is noise.
"""

import numpy as np

from distprob.geometry.frame import EPS
from distprob.support.arrays import Floats, Ints

_LEAST_SHARE = 0.2  # of the rows: fewer filled ones change an error by about a tenth at most
_LEAST_MEASURED = 12  # rows: a signal without noise may have a few corners
_OVER_ROUNDING = 10.0  # times what rounding allows: the usual bend at a measured row
_DIGITS = 16 * EPS  # of the greatest reading: floating-point error in a second difference
_MOST_TIES = 0.5  # of the straight rows: with more that are level, they are replicates, or held


def measured_rows(readings: Floats, step: float) -> Ints | None:
    """The corners of the readings, if straight lines join them. `step` is that of their rounding.

    A reading that was measured between two rows bends both. Both are kept, as correlated rows.
    """
    if len(readings) < _LEAST_MEASURED:
        return None
    bends = np.abs(np.diff(readings, 2))
    tolerance = 2.001 * step + _DIGITS * np.abs(readings).max()
    is_straight = bends <= tolerance
    if is_straight.mean() < _LEAST_SHARE or np.count_nonzero(~is_straight) < _LEAST_MEASURED:
        return None
    if np.median(bends[~is_straight]) < _OVER_ROUNDING * tolerance:
        return None
    if np.mean(np.abs(np.diff(readings)[1:][is_straight]) <= tolerance) > _MOST_TIES:
        return None
    return np.concatenate([[0], 1 + np.flatnonzero(~is_straight), [len(readings) - 1]])
