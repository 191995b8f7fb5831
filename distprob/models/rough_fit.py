"""A quick fit."""

import numpy as np

from distprob.models.robust import robust_fit
from distprob.support.arrays import Floats, column_sizes

_ROUGH_ROWS = 20_000  # a rough fit reads at most this many evenly spaced rows


def rough_fit(A: Floats, y: Floats) -> Floats:
    """A quick robust x, good enough to choose a horizon or a range from."""
    rows = slice(None, None, len(y) // _ROUGH_ROWS + 1)
    basis = np.diag(1 / column_sizes(A[rows]))
    return robust_fit(A[rows], y[rows], basis).x
