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
_MONTH = 30.4  # days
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
    allows_year_first = parts.place > 0 and len(year) <= 2
    if len(day) > 2 or (order == "ymd" and allows_year_first):
        day, year = year, day
    return ordinal(full_year(int(year)), parts.month, int(day))


def of_usual_format(parsed: dict[str, Worded | None]) -> dict[str, Worded | None]:
    """Keep the dates that have as many numbers as most do. Beside `1 Mar 2024`, `2 Mar` is none."""
    counts = [len(parts.numbers) for parts in parsed.values() if parts is not None]
    usual = 2 if 2 * counts.count(2) >= len(counts) else 1
    return {
        spelling: parts if parts is not None and len(parts.numbers) == usual else None
        for spelling, parts in parsed.items()
    }


def may_start_with_year(usual: Floats, year_first: Floats) -> bool:
    """Return whether a column's distinct days make far better sense with a short year first."""
    if np.isnan(year_first).any() or _are_ends_of_months(usual):
        return False
    if np.isnan(usual).any() or np.ptp(year_first) < _FAR_SHORTER * np.ptp(usual):
        return True
    return _is_in_order(year_first) and not _is_in_order(usual)


def _are_ends_of_months(days: Floats) -> bool:
    """Return whether all are the first of a month, or all the last, as yearly figures are dated."""
    if np.isnan(days).any():
        return False
    return any(all(date.fromordinal(int(day) + ahead).day == 1 for day in days) for ahead in (0, 1))


def _is_in_order(values: Floats | Ints) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def have_one_short_number(dates: Sequence[Worded]) -> bool:
    """Return whether the dates are like `Oct-24`, whose number may be a day or a year."""
    return all(len(parts.numbers) == 1 and len(parts.numbers[0]) <= 2 for parts in dates)


def lack_years(dates: Sequence[Worded], first_spelling: str) -> bool | None:
    """Return whether such dates are days without a year, or None if they could as well be months.

    The dates are distinct, and in the order of their rows.
    """
    months = np.array([parts.month for parts in dates])
    numbers = np.array([int(parts.numbers[0]) for parts in dates])
    if not np.all((numbers >= 1) & (numbers <= 31)):
        return False
    if any(len(parts.numbers[0]) == 1 for parts in dates):
        return True  # no year is written with one digit
    as_months = 12 * numbers + months
    if not _AS_SPREADSHEETS_WRITE_MONTHS.fullmatch(first_spelling):
        steps = np.abs(np.diff(as_months))
        return not (len(steps) and _is_in_order(as_months) and steps.max() < 12)

    as_days = days_without_years(months, numbers)
    is_far_shorter = np.ptp(as_days) < _FAR_SHORTER * _MONTH * np.ptp(as_months)
    if not (is_far_shorter and _is_in_order(as_days)):
        return False
    return None if _is_in_order(as_months) else True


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
