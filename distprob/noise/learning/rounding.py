"""The grid that the readings were rounded to, found from the readings alone."""

import math
from typing import NamedTuple

import numpy as np

from distprob.models.robust import RobustFit
from distprob.support.arrays import Floats, lp_norm

_MOST_VALUES = 20_000  # distinct readings that are looked at
_MOST_STEPS = 1e12  # past this many steps from 0, float64 cannot tell a grid from none
_PARSING_ERROR = 1e-3  # of a last digit: what reading decimal text into float64 can be off by
_MOST_DIVISIONS = 8  # the least gap between readings is taken to be at most this many steps
_PRINTING_ERROR = 0.17  # of a step: how far printing with few digits may have moved a reading
_ACCIDENT = 1e-4  # an explanation that needs a coincidence less likely than this is rejected
_OFF_GRID = 0.17  # of the gaps between readings: so many may miss a given step
_PLAUSIBLE_RATIO = 1 / 3  # residuals this small beside rounding errors need no coincidence
_GLITCHES = 2  # this many rows may be faults, rather than readings on the next step
_TIED = 1.5  # with more rows than this for each distinct reading, ties are common
_SETTLED = 0.4  # with this share of repeats, a robust fit may shrink its scale to nothing
_ROUNDING_DEVIATION = 1 / math.sqrt(12)  # of rounding errors, in steps


class _Grid(NamedTuple):
    """Evenly spaced values, fitted to the distinct readings."""

    step: float
    misfit: float  # the farthest that a reading lies from the grid, at the best offset
    span: float  # the number of steps from the least reading to the greatest


def detect_step(readings: Floats, fit: RobustFit, *, exact: bool) -> float:
    """The step that the readings were rounded to, or 0 if they lie on no grid.

    `exact` says that the fit's ordinary rows show no noise at all.
    """
    if _has_settled(readings, fit):
        moving = fit.residual[~fit.ordinary]
        noise = float(lp_norm(moving, 2)) / math.sqrt(len(moving))
    elif not exact:
        noise = fit.ordinary_rms
    elif fit.ordinary.all():
        return 0.0
    else:  # most rows fit exactly, so the others are all that there is to go by
        noise = float(lp_norm(fit.residual, 2)) / math.sqrt(len(fit.residual))
    return find_step(readings, noise, len(fit.x)) or 0.0


def _has_settled(readings: Floats, fit: RobustFit) -> bool:
    """Whether the fit matches a record's repeated readings, and takes the rest for outliers.

    The repeats all have one rounding error, which the fit absorbs. So only the rows in which the
    readings move show how large such errors are.
    """
    if np.mean(np.diff(readings) == 0) < _SETTLED:
        return False
    unmatched = np.count_nonzero(~fit.ordinary)
    return bool(unmatched > _GLITCHES and 2 * unmatched >= len(np.unique(readings)))


def find_step(y: Floats, noise: float, parameters: int) -> float | None:
    """The step of the readings y, or None. `noise` is the root mean square of the residuals.

    Evenly spaced true values lie on a grid too. A grid is rounding only if the readings are much
    nearer to it than to the fit, and the residuals are about as large as rounding makes them.
    """
    values = np.unique(y)[:_MOST_VALUES]
    if len(values) < 2 or _is_glitch(y, values):
        return None
    spare_values = len(values) - parameters - 1
    for step in (_lattice_step(values, noise, len(y)), _decimal_step(values)):
        if step is not None and _could_be_rounding(step, noise, spare_values):
            return step
    return None


def _is_glitch(y: Floats, values: Floats) -> bool:
    """Whether y is constant but for a row or two, whose value is unlikely to be the next step.

    A believable step is 1, 2 or 5 times a power of ten.
    """
    if len(values) != 2:
        return False
    rarer_count = min((y == value).sum() for value in values)
    gap_digits = f"{values[1] - values[0]:.6e}"
    believable = gap_digits.startswith(("1.000000", "2.000000", "5.000000"))
    return rarer_count <= _GLITCHES and not believable


def _could_be_rounding(step: float, noise: float, spare_values: int) -> bool:
    """Whether rounding to this step could leave residuals as small as these.

    The errors at all the spare values shrink by a given ratio with a chance of about
    `ratio ** spare_values`.
    """
    ratio = noise / (step * _ROUNDING_DEVIATION)
    return ratio > _PLAUSIBLE_RATIO or spare_values < 1 or ratio**spare_values > _ACCIDENT


