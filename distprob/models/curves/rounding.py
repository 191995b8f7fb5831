"""Curves that are shaped by rounding errors.

At tau = 1e15, `1 - exp(-t/tau)` is computed as a staircase of a few last digits. Times a huge
amplitude, that can fit the noise better than any true curve. It is told by its slopes: a small
step in a parameter does not change the values as the derivative says that it will.
"""

import numpy as np

from distprob.models.descent import Objective
from distprob.support.arrays import TINY, Floats, Mask

_CHANGE = 1e-9  # of the curve's size, that a step should make
_LONGEST_STEP = 1e-3  # of its parameter
_LONG_FACTOR = 0.9  # on a parameter, for a step that is longer than a stair
_RESPONSIVE = 1e-3  # of that change: rows that should change by less are not judged
_LEAST_ROWS = 3  # that are judged, since a kink may spoil a row or two
_MISMATCH = 0.3  # the share by which a row's change must be off
_BY_CHANCE = 25.0  # in chi squared: the best of many staircases gains less on a true curve
_MOST_HANDICAP = 3.0  # so that on few rows a flat curve does not beat one of limited precision


@np.errstate(all="ignore")
def is_rounded(objective: Objective, x: Floats) -> Mask:
    """For each row of x, whether most rows fail that test, for some nonlinear parameter."""
    model = objective.model
    values, slopes = model.derivatives(x, objective.rows, objective.nonlinear)
    sizes = np.abs(values).max(axis=1)
    verdicts = np.zeros(len(x), dtype=bool)
    for index, place in enumerate(objective.nonlinear):
        steepest = np.abs(slopes[:, index]).max(axis=1)
        steps = np.minimum(_CHANGE * sizes / (steepest + TINY), _LONGEST_STEP * np.abs(x[:, place]))
        moved = x.copy()
        moved[:, place] += steps
        expected = slopes[:, index] * (moved - x)[:, place, None]
        errors = np.abs(model.values(moved, objective.rows) - values - expected)
        # A parameter that the curve all but ignores has no change to be judged by.
        is_judged = np.abs(expected) > _RESPONSIVE * _CHANGE * sizes[:, None]
        judged = is_judged.sum(axis=1)
        failed = (is_judged & (errors > _MISMATCH * np.abs(expected))).sum(axis=1)
        verdicts |= (judged >= _LEAST_ROWS) & (2 * failed > judged)

        # Finite differences across a staircase are 0 in most rows, though a long step moves those.
        is_flat = slopes[:, index] == 0
        if np.any(is_flat.mean(axis=1) > 0.5):
            moved[:, place] = _LONG_FACTOR * x[:, place]
            changes = np.abs(model.values(moved, objective.rows) - values)
            has_moved = changes > _LONGEST_STEP * sizes[:, None]
            verdicts |= np.mean(is_flat & has_moved, axis=1) > 0.5
    return verdicts


def sums_of_squares(residuals: Floats) -> Floats:
    """Of each row, with infinity where the model is not defined.

    These can be trusted where a descent's own cannot. If huge terms cancel, as in
    `a*cosh(x/a) + c` at a = 1e20, rounding drops the readings from its sum, which comes to 0.
    """
    return np.nan_to_num(np.sum(residuals**2, axis=1), nan=np.inf, posinf=np.inf)


def handicaps(objective: Objective, x: Floats) -> Floats:
    """Factors on the sums of squares, which cancel the most that rounding can gain by chance."""
    rows = int(np.count_nonzero(objective.weights))
    handicap = min(np.exp(_BY_CHANCE / max(rows, 1)), _MOST_HANDICAP)
    return np.where(is_rounded(objective, x), handicap, 1.0)
