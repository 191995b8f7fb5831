"""Readings made fit for least squares: without holes, and without lone wild values."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distprob.models.rows import Rows
from distprob.support.arrays import Floats

_REACH = 3  # rows to each side, so that a run of this many wild ones is seen too
_USUAL, _WILD = 0.9, 4.0  # a spike is that many times this quantile of the departures


def smoothed(rows: Rows, outputs: list[int]) -> Rows:
    """y and the columns of past outputs: holes bridged, and spikes put at the running median."""
    A = rows.A.copy()
    for place in outputs:
        A[:, place] = _mended(A[:, place])
    return Rows(A, _mended(rows.y), rows.ages)


def _mended(values: Floats) -> Floats:
    if not len(seen := np.flatnonzero(~np.isnan(values))):
        return np.zeros(len(values))
    known = values[seen]
    windows = sliding_window_view(np.pad(known, _REACH, mode="reflect"), 2 * _REACH + 1)
    middle = np.median(windows, axis=1)
    usual = np.quantile(np.abs(known - middle), _USUAL) or np.inf
    known = np.where(np.abs(known - middle) > _WILD * usual, middle, known)
    return np.interp(np.arange(len(values)), seen, known)