def _decimal_step(values: Floats) -> float | None:
    """The greatest common divisor of the gaps, if the values have a last decimal digit."""
    largest = float(np.abs(values).max())
    first_power = math.floor(math.log10(largest))
    last_power = math.floor(math.log10(largest / _MOST_STEPS))
    for power in range(first_power, last_power, -1):
        digit = 10.0**power
        in_digits = values / digit
        whole = np.rint(in_digits)
        if np.abs(in_digits - whole).max() < _PARSING_ERROR and np.ptp(whole) > 0:
            gaps = np.diff(whole).astype(np.int64)
            return int(np.gcd.reduce(gaps)) * digit
    return None


def _lattice_step(values: Floats, noise: float, rows: int) -> float | None:
    """The step of a grid with any spacing and offset, such as 5/1023 printed to a few digits.

    `values` are the sorted distinct readings of so many rows. Their least gap is tried as one
    step, then as two, and so on. The first grid that fits them convincingly is taken.
    """
    gaps = np.sort(np.diff(values))
    resolvable = gaps[0] * _MOST_STEPS
    if np.abs(values).max() > resolvable or gaps[-1] > resolvable:
        return None

    many_ties = rows > _TIED * len(values)  # evidence enough: without a grid there would be none
    for divisions in range(1, _MOST_DIVISIONS + 1):
        grid = _fit_grid(values, _step_from_gaps(gaps, divisions))
        fits = grid.misfit < min(_PRINTING_ERROR * grid.step, noise / 2)
        if fits and (many_ties or _chance_of_accident(grid, len(values)) < _ACCIDENT):
            return float(grid.step)
    return None


def _step_from_gaps(gaps: Floats, divisions: int) -> float:
    """Estimate the step from sorted gaps, the least of which is taken to be `divisions` steps.

    Short gaps fix the step well enough to count the steps in gaps twice as long, and so on up.
    """
    step = gaps[0] / divisions
    allowance = 1 + 2 * _PRINTING_ERROR / divisions  # both ends of a gap may have been moved
    reach = gaps[0]
    while reach < 2 * gaps[-1]:
        countable = gaps[: np.searchsorted(gaps, reach * allowance, side="right")]
        step = countable.sum() / np.rint(countable / step).sum()
        reach = 2 * reach
    return step


def _fit_grid(values: Floats, rough_step: float) -> _Grid:
    """Number the values by counting the steps between them, and regress them on those numbers."""
    numbers = np.append(0, np.rint(np.diff(values) / rough_step).cumsum())
    numbers -= numbers.mean()
    offsets = values - values[0]
    step = numbers @ offsets / (numbers @ numbers)
    misfit = np.ptp(offsets - step * numbers) / 2
    return _Grid(step, misfit, span=np.ptp(numbers))


def _chance_of_accident(grid: _Grid, count: int) -> float:
    """Roughly the chance that so many unrounded values would lie this near to some grid.

    Any two values fix a grid, and each of the others is near it with the chance
    `2 * misfit / step`. The longer the span and the more pairs, the more grids there were to try.
    """
    near_one_grid = (2 * grid.misfit / grid.step) ** (count - 2)
    return near_one_grid * grid.span * count**2


def is_on_grid(y: Floats, step: float) -> bool:
    """Whether nearly all the gaps between neighbouring readings are whole numbers of steps.

    A step typed with few digits still fits the gaps, though not the whole range of the readings.
    """
    gaps = np.diff(np.unique(y)[:_MOST_VALUES]) / step
    whole_steps = np.maximum(np.rint(gaps), 1)
    misfits = np.abs(gaps - whole_steps) > 2 * _PRINTING_ERROR
    return misfits.sum() <= max(_GLITCHES, _OFF_GRID * len(gaps))


def expected_error(fitted: Floats, deviation: Floats | float) -> Floats:
    """The mean of `round(fitted + noise) - fitted`, for logistic noise of this deviation.

    Everything is in steps, so readings are whole numbers. As the fitted value rises, the mean
    traces a sawtooth, which the noise smooths.
    """
    offset = fitted - np.rint(fitted)
    scale = deviation * math.sqrt(3) / math.pi
    # The reading goes up by 1 at each boundary. The sawtooth is gone if the noise spans more.
    boundaries = np.arange(-3.5, 4)[:, None]
    mean_reading = (np.tanh((offset - boundaries) / (2 * scale)) / 2).sum(axis=0)
    return mean_reading - offset
