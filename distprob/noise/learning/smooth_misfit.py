"""Residuals that are a smooth curve and no noise, as when a line is fitted to a clean bend.

Nothing can be learnt from them. A spread, outliers and many lags would each fit some of the curve,
and the walk would crawl among those explanations. They count as one slow wander, with a warning.
"""

import numpy as np
from scipy import fft

from distprob.geometry.frame import Frame
from distprob.support.arrays import Ints, column_sizes

_SLOW_COSINES = 8
_SMOOTH = 0.95  # of a column's sum of squares, in those
_LEAST_ROWS = 100  # fewer are quick to sample in any case


def is_smooth_misfit(frame: Frame, rows: Ints) -> bool:
    """Whether a few slow cosines make up least squares' residuals, and the regressors too.

    A regressor that changes quickly can still be told from such a curve, by the lags.
    """
    if len(rows) < _LEAST_ROWS:
        return False
    for columns in (frame.residual[rows, None], frame.design[rows]):
        powers = fft.dct(columns / column_sizes(columns), norm="ortho", axis=0) ** 2
        if np.any(powers[:_SLOW_COSINES].sum(axis=0) <= _SMOOTH * powers.sum(axis=0)):
            return False
    return True
