"""Dates that have the name of a month. One format is settled for a whole column.

`Oct-24` may be a day or a month of a year, and `24-Mar-01` may start with its day or its year.
No cell can tell, but the column's course usually does.
"""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from distprob.files.text.cycles import cycles_passed
from distprob.support.arrays import Floats, Ints

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FILLERS = ("st", "nd", "rd", "th", "of", "at", "on", "t")
_TOKEN = re.compile(r"[^\W\d_]+|[0-9]+")
_AS_SPREADSHEETS_WRITE_MONTHS = re.compile(r"[^\W\d_]+(?:[-/]| ?['\u2019])[0-9]{2}")  # Oct-24
_LAST_SHORT_YEAR = 68  # a year of two digits up to this is in the 2000s, as POSIX has it
_FAR_YEAR = 2040  # but not from this one on, in a column that has the 1900s too
_CENTURY = 36_525  # days, for the dates that are moved
_FAR_SHORTER = 0.1  # a short year comes first only if the column then spans this share of the time
_COMMON_YEAR = 2001  # two of these years lend their calendars to days without one
_LEAP_YEAR = 2000


class Worded(NamedTuple):
    """The parts of one such date.

    Attributes:
        month: From 1.
        numbers: The one or two numbers beside it, as they were written.
        place: How many of those come before the month.
    """

    month: int
    numbers: tuple[str, ...]
    place: int


def worded(text: str) -> Worded | None:
    """Return None unless the text is an English month, with one or two numbers."""
    months = []
    numbers: list[str] = []
    for token in _TOKEN.findall(text.lower()):
        month = _starting_with(token, _MONTHS)
        if token.isdecimal() and len(token) <= 4:
            numbers.append(token)
        elif month is not None:
            months.append((month + 1, len(numbers)))
        elif token not in _FILLERS and _starting_with(token, _WEEKDAYS) is None:
            return None
    if len(months) != 1 or len(numbers) not in (1, 2):
        return None
    month, place = months[0]
    return Worded(month, tuple(numbers), place)


def _starting_with(token: str, names: Sequence[str]) -> int | None:
    if len(token) < 3:
        return None
    return next((index for index, name in enumerate(names) if name.startswith(token)), None)


def full_year(year: int) -> int:
    if year >= 100:
        return year
    return year + (2000 if year <= _LAST_SHORT_YEAR else 1900)


def within_a_century(days: list[float]) -> list[float]:
    """Return days whose years had two digits. Beside 1969, the year 68 is 1968 and not 2068."""
    if not any(day < ordinal(2000, 1, 1) for day in days):
        return days
    return [day - _CENTURY if day >= ordinal(_FAR_YEAR, 1, 1) else day for day in days]


def ordinal(year: int, month: int, day: int) -> float:
    """Return the day's number, or NaN if there is no such day."""
    try:
        return date(year, month, day).toordinal()
    except ValueError:
        return np.nan


def whole_date(parts: Worded, order: str) -> float:
    """Return the number of a day that has its year, or of the first day of such a month."""
    if len(parts.numbers) == 1:
        return ordinal(full_year(int(parts.numbers[0])), parts.month, 1)
    day, year = parts.numbers
    may_start_with_year = parts.place > 0 and len(year) <= 2
    if len(day) > 2 or (order == "ymd" and may_start_with_year):
        day, year = year, day
    return ordinal(full_year(int(year)), parts.month, int(day))


def plausible_orders(dates: Sequence[Worded]) -> tuple[str, ...]:
    """Return the orders to try. The day comes first, unless the column speaks against that."""
    usual, other = (
        np.array([whole_date(parts, order) for parts in dates]) for order in ("dmy", "ymd")
    )
    if np.isnan(other).any():
        return ("dmy",)
    if np.isnan(usual).any() or np.ptp(other) < _FAR_SHORTER * np.ptp(usual):
        return ("dmy", "ymd")
    return ("dmy",)


def lack_years(dates: Sequence[Worded], first_spelling: str) -> bool:
    """Return whether these distinct dates, in the order of their rows, are days without a year."""
    if any(len(parts.numbers) > 1 or len(parts.numbers[0]) > 2 for parts in dates):
        return False
    months = np.array([parts.month for parts in dates])
    numbers = np.array([int(parts.numbers[0]) for parts in dates])
    if not np.all((numbers >= 1) & (numbers <= 31)):
        return False
    steps = np.diff(12 * numbers + months)  # in months, if the numbers are years
    is_in_order = bool((steps > 0).all() or (steps < 0).all())
    if _AS_SPREADSHEETS_WRITE_MONTHS.fullmatch(first_spelling):
        as_days = np.diff(days_without_years(months, numbers))
        return not is_in_order and bool((as_days > 0).all() or (as_days < 0).all())
    return not (len(steps) and is_in_order and np.abs(steps).max() < 12)


def days_without_years(months: Ints, days: Ints) -> Floats:
    """Return each row's days since the first New Year. Only a leap day makes a leap year."""
    within_leap_year = _days_into(_LEAP_YEAR, months, days)
    years = np.zeros(len(days))
    exists = np.isfinite(within_leap_year)
    years[exists] = cycles_passed(within_leap_year[exists] / 366, may_restart=True)
    leap_years = np.unique(years[(months == 2) & (days == 29)])
    within = np.where(
        np.isin(years, leap_years), within_leap_year, _days_into(_COMMON_YEAR, months, days)
    )
    return 365 * years + np.searchsorted(leap_years, years) + within


def _days_into(year: int, months: Ints, days: Ints) -> Floats:
    calendar = np.array([[ordinal(year, month, day) for day in range(32)] for month in range(13)])
    return calendar[months, days] - ordinal(year, 1, 1)
