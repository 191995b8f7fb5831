"""Two rates that can change places, if an amplitude changes with them.

In `d*ka/(ka - ke)*(exp(-ke*t) - exp(-ka*t))`, exchanging ka and ke gives the same curve with
another d. Pharmacokinetics calls this flip-flop. Unlike an exchange of two like terms, it is no
matter of names: the data allow two values of d.
"""

from itertools import combinations

import numpy as np

from distprob.models.curves.thinning import thinned
from distprob.models.descent import Objective
from distprob.support.arrays import Floats

_MOST_PARAMETERS = 12  # nonlinear ones
_SAME = 1e-16  # of the curve's sum of squares: curves that differ by less are one
_NUDGE = 1.1  # the factor by which one of the pair is changed
_CHANGED = 1e-3  # the share by which an amplitude must then change


@np.errstate(all="ignore")
def exchanged_twin(objective: Objective, x: Floats) -> Floats | None:
    """Such other parameters that give the curve of x, within the limits. None if there are none."""
    if not (objective.linear and 2 <= len(objective.nonlinear) <= _MOST_PARAMETERS):
        return None
    objective = thinned(objective, x)
    for pair in combinations(objective.nonlinear, 2):
        twin = _exchanged(objective, x, pair)
        if twin is None:
            continue
        # Like terms trade their amplitudes in the same way whatever their rates are.
        nudged = x.copy()
        nudged[pair[0]] *= _NUDGE
        nudged_twin = _exchanged(objective, nudged, pair)
        if nudged_twin is None:
            continue
        amplitudes = twin[objective.linear]
        changes = np.abs(nudged_twin[objective.linear] - amplitudes)
        if np.any(changes > _CHANGED * np.abs(amplitudes)):
            return twin
    return None


def _exchanged(objective: Objective, x: Floats, pair: tuple[int, int]) -> Floats | None:
    """x with that pair exchanged, if some linear parameters then give the same curve."""
    first, second = pair
    curve = objective.model.values(x[None], objective.rows)
    trial = x.copy()
    trial[[first, second]] = x[[second, first]]
    (twin,), (squares,) = objective.settled(trial[None], curve)
    is_exchanged = np.array_equal(twin[[first, second]], trial[[first, second]])  # not clipped
    is_same = squares <= _SAME * np.sum((curve * objective.weights) ** 2)
    return twin if is_exchanged and is_same else None
