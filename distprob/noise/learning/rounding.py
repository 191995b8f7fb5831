"""The grid that readings were rounded to, found from the readings alone."""

import math

import numpy as np

from distprob.support.arrays import Floats

_MOST_VALUES = 20_000  # distinct readings that are looked at
_DIGITS = 1e12  # past this many steps from 0, float64 cannot tell a grid from none
_WHOLE = 1e-3  # of a last digit: what reading decimal text into float64 can be off by
_DIVISIONS = 8  # the least gap between readings is taken to be at most this many steps
_PRINTED = 0.17  # of a step: how far printing with few digits may have moved a reading
_ACCIDENT = 1e-4  # the most chance that readings lie this near a grid by accident
_GLITCHES = 2  # rows that may be faults rather than the next step
_TIED = 1.5  # rows for each distinct reading
_SPREAD = 1 / math.sqrt(12)  # of rounding errors, in steps


def find_step(y: Floats, noise: float, parameters: int) -> float | None:
    """The step, or None. `noise` is the root mean square of the residuals.

    Evenly spaced true values lie on a grid too. A grid is rounding only if the readings are much
    nearer to it than to the fit, and the residuals are about as large as rounding makes them.
    """
    values = np.unique(y)[:_MOST_VALUES]
    if len(values) < 2:
        return None
    if len(values) == 2 and min((y == value).sum() for value in values) <= _GLITCHES:
        # A rare second value is the next step only if it is the next in the last digit, or nearly.
        digits = f"{values[1] - values[0]:.6e}"
        if not digits.startswith(("1.000000", "2.000000", "5.000000")):
            return None
    for step in (_lattice(values, noise, len(y)), _decimal(values)):
        if step is not None:
            spare, ratio = len(values) - parameters - 1, noise / (step * _SPREAD)
            if ratio > 1 / 3 or spare < 1 or ratio**spare > _ACCIDENT:
                return step
    return None


def is_on_grid(y: Floats, step: float) -> bool:
    """Judged by the gaps between neighbours, which a step typed with few digits still fits."""
    gaps = np.diff(np.unique(y)[:_MOST_VALUES]) / step
    off = np.abs(gaps - np.maximum(np.rint(gaps), 1)) > 2 * _PRINTED
    return off.sum() <= max(_GLITCHES, _PRINTED * len(gaps))


def _decimal(values: Floats) -> float | None:
    """The greatest common divisor of the gaps, in units of the last decimal digit."""
    top = float(np.abs(values).max())
    for power in range(math.floor(math.log10(top)), math.floor(math.log10(top / _DIGITS)), -1):
        digits = values / 10.0**power
        if np.abs(digits - (whole := np.rint(digits))).max() < _WHOLE and np.ptp(whole):
            return int(np.gcd.reduce(np.diff(whole).astype(np.int64))) * 10.0**power
    return None


def _lattice(values: Floats, noise: float, rows: int) -> float | None:
    """Any step with any offset, such as 5/1023 printed to a few digits."""
    gaps = np.sort(np.diff(values))
    if gaps[0] * _DIGITS < np.abs(values).max() or gaps[-1] > gaps[0] * _DIGITS:
        return None
    for divisions in range(1, _DIVISIONS + 1):
        step, reach = gaps[0] / divisions, gaps[0]
        while reach < 2 * gaps[-1]:  # short gaps fix the step well enough to count longer ones
            known = gaps[: np.searchsorted(gaps, reach * (1 + 2 * _PRINTED / divisions), "right")]
            step, reach = known.sum() / np.rint(known / step).sum(), 2 * reach
        counts = np.append(0, np.rint(np.diff(values) / step).cumsum())
        counts -= counts.mean()
        step = counts @ (values - values[0]) / (counts @ counts)
        off = np.ptp(values - values[0] - step * counts) / 2
        # The longer the range, the more steps there were to try; and any two readings fix one.
        # Ties are evidence enough: without a grid there would be none.
        if off < min(_PRINTED * step, noise / 2) and (
            rows > _TIED * len(values)
            or (2 * off / step) ** (len(values) - 2) * np.ptp(counts) * len(values) ** 2 < _ACCIDENT
        ):
            return float(step)
    return None


def expected_error(fitted: Floats, spread: float) -> Floats:
    """The mean of rounding's error, for true values with logistic noise of this deviation.

    All are in steps, and readings are whole numbers. As true values rise, it is a sawtooth.
    """
    offset, scale = fitted - np.rint(fitted), spread * math.sqrt(3) / math.pi
    edges = np.arange(-3.5, 4)[:, None]  # the sawtooth matters only where noise spans fewer
    return (np.tanh((offset - edges) / (2 * scale)) / 2).sum(axis=0) - offset
