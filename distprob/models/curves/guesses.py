"""Random values for a parameter of which nothing is known, not even its unit.

Whatever it is, its size most likely comes from the data: it is a place along a column, or a power
of a width along one, or a frequency, or a pure number; perhaps times or over a reading.
"""

import math

import numpy as np

from distprob.models.curves.clues import Clues
from distprob.support.arrays import Floats

# The chance of a pure number, a place, a power of a width, a tone, and any size at all.
_KINDS = (0.2, 0.2, 0.45, 0.1, 0.05)
_POWERS = (1, 1, 1, -1, -1, -1, 2, -2, -3)  # of a width, as often as each is likely
_POWERS_OF_READING = (0, 0, 0, 0, 0, 0, 0, 0, 1, -1)
_PURE_DECADES = (-1.3, 1.3)
_ANY_DECADES = (-30, 30)  # physical constants reach this far
_NEGATIVE = 0.25  # the chance of that sign
_WITHIN_DECADES = 4.0  # below a limit's size, where values are drawn if the other end is open


def guesses(clues: Clues, count: int, rng: np.random.Generator) -> Floats:
    """Values that need not be finite."""
    pure = 10 ** rng.uniform(*_PURE_DECADES, count)
    any_size = 10 ** rng.uniform(*_ANY_DECADES, count)
    signs = np.where(rng.random(count) < _NEGATIVE, -1.0, 1.0)
    readings = np.abs(clues.y[clues.rows(count, rng)])
    with np.errstate(all="ignore"):
        factors = signs * readings ** rng.choice(_POWERS_OF_READING, count).astype(float)
        if not clues.count:
            return pure * factors
        columns = rng.integers(clues.count, size=count)
        along = np.empty((3, count))
        for column in np.unique(columns):
            chosen = columns == column
            along[:, chosen] = _along(clues, int(column), int(chosen.sum()), rng)
        places, powers, tones = along
        choices = [pure * factors, places * signs, powers * factors, tones, any_size * signs]
    return np.choose(rng.choice(len(_KINDS), count, p=_KINDS), choices)


def _along(clues: Clues, column: int, count: int, rng: np.random.Generator) -> Floats:
    """Places, powers of widths and tones, as three rows."""
    places = clues.A[clues.rows(count, rng), column]
    widths = clues.widths(column, count, rng)
    # Where 0 is a true origin, as for a dose or a temperature, a size serves as a width.
    widths = np.where(
        rng.random(count) < 0.25, np.abs(places) * 10 ** rng.normal(size=count), widths
    )
    tones = rng.choice(clues.tones[column], count) / rng.choice([1, 2 * math.pi], count)
    return np.array(
        [places, widths ** rng.choice(_POWERS, count), tones ** rng.choice([1, -1], count)]
    )


def within(values: Floats, low: float, high: float, rng: np.random.Generator) -> Floats:
    """The values, with others in place of those that are outside the limits or not finite."""
    mirrored = np.where((values > low) & (values < high), values, -values)
    usable = (mirrored > low) & (mirrored < high)
    if usable.all():
        return mirrored
    count = len(values)
    fractions = 10 ** rng.uniform(-_WITHIN_DECADES, 0, count)
    if math.isfinite(low) and math.isfinite(high):
        fractions = np.where(rng.random(count) < 0.5, fractions, rng.random(count))
        others = low + (high - low) * fractions
    elif math.isfinite(low):
        others = low + (abs(low) or 1.0) * 10 * fractions
    elif math.isfinite(high):
        others = high - (abs(high) or 1.0) * 10 * fractions
    else:
        others = np.ones(count)
    return np.where(usable, mirrored, others)
