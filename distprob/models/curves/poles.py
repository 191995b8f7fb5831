"""Parameters that fit, but that the draws do not reach, since a pole lies on the way.

A decay that is nearly straight is the usual case. In `a*exp(-k*t) + c`, a line is the limit k = 0,
where a and c are infinite. In `a*exp(-t/tau) + c` it is the limit of infinite tau. If the data
bend the wrong way by chance, the best tau is negative, and the true one lies beyond that limit.
"""

from dataclasses import replace

import numpy as np

from distprob.models.descent import Objective
from distprob.support.arrays import Floats

_FACTORS = np.geomspace(1e-2, 1e3, 121)  # the positive values tried, over the size of the best one
_SHARES = np.geomspace(1e-5, 1, 101)  # of the best value, that are tried
_NEAR_ZERO = np.array([-1e-4, 1e-4])  # the values tried beside 0, over the interval's width
_AS_GOOD = 2.7  # the rise in chi squared at the ends of a 90% profile interval
_STEPS = 20


def beyond_infinity(objective: Objective, x: Floats, place: int, variance: float) -> Floats:
    """Parameters that fit about as well as x, with a rising positive value at this place.

    There are none unless x is negative there, and the farthest value that is tried fits.
    `variance` is that of a weighted row's noise.
    """
    values = -x[place] * _FACTORS
    if x[place] < 0 and len(_fitting(objective, x, place, values[-1:], variance)):
        return _fitting(objective, x, place, values, variance)
    return np.zeros((0, len(x)))


def short_of_infinity(objective: Objective, x: Floats, place: int, variance: float) -> Floats:
    """Parameters that fit about as well as x, with a smaller value of the same sign at this place.

    If the data bend in a way that the model cannot, nearly all draws run off, and show no such.
    """
    return _fitting(objective, x, place, x[place] * _SHARES, variance)


def beside_zero(
    objective: Objective, x: Floats, place: int, variance: float, interval: Floats
) -> Floats:
    """Parameters that fit about as well as x, with almost 0 at this place.

    They are only sought if that parameter's `interval` reaches near to 0.
    """
    low, high = interval
    width = high - low
    if low - width / 2 < 0 < high + width / 2:
        return _fitting(objective, x, place, width * _NEAR_ZERO, variance)
    return np.zeros((0, len(x)))


def _fitting(
    objective: Objective, x: Floats, place: int, values: Floats, variance: float
) -> Floats:
    """A row for each of these values that the limits allow and the other parameters make up for."""
    low, high = objective.box[:, place]
    values = values[(low < values) & (values < high)]
    trials = np.tile(x, (len(values), 1))
    trials[:, place] = values
    others = replace(objective, free=[other for other in objective.free if other != place])
    trials, squares = others.descend(trials, steps=_STEPS, absolute=1e-2 * variance)
    least = np.sum(objective.residuals(x[None]) ** 2)
    return trials[squares <= least + _AS_GOOD * variance]
