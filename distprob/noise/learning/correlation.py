"""Correlation from row to row, as an autoregression given by its partial autocorrelations."""

import math

import numpy as np

from distprob.models.rows import ages_of
from distprob.support.arrays import TINY, Floats, Ints

MOST_LAGS = 10
_ROWS_PER_LAG = 10
_FIRST_PENALTY = 4.0  # on the deviance: missing a first lag costs coverage, taking one costs little
_MOST = 0.995  # a start must lie inside the unit circle


def histories(follows: np.ndarray) -> np.ndarray:
    """For each row, how many unbroken rows precede it, up to the most lags."""
    return np.minimum(ages_of(follows), MOST_LAGS).astype(np.int8)


def choose_lags(residual: Floats, history: Ints) -> Floats:
    """Burg's estimates, up to the order with the least penalised deviance. It may be 0."""
    m, found, gains = len(residual), [], [0.0]
    forward = backward = residual
    for lag in range(1, min(MOST_LAGS, m // _ROWS_PER_LAG) + 1):
        known, earlier = history >= lag, np.roll(backward, 1)
        now, then = forward[known], earlier[known]
        partial = float(np.clip(2 * now @ then / (now @ now + then @ then + TINY), -_MOST, _MOST))
        forward, backward = forward - partial * earlier, earlier - partial * forward
        penalty = _FIRST_PENALTY if lag == 1 else math.log(m) + 1
        gains.append(gains[-1] - len(now) * math.log1p(-(partial**2)) - penalty)
        found.append(partial)
    return np.array(found[: int(np.argmax(gains))])


def innovations(values: Floats, partials: Floats, history: Ints) -> Floats:
    """What earlier rows do not predict of each row, scaled to one variance. Rows come first."""
    forward = backward = values
    for lag, partial in enumerate(partials, start=1):
        known, earlier = (
            (history >= lag).reshape(-1, *[1] * (values.ndim - 1)),
            np.roll(backward, 1, 0),
        )
        forward, backward = (
            np.where(known, forward - partial * earlier, forward * math.sqrt(1 - partial**2)),
            earlier - partial * forward,
        )
    return forward


def inflation(partials: Floats) -> float:
    """How many rows tell as much of a level as one independent row would."""
    return float(np.prod((1 + partials) / (1 - partials)))
