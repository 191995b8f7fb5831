"""An estimate's table, and the intervals that tables and pictures show."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from distprob.results.formatting import in_interval, percent
from distprob.results.parts import Intervals
from distprob.results.worst_case import WorstCase
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import polars as pl

LEAST_SQUARES = "least squares"  # the heading of the last column
_ROUNDING_ERROR = 1e-12  # a value under this share of the widest interval is rounding error


class ShownAnswer(Protocol):
    """What this module reads of an answer. Each array has one entry per component of z."""

    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def labels(self) -> tuple[str, ...] | None: ...
    @property
    def epsilon(self) -> float: ...
    @property
    def center(self) -> Floats: ...
    @property
    def lower(self) -> Floats: ...
    @property
    def upper(self) -> Floats: ...
    @property
    def least_squares(self) -> Floats: ...
    @property
    def best_fit(self) -> Floats | None: ...
    @property
    def units(self) -> tuple[str, ...] | None: ...
    @property
    def intervals(self) -> Intervals | None: ...
    @property
    def worst_case(self) -> WorstCase | None: ...


def ball_within_worst_case(result: ShownAnswer) -> Floats:
    """Return the ball's centre, lower ends and upper ends as an array shaped (3, components).

    They are clipped to the worst-case box if there is one, since z cannot lie outside it.
    """
    ball = np.array([result.center, result.lower, result.upper])
    if result.worst_case is None:
        return ball
    return ball.clip(result.worst_case.lower, result.worst_case.upper)


def marginal_intervals(result: ShownAnswer) -> Floats:
    """Return the lower and upper ends of each component taken alone, shaped (2, components).

    For a run that was saved without such intervals, the ends of the ball stand in. One that was
    saved with its centre outside an interval has that interval lengthened.
    """
    if result.intervals is None:
        return ball_within_worst_case(result)[1:]
    center = ball_within_worst_case(result)[0]
    lower = np.minimum(result.intervals.lower, center)
    upper = np.maximum(result.intervals.upper, center)
    return np.array([lower, upper])


def shown_estimates(result: ShownAnswer) -> Floats:
    """Return each component's estimate and the ends of its own interval, as three rows."""
    center = ball_within_worst_case(result)[0]
    lower, upper = marginal_intervals(result)
    if result.best_fit is not None:
        center = np.where(np.isnan(result.best_fit), center, result.best_fit).clip(lower, upper)
    return np.array([center, lower, upper])


def estimate_table(result: ShownAnswer, *, at_once: bool = False) -> pl.DataFrame:
    """Return an answer as a frame of text, with one row per component of z.

    With `at_once` it has the ball's own ends too. A line break in a column's name marks where a
    narrow heading should break.
    """
    import polars as pl

    cells = _Cells(result)
    chance = percent(1 - result.epsilon)
    columns = {
        " ": list(result.labels or result.names),
        "estimate": cells.numbers(shown_estimates(result)[0]),
        f"{chance} interval": interval_texts(result),
    }
    if result.units is not None and any(result.units):
        columns["unit"] = list(result.units)
    if at_once and len(result.names) > 1:
        columns[f"{chance},\nall at once"] = cells.ranges(*ball_within_worst_case(result)[1:])
    if result.worst_case is not None:
        columns["worst case"] = cells.ranges(result.worst_case.lower, result.worst_case.upper)
    columns[LEAST_SQUARES] = cells.numbers(result.least_squares)
    return pl.DataFrame(columns)


def interval_texts(result: ShownAnswer) -> list[str]:
    """Write each component's own interval. A lone one's is the ball, except under a curve."""
    is_ball = len(result.names) == 1 and result.best_fit is None
    ends = ball_within_worst_case(result)[1:] if is_ball else marginal_intervals(result)
    return _Cells(result).ranges(*ends)


class _Cells:
    """Writes a column of numbers, each with the digits that its component's interval calls for."""

    def __init__(self, result: ShownAnswer) -> None:
        self.estimates = shown_estimates(result).T.tolist()
        self.is_zero = _constant_zeros(result)

    def numbers(self, values: Floats) -> list[str]:
        shown = np.where(self.is_zero, 0.0, values)
        pairs = zip(shown, self.estimates, strict=True)
        return [in_interval(value, *estimate) for value, estimate in pairs]

    def ranges(self, lower: Floats, upper: Floats) -> list[str]:
        ends = zip(self.numbers(lower), self.numbers(upper), strict=True)
        return [_range(low, high) for low, high in ends]


def _range(low: str, high: str) -> str:
    if low == "-inf":
        return "any value" if high == "inf" else f"below {high}"
    return f"above {low}" if high == "inf" else f"{low} to {high}"


def _constant_zeros(result: ShownAnswer) -> np.ndarray:
    """Mark the components that are 0 whatever x is, such as a step response before its delay.

    Their ends differ from 0 only by rounding error, which the table should not show.
    """
    center = ball_within_worst_case(result)[0]
    ends = marginal_intervals(result)
    widths = ends[1] - ends[0]
    widest = widths[np.isfinite(widths)].max(initial=0.0)
    negligible = np.abs(ends).max(axis=0) < _ROUNDING_ERROR * widest
    return negligible & (center == result.least_squares)
