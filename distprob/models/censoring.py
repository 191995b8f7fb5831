"""A sensor's range: a reading at or past one of its ends is only known to lie beyond that end."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from distprob.errors import InputError
from distprob.models.equations import Equations
from distprob.support.arrays import Floats, Sides


def checked_range(given: object) -> tuple[float, float]:
    """The ends of a range that is given as "LOW:HIGH" or as a pair. An open end is infinite."""
    ends = given.split(":") if isinstance(given, str) else given
    try:
        low_end, high_end = cast(Sequence[float | str | None], ends)
        low = _end(low_end, -math.inf)
        high = _end(high_end, math.inf)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"range takes LOW:HIGH, such as 0:5 or :300, or a pair of numbers, not {given!r}."
        ) from None
    if not low < high:
        raise InputError(f"range needs low < high, not {low:g} and {high:g}.")
    return low, high


def _end(given: float | str | None, default: float) -> float:
    if given is None or not str(given).strip():
        return default
    return float(given)


def censor(equations: Equations, low: float | None, high: float | None) -> Equations:
    """The equations with each reading at or past an end censored at that end. None is open.

    Rows that are censored already stay as they are.
    """
    readings, sides = censor_readings(equations.readings, equations.censored, low, high)
    if sides is None:
        return equations
    # Under a curved model y is the readings plus an offset, which has to stay.
    y = readings + (equations.y - equations.readings)
    y.setflags(write=False)
    readings.setflags(write=False)
    return replace(equations, y=y, readings=readings, censored=sides)


def censor_readings(
    readings: Floats, censored: Sides | None, low: float | None, high: float | None
) -> tuple[Floats, Sides | None]:
    """Do `censor` for bare readings. The sides that it returns are None if all are 0."""
    readings = readings.copy()
    sides = np.zeros(len(readings), dtype=np.int8) if censored is None else censored.copy()
    for side, end in ((-1, low), (1, high)):
        if end is not None:
            beyond = (sides == 0) & (side * readings >= side * end)
            readings[beyond] = end
            sides[beyond] = side
    return readings, sides if sides.any() else None
