"""Times of day without a date, and days without a year: how often the clock has gone round."""

import numpy as np

from distprob.support.arrays import Floats

# These are shares of a cycle.
_SLIP = 1 / 12  # a shorter step back is the end of summer time, or two rows out of order
_TELLING = 0.25  # only steps that are shorter than this tell which way the rows run


def cycles_passed(phases: Floats, *, may_restart: bool = False) -> Floats:
    """Return the whole cycles from the first row to each, for phases between 0 and 1.

    The rows are taken to run one way, so a long step in that direction is a pause. A step against
    it passes the end of a cycle if it is over half a cycle long. So does a shorter one, unless some
    such step is only a slip, or the column `may_restart`, as a stopwatch does.
    """
    steps = np.diff(phases)
    shortest = steps - np.rint(steps)
    direction = -1 if np.sign(shortest[np.abs(shortest) < _TELLING]).sum() < 0 else 1
    steps = steps * direction

    has_slips = ((steps < 0) & (steps > -_SLIP)).any()
    least_step_back = 0.5 if may_restart or has_slips else _SLIP
    passes = (steps < -least_step_back).astype(float)
    passes -= steps > 1 - _SLIP  # a slip back across the end of a cycle
    return direction * np.append(0.0, passes.cumsum())
