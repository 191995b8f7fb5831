"""The ways in which readings could be counts: of what step, and out of how many."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from distprob.models.equations import Equations
from distprob.noise.learning.normalised import normalised_rows
from distprob.noise.learning.piles import LEAST_PILE
from distprob.support.arrays import Floats, least_squares_fit

_WHOLES = (1.0, 100.0)  # what all the trials are written as
_MOST_TRIALS = 1000
_DECIMAL = (100, 1000)  # trials: any reading that is printed with few digits lies on their grids
_OFF_GRID = 0.2  # of a count: how far printing with few digits may have moved a reading
_ACCIDENT = 0.01  # the most that the chance of a grid may be
_FLAT = 0.5  # of a fit's steepest rise: a plateau rises by less
_NEARLY_ALL = 0.95  # whole readings are percentages only if they reach this share of 100


class Grid(NamedTuple):
    """One way.

    Attributes:
        step: One count, in the units of y.
        top: All the trials, likewise. Poisson's counts have no top.
        is_like_sensor: Other readings could well lie on it too, as they could not on thirtieths.
    """

    step: float
    top: float = math.inf
    is_like_sensor: bool = True


def count_grids(equations: Equations) -> Iterator[Grid]:
    """There are none unless some reading is at an end of its range."""
    lowest = equations.readings.min()
    highest = float(equations.readings.max())
    if lowest < 0 or lowest == highest or not (lowest == 0 or highest in _WHOLES):
        return
    values = np.unique(equations.readings)
    are_whole = not (values % 1).any()
    if are_whole:
        yield Grid(1.0)
        if _levels_off_at(highest, equations):
            yield Grid(1.0, highest, is_like_sensor=False)
    elif lowest == 0 and _lie_on(values[2:], values[1], math.inf, tries=1):
        yield Grid(float(values[1]))  # as for counts in a second

    whole = next((whole for whole in _WHOLES if highest <= whole), None)
    if whole is not None and (highest >= _NEARLY_ALL * whole or not are_whole):
        yield from _of_shares(equations, values, whole)


def _lie_on(values: Floats, step: float, top: float, tries: int) -> bool:
    """Whether they lie nearer to this grid than chance would put them to one of so many."""
    counts = values[(values > 0) & (values < top)] / step
    misfit = np.abs(counts - np.rint(counts)).max(initial=0.0)
    if misfit == 0 or misfit >= _OFF_GRID:
        return bool(misfit == 0)
    return bool(tries * (2 * misfit) ** len(counts) < _ACCIDENT)


def _levels_off_at(highest: float, equations: Equations) -> bool:
    """Whether the readings pile up there, or the fit has a plateau within a count of it.

    They do not if they thin out towards it, as the tail of any noise does.
    """
    at_top, *below = (int(np.sum(equations.readings == highest - k)) for k in range(3))
    if max(below) >= max(at_top, LEAST_PILE):
        return False
    if at_top >= LEAST_PILE:
        return True
    fitted = np.sort(equations.fitted(least_squares_fit(equations.A, equations.y)))
    rises = np.diff(fitted)
    return bool(np.all(np.abs(fitted[-2:] - highest) < 1) and rises[-1] < _FLAT * rises.max())


def _of_shares(equations: Equations, values: Floats, whole: float) -> Iterator[Grid]:
    """By the fewest trials that give all the values; if that proves nothing, by the least share."""
    for trials in range(len(values) - 1, _MOST_TRIALS + 1):
        if _lie_on(values, whole / trials, whole, tries=trials):
            if trials not in _DECIMAL:
                yield Grid(whole / trials, whole, is_like_sensor=False)
                return
            yield Grid(whole / trials, whole)
            break
    distances = np.minimum(equations.readings, whole - equations.readings)
    at_ends = np.count_nonzero(distances[~normalised_rows(equations)] == 0)
    least = distances[distances > 0].min(initial=whole)
    if at_ends >= LEAST_PILE and least * _MOST_TRIALS > whole:
        yield Grid(whole / round(whole / least), whole)
