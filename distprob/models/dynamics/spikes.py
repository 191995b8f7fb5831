"""Readings made fit for least squares: without holes, and without lone wild values."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distprob.models.rows import Rows
from distprob.support.arrays import Floats

_REACH = 3  # rows to each side in the running median, so a run of this many spikes is seen too
_USUAL_QUANTILE = 0.9  # of the departures from that median: the size of a usual one
_SPIKE = 4.0  # times a usual departure


def despiked(rows: Rows, outputs: list[int]) -> Rows:
    """The rows with y and its past values mended. `outputs` are the latter's columns in A."""
    A = rows.A.copy()
    for place in outputs:
        A[:, place] = _mended(A[:, place])
    return Rows(A, _mended(rows.y), rows.ages)


def _mended(values: Floats) -> Floats:
    """Spikes are put at the running median, as in a Hampel filter, and holes are interpolated."""
    present = np.flatnonzero(~np.isnan(values))
    if not len(present):
        return np.zeros(len(values))
    known = values[present]
    windows = sliding_window_view(np.pad(known, _REACH, mode="reflect"), 2 * _REACH + 1)
    running_median = np.median(windows, axis=1)
    departures = np.abs(known - running_median)
    usual = np.quantile(departures, _USUAL_QUANTILE)
    if usual:  # it is 0 for a smooth or coarsely rounded record, where every bend would be a spike
        known = np.where(departures > _SPIKE * usual, running_median, known)
    return np.interp(np.arange(len(values)), present, known)
