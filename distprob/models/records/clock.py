"""Which column of a table tells the time, and what it says."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from distprob.errors import InputError
from distprob.files.table import Table
from distprob.files.text.dates import DAY, Moments, read_moments
from distprob.support.arrays import Floats
from distprob.support.names import plain

_SECONDS = {
    "ns|nanos|nanosecond": 1e-9,
    "[uμµ]s|usec|micros|microsecond": 1e-6,
    "ms|msec|millis|millisecond": 1e-3,
    "s|sec|second": 1.0,
    "min|minute": 60.0,
    "h|hr|hour": 3600.0,
    "d|day": DAY,
}
_UNIT = "|".join(f"(?:{spellings})s?" for spellings in _SECONDS)
# A capital T alone is a temperature.
_NAME = re.compile(
    rf"(?:t|T(?=[\W_]+(?i:{_UNIT})\b)|(?i:(?:elapsed|rel(?:ative)?|unix|epoch|sample|run|up)?[\W_]?time"
    r"(?:[\W_]?stamp)?|date[\W_]?time|elapsed|epoch|x_value|zeit|temps|tiempo|(?=millis|micros|seconds)))"
    rf"[\W_]*(?P<unit>(?i:{_UNIT}))?[\])]?"
)


@dataclass(frozen=True)
class Clock:
    """Each row's time, NaN where it has none. `unit` is "s", or empty if it is not known."""

    name: str
    times: Floats
    unit: str
    guess: str = ""  # how its dates were read, where they could be read otherwise


def find_clock(
    table: Table, time: str | int | None, order: str | None, taken: Collection[str]
) -> Clock | None:
    """The named column; or else the dates; or else a column named like a time and not `taken`."""
    if time is not None and plain(str(time)) == "none":
        return None
    columns = (
        [table.find(time)]
        if time is not None
        else [c for c in table.columns if c.name not in taken]
    )
    read = [(column, found) for column in table.columns if (found := read_moments(column, order))]
    for column, moments in read:
        if any(column is each for each in columns):
            # A date and a time of day in two columns are one moment.
            halves = [
                other
                for _, other in read
                if (other.dated, other.timed) == (moments.timed, moments.dated)
            ]
            both = halves[0] if halves and moments.dated != moments.timed else moments
            dated, timed = (moments, both) if moments.dated else (both, moments)
            clock = _from_dates(table.name_of(column), dated, timed)
            if time is not None or np.nanmax(np.abs(clock.times)) > 0:
                return clock
    for column in columns:
        match = _NAME.fullmatch(column.name.strip())
        unit = _seconds(column.unit or (match and match["unit"]) or "")
        if time is not None and not (column.numeric and np.isfinite(column.values).any()):
            raise InputError(
                f"{table.label}: column {column.name} holds neither numbers nor dates, so it "
                "cannot be the time. Choose another, or give --time none."
            )
        if time is not None or (
            match
            and np.isfinite(column.values).any()
            and (unit or column.name != "t" or not column.unit)
        ):
            return Clock(table.name_of(column), column.values * (unit or 1.0), "s" if unit else "")
    return None


def _from_dates(name: str, dated: Moments, timed: Moments) -> Clock:
    """Where day and month could be either, the reading that spans least: loggers do not pause
    for a month at each midnight.
    """
    readings = {
        order: (days - np.nanmin(days)) * DAY + timed.seconds for order, days in dated.days.items()
    }
    best = min(readings, key=lambda order: np.nanmax(readings[order]))
    alike = all(
        np.array_equal(readings[best], other, equal_nan=True) for other in readings.values()
    )
    return Clock(name, readings[best] - np.nanmin(readings[best]), "s", "" if alike else best)


def _seconds(unit: str) -> float | None:
    found = (
        size for spellings, size in _SECONDS.items() if re.fullmatch(f"(?i)(?:{spellings})s?", unit)
    )
    return next(found, None)
