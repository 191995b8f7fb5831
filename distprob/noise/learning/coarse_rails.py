"""A rail under coarse rounding, where every value has many readings and a pile hardly stands out.

Leaving out the readings at an end also bends the fit to the others. So all the rows are fitted
twice: once with that end as an ordinary step, and once with it standing for all that lies beyond.
"""

import math

import numpy as np

from distprob.models.equations import Equations
from distprob.models.robust import MAD, robust_fit
from distprob.noise.learning.normalised import normalised_rows
from distprob.noise.learning.piles import LEAST_PILE, LEAST_SPARE_ROWS, rows_at_end, settles_fit
from distprob.noise.learning.rounded_fit import rounded_fit
from distprob.noise.learning.rounding import detect_step
from distprob.support.arrays import Floats, Mask, column_sizes

_COARSE = 3.0  # steps: under more noise than this, a pile stands out by itself
_LEAST_NOISE = 0.5  # steps: tied readings make it seem smaller than it is
_WILD = 5.0  # times the noise
_NEAR = 4.0  # times the noise and a step together
_MOST_ROWS = 5_000  # that are judged from
# The log prior odds against a rail. Many sensors stop at 0, and few at any other given value.
_LOG_ODDS_AT_ZERO = 2.0
_LOG_ODDS = 6.0


def coarse_rails(equations: Equations, sides: list[int]) -> list[int]:
    """Those of the sides, -1 or 1, at which the readings are likelier clipped than not."""
    if equations.censored is not None or equations.spread is not None:
        return []
    sides = [side for side in sides if rows_at_end(equations.readings, side).sum() >= LEAST_PILE]
    if not sides:
        return []
    m = len(equations.y)
    rows = np.flatnonzero(~normalised_rows(equations))[:: math.ceil(m / _MOST_ROWS)]
    A = equations.A[rows] / column_sizes(equations.A)
    if not settles_fit(A):
        return []
    readings = equations.readings[rows]
    fit = robust_fit(A, equations.y[rows], np.eye(A.shape[1]))
    step = detect_step(readings, fit, exact=False)
    if not step or fit.ordinary_rms > _COARSE * step:
        return []

    noise = max(fit.ordinary_rms / step, _LEAST_NOISE)
    return [
        side
        for side in sides
        if _is_rail(A, side * readings / step, side * fit.residual / step, noise)
    ]


def _is_rail(A: Floats, readings: Floats, residual: Floats, noise: float) -> bool:
    """Whether the greatest reading is one. Everything is in steps.

    The rows near it must show that by themselves too, since noise that shrinks with the reading
    also leaves nothing beyond 0.
    """
    level = readings.max()
    pile = readings == level
    tame = np.abs(residual) < _WILD * noise
    if not settles_fit(A[tame & ~pile]):
        return False
    distances = np.abs(readings - residual - level)
    far = distances > _NEAR * (noise + 1)
    if not level and _scatters_as_counts(residual[far], distances[far]):
        return False
    near = tame & ~far
    odds = _LOG_ODDS if level else _LOG_ODDS_AT_ZERO
    return all(_gain(A[part], residual[part], pile[part], noise) > odds for part in (tame, near))


def _scatters_as_counts(residual: Floats, means: Floats) -> bool:
    """Whether these rows scatter by Poisson's law or more. Then zeros are true readings."""
    if len(means) < LEAST_SPARE_ROWS:
        return False
    return bool(MAD * np.median(np.abs(residual) / np.sqrt(means)) > 1)


def _gain(A: Floats, residual: Floats, pile: Mask, noise: float) -> float:
    """The log likelihood ratio of a rail."""
    if pile.sum() < LEAST_PILE or (~pile).sum() < A.shape[1] + LEAST_SPARE_ROWS:
        return 0.0
    cells = np.array([residual - 0.5, residual + 0.5])
    closed = rounded_fit(A, cells, noise)
    cells[1, pile] = np.inf
    opened = rounded_fit(A, cells, noise)
    # Noise with an edge has no tails either, but its extremes are not where the fit itself goes.
    if np.count_nonzero(opened.fitted[pile] > cells[0, pile]) < LEAST_PILE:
        return 0.0
    return opened.log_likelihood - closed.log_likelihood
