"""Correlation from row to row, as an autoregression given by its partial autocorrelations.

Any partial autocorrelations between -1 and 1 give a stationary process. They are also the
coefficients of a lattice filter, which turns the rows into innovations. Starting from f = b = the
rows, each lag with coefficient k updates the forward and the backward prediction errors together:

    f[i] <- f[i] - k b[i - 1]
    b[i] <- b[i - 1] - k f[i]
"""

import math

import numpy as np

from distprob.geometry.frame import EPS
from distprob.models.equations import Equations
from distprob.models.rows import ages_of
from distprob.noise.learning.coordinates import Guess
from distprob.support.arrays import TINY, Floats, Ints

MOST_LAGS = 10  # the highest order of autoregression
_ROWS_PER_LAG = 10  # a record needs this many rows for each lag that is tried
_FIRST_PENALTY = 4.0  # on the deviance: missing a first lag costs coverage, taking one costs little
_MOST_PARTIAL = 0.995  # keeps the first estimates strictly stationary
_HELD = 4.0  # standard errors from Burg's estimates, for lags that are held
_MARGIN = EPS**0.25  # between a first estimate and the end of its range


def histories(follows: np.ndarray) -> np.ndarray:
    """For each row, how many unbroken rows precede it, up to MOST_LAGS."""
    return np.minimum(ages_of(follows), MOST_LAGS).astype(np.int8)


def history_of(equations: Equations, rows: Ints | None = None) -> np.ndarray:
    """The histories of all the rows, or of some. A gap among those chosen breaks the record."""
    if rows is None:
        return histories(equations.follows)
    adjacent = np.diff(rows, prepend=-2) == 1
    return histories(equations.follows[rows] & adjacent)


def choose_lags(residual: Floats, history: Ints) -> Floats:
    """Estimate the partial autocorrelations by Burg's method, and choose how many to keep.

    Each is `k = 2 f.b / (f.f + b.b)` over the rows with enough history, and lowers the deviance by
    `-rows * log(1 - k^2)`. The order kept, which may be 0, has the greatest gain after a penalty
    for each lag. Past the first lag the penalty is BIC's plus 1.
    """
    m = len(residual)
    forward = residual
    backward = residual
    partials = []
    gains = [0.0]  # for each order, from 0
    for lag in range(1, min(MOST_LAGS, m // _ROWS_PER_LAG) + 1):
        known = history >= lag
        earlier = np.roll(backward, 1)
        partial = _burg_estimate(forward[known], earlier[known])
        partials.append(partial)
        backward = earlier - partial * forward
        forward = forward - partial * earlier

        penalty = _FIRST_PENALTY if lag == 1 else math.log(m) + 1
        gains.append(gains[-1] - int(known.sum()) * math.log1p(-(partial**2)) - penalty)
    order = int(np.argmax(gains))
    return np.array(partials[:order])


def _burg_estimate(forward: Floats, backward: Floats) -> float:
    partial = 2 * forward @ backward / (forward @ forward + backward @ backward + TINY)
    return float(np.clip(partial, -_MOST_PARTIAL, _MOST_PARTIAL))


def guess_lags(partials: Floats, rows: int, *, held: bool = False) -> list[Guess]:
    """The guess for each lag's coordinate, from Burg's estimates. `held` keeps it near those."""
    # Drift slower than the record is long cannot be told from a level.
    strongest = max([1 - 1 / rows, *(np.abs(partials) + _MARGIN)])
    limit = math.atanh(strongest)
    error = 1 / math.sqrt(rows)
    reach = _HELD * error if held else math.inf
    values = [math.atanh(partial) for partial in partials]
    return [Guess(v, error, max(v - reach, -limit), min(v + reach, limit)) for v in values]


def innovations(values: np.ndarray, partials: Floats, history: Ints) -> Floats:
    """What earlier rows do not predict of each row, for values shaped (rows, ...).

    A row with too short a history for some lag is multiplied by `sqrt(1 - k^2)` instead, so that
    all the innovations have one variance.
    """
    forward = values
    backward = values
    other_axes = tuple(range(1, values.ndim))
    for lag, partial in enumerate(partials, start=1):
        known = np.expand_dims(history >= lag, other_axes)
        unpredicted = math.sqrt(1 - partial**2)
        earlier = np.roll(backward, 1, axis=0)
        following = np.where(known, forward - partial * earlier, forward * unpredicted)
        backward = earlier - partial * forward
        forward = following
    return forward


def correlate(noise: Floats, partials: Floats) -> None:
    """Turn innovations into a stationary autoregression, in place: the inverse of `innovations`.

    `noise` is shaped (rows, draws), and is one unbroken record. `partials` is (lags, draws).
    """
    backward = np.zeros((len(partials) + 1, noise.shape[1]))
    for row, forward in enumerate(noise):
        known_lags = min(row, len(partials))
        forward /= np.sqrt(np.prod(1 - partials[known_lags:] ** 2, axis=0))
        for lag in reversed(range(known_lags)):
            forward += partials[lag] * backward[lag]
            backward[lag + 1] = backward[lag] - partials[lag] * forward
        backward[0] = forward


def inflation(partials: Floats) -> float:
    """The factor by which the correlation multiplies the variance of a long record's mean.

    So many rows tell as much of a level as one independent row would.
    """
    return float(np.prod((1 + partials) / (1 - partials)))
