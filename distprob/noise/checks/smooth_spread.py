"""A missing term that passes for a changing spread.

Where a curve misses the data, as at a peak's shoulder or a quick first decay, the residuals are
large. A spread that is large just there explains them, and then hides them from every test that
weights the rows. But noise would jump from one row to the next, and a missing term is smooth.
"""

import math

import numpy as np

from distprob.models.equations import Equations
from distprob.results.notice import Notice
from distprob.support.arrays import TINY, Floats

_LEAST_RATIO = 5.0  # of the greatest spread to the least: a smaller one hides nothing
_LEAST_ROWS = 5  # of great spread, which are tested
_SMOOTHER = 0.25  # their roughness must be under this share of the other rows'
_FALSE_ALARMS = 0.002
_TRIALS = 2000  # of white noise, which set the level of the test
_MOST_ROWS = 200  # that are simulated: with more, chance is no concern


def check_smooth_spread(equations: Equations, residual: Floats, weights: Floats) -> list[Notice]:
    """Warn if the residuals are smooth along the only column, just where their spread is great.

    `residual` is already multiplied by `weights`, which are one over the relative spreads.
    """
    varying = [column for column in equations.settings.T if np.ptp(column)]
    if not varying or equations.times is not None or weights.max() < _LEAST_RATIO * weights.min():
        return []
    values, of_row, counts = np.unique(varying[0], return_inverse=True, return_counts=True)
    if any(len(np.unique(np.c_[column, varying[0]], axis=0)) > len(values) for column in varying):
        return []  # the rows have no one order
    # Replicates may share an error, so each setting counts once.
    residual = np.bincount(of_row, residual) / counts
    log_spreads = -np.bincount(of_row, np.log(weights)) / counts
    is_wide = log_spreads > (log_spreads.min() + log_spreads.max()) / 2
    if min(is_wide.sum(), (~is_wide).sum()) < _LEAST_ROWS:
        return []

    roughness = _roughness(residual[is_wide])
    if roughness > _SMOOTHER * _roughness(residual[~is_wide]):
        return []
    white = np.random.default_rng(0).standard_normal((_TRIALS, min(is_wide.sum(), _MOST_ROWS)))
    if roughness > np.quantile(_roughness(white), _FALSE_ALARMS):
        return []
    ratio = math.exp(np.ptp(log_spreads))
    message = (
        f"The residuals are up to {ratio:.0f} times larger in some rows than in others, and just "
        "there they follow a smooth curve. That is more likely a missing term than noise, so the "
        "truth may lie far outside the intervals. See the residuals with --plot, and add a term "
        "or fit a narrower range."
    )
    return [Notice("model_form", message)]


def _roughness(series: Floats) -> Floats:
    """Von Neumann's ratio about 0, along the last axis. It is near 2 for white noise."""
    return np.sum(np.diff(series) ** 2, axis=-1) / (np.sum(series**2, axis=-1) + TINY)
