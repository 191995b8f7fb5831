"""Which column of a table tells the time, and what it says."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from distprob.errors import InputError
from distprob.files.table import Column, Table
from distprob.files.text.dates import DAY, Moments, read_moments
from distprob.files.text.time_units import TIME_UNIT, seconds_in
from distprob.support.arrays import Floats
from distprob.support.names import plain

_TIME_NAME = re.compile(
    rf"""
    (?: t
      | T (?= [\W_]+ (?i:{TIME_UNIT}) \b )  # without a unit of time, T is a temperature
      | (?i: (?:elapsed|rel(?:ative)?|unix|epoch|sample|sampling|run|up)?
             [\W_]? time (?:[\W_]?stamp)?
           | date[\W_]?time | elapsed | epoch | x_value | zeit | temps | tiempo
           | (?=millis|micros|seconds)  # the unit is the whole name
        )
    )
    [\W_]* (?P<unit>(?i:{TIME_UNIT}))? [\])]?  # as in time_ms or t [s]
    """,
    re.VERBOSE,
)
_AXIS_NAME = re.compile(r"(?i)x(?:[\W_]?axis)?")  # as oscilloscopes name the time


@dataclass(frozen=True)
class Clock:
    """The time of each row.

    Attributes:
        name: The column that tells it.
        times: NaN where a row has none.
        unit: "s", or empty if the unit is not known.
        guessed_order: Of day, month and year, if the dates could have been read another way.
    """

    name: str
    times: Floats
    unit: str
    guessed_order: str = ""


def find_clock(
    table: Table, time: str | int | None, date_order: str | None, not_clocks: Collection[str]
) -> Clock | None:
    """The table's clock, or None if it has none.

    Args:
        table: The data.
        time: The column that the user named, or "none"; or None, to look for one.
        date_order: The order of day, month and year, if the user gave it.
        not_clocks: Columns that are not to be taken for the clock, whatever they are called.
    """
    if time is None:
        candidates = [column for column in table.columns if column.name not in not_clocks]
        candidates = [column for column in candidates if column.period in (None, table.period)]
        return _detected_clock(table, candidates, date_order)
    if plain(str(time)) == "none":
        return None
    return _named_clock(table, table.find(time), date_order)


def _named_clock(table: Table, column: Column, date_order: str | None) -> Clock:
    clock = _clock_of_dates(table, column, date_order)
    if clock is not None:
        return clock
    if not (column.numeric and np.isfinite(column.values).any()):
        raise InputError(
            f"{table.label}: column {column.name} holds neither numbers nor dates, so it "
            "cannot be the time. Choose another, or give --time none."
        )
    return _clock_of_numbers(table, column)


def _detected_clock(table: Table, candidates: list[Column], date_order: str | None) -> Clock | None:
    """The first column of dates or times that changes; failing that, the first named as a time."""
    for column in candidates:
        clock = _clock_of_dates(table, column, date_order)
        if clock is not None and np.nanmax(clock.times) > 0:  # its times start from 0
            return clock
    for column in candidates:
        if is_named_as_time(column) and np.isfinite(column.values).any():
            return _clock_of_numbers(table, column)
    return None


def is_named_as_time(column: Column) -> bool:
    if column.name == "t" and column.unit and _seconds_per_unit(column) is None:
        return False  # such as t in °C
    if _AXIS_NAME.fullmatch(column.name.strip()):
        return seconds_in(column.unit) is not None
    return _TIME_NAME.fullmatch(column.name.strip()) is not None


def _clock_of_numbers(table: Table, column: Column) -> Clock:
    name = table.name_of(column)
    seconds = _seconds_per_unit(column)
    if seconds is None:
        return Clock(name, column.values, unit="")
    return Clock(name, column.values * seconds, unit="s")


def _seconds_per_unit(column: Column) -> float | None:
    """From the column's unit, or else from the end of its name. None if that is no unit of time."""
    unit = column.unit
    match = _TIME_NAME.fullmatch(column.name.strip())
    if not unit and match:
        unit = match["unit"] or ""
    return seconds_in(unit)


def _clock_of_dates(table: Table, column: Column, date_order: str | None) -> Clock | None:
    """Seconds from the earliest row, or None if the column holds no dates or times.

    Where day and month could be swapped, the reading that spans the least time is taken: a logger
    does not pause for a month at each midnight.
    """
    moments = read_moments(column, date_order)
    if moments is None:
        return None
    # A date and a time of day may be in two columns. A full stamp supplies both halves itself.
    other_half = _other_half(table, moments, date_order) or moments
    dates = moments if moments.dated else other_half
    times_of_day = other_half if moments.dated else moments

    by_order = {}
    for order, days in dates.days.items():
        by_order[order] = (days - np.nanmin(days)) * DAY + times_of_day.seconds
    best_order = min(by_order, key=lambda order: np.nanmax(by_order[order]))
    times = by_order[best_order]
    all_agree = all(np.array_equal(times, other, equal_nan=True) for other in by_order.values())
    guessed_order = "" if all_agree else best_order
    return Clock(table.name_of(column), times - np.nanmin(times), "s", guessed_order)


def _other_half(table: Table, moments: Moments, date_order: str | None) -> Moments | None:
    """For a column of bare dates, the first column of times of day; and the other way round."""
    if moments.dated == moments.timed:
        return None
    for column in table.columns:
        other = read_moments(column, date_order)
        if other is not None and other.dated == moments.timed and other.timed == moments.dated:
            return other
    return None
