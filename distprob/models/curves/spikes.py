"""Rows that may be spikes, found before there is any fit to judge them by."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distprob.models.robust import MAD
from distprob.support.arrays import Floats, Mask

_WINDOW = 5  # rows: the median of so many is unmoved by two spikes
_WILD = 6.0  # deviations
_USUAL = 0.75  # the quantile of sizes that sets the deviation, since half may be exactly 0
_MOST = 0.2  # of the rows: no more are ever suspected


def spikes_along(A: Floats, count: int, y: Floats) -> Mask:
    """Readings far from the median of their neighbours along the first column (Hampel's filter).

    A has `count` columns of numbers, and then levels. Neighbours need a single column.
    """
    if count != 1 or len(y) < 2 * _WINDOW:
        return np.zeros(len(y), dtype=bool)
    order = np.lexsort(A.T)
    padded = np.pad(y[order], _WINDOW // 2, mode="reflect")
    departures = np.empty(len(y))
    departures[order] = y[order] - np.median(sliding_window_view(padded, _WINDOW), axis=1)
    # A smooth curve is its own running median, so the noise is judged by second differences.
    deviation = MAD * np.median(np.abs(np.diff(y[order], 2))) / np.sqrt(6)
    return _largest(departures, max(deviation, np.quantile(np.abs(departures), _USUAL)))


def spikes_among(residuals: Floats) -> Mask:
    return _largest(residuals, float(np.quantile(np.abs(residuals), _USUAL)))


def _largest(values: Floats, deviation: float) -> Mask:
    sizes = np.abs(values)
    return sizes > max(_WILD * deviation, np.quantile(sizes, 1 - _MOST))
