"""Reading dates, times of day and durations, as people and loggers write them."""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from distprob.files.table import Column
from distprob.files.text import worded_dates
from distprob.files.text.cycles import cycles_passed
from distprob.support.arrays import Floats, Ints

ORDERS = ("dmy", "mdy", "ymd")  # the orders in which day, month and year are written
DAY = 86_400  # seconds

# A time of day or a duration, anywhere in a cell.
_CLOCK = (
    r"(?i)(?:^|[\sT_,@])"
    r"(?<hour>\d{1,5}):(?<minute>\d\d)(?::(?<second>\d\d))?(?:[.,:](?<fraction>\d+))?\s*"
    r"(?:(?<am_pm>[ap])\.?m\.?\b)?\s*"
    r"(?:z\b|utc|gmt|[ecmp][sd]t\b|[cew]es?t\b|bst\b)?\s*"  # the name of a zone, which is ignored
    r"(?:(?<zone_sign>[+-])(?<zone_hours>\d\d):?(?<zone_minutes>\d\d)?)?"
)
_COMPACT_STAMP = r"^(\d{4})(\d\d)(\d\d)[T_ -](\d\d)(\d\d)(\d\d)"  # 20240301T120000
# Three numbers, as in 2024-03-01, 1.3.24 or 2024年3月1日.
_NUMERIC_DATE = re.compile(
    r"(?P<first>\d{1,4})\s?(?P<separator>[-/.年])\s?"
    r"(?P<middle>\d{1,2})\s?[-/.月]\s?"
    r"(?P<last>\d{1,4})[.日]?"
)
_TWO_DIGITS_EACH = re.compile(r"(?<!\d)\d\d[/.]\d\d[/.]\d\d(?!\d)")  # 24/03/01
_LEADING_WEEKDAY = re.compile(r"^[^\W\d]{2,9}[.,]? ")  # a first word, in any language
_YEAR_AND_MONTH = re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d)")  # 2024-03
_MONTH_AND_YEAR = re.compile(r"(?P<month>\d\d)[-/](?P<year>(?:19|20)\d\d)")  # 03/2024
_DAY_COUNT = re.compile(r"(?P<days>[-+]?\d+) days?")  # as pandas starts a duration
_SAMPLE_CELLS = 20  # so many cells tell whether a column of text is worth reading whole
_HOUR = 3600  # seconds
_YEAR = 365  # days


@dataclass(frozen=True)
class Moments:
    """A column of dates or times, as whole days and the seconds within them.

    Attributes:
        days: The number of each row's day, under each order of day, month and year that the
            cells allow. It is NaN where a cell holds no date or time.
        seconds: Each row's seconds since midnight, less the offset of its time zone.
        dated: Whether most cells have a date.
        timed: Whether any cell has a time of day.
        guess: How cells that leave something unsaid were read, as a clause.
        yearless: For dates such as `Oct-24`, whether they were read as days without a year.
        cycle: The days after which such cells repeat, if they lack a year or a date. Otherwise 0.
    """

    days: dict[str, Floats]
    seconds: Floats
    dated: bool
    timed: bool
    guess: str = ""
    yearless: bool | None = None
    cycle: float = 0

    def since(self, order: str, day: float, second: float) -> Floats:
        """Return the seconds since a moment. Subtracting the days first keeps every digit."""
        return (self.days[order] - day) * DAY + (self.seconds - second)


class _Days(NamedTuple):
    """What the dates alone say. The fields are those of `Moments`."""

    days: dict[str, Floats]
    guess: str = ""
    yearless: bool | None = None


def read_moments(
    column: Column, order: str | None = None, yearless: bool | None = None
) -> Moments | None:
    """Read a column as dates or times. Return None unless most of its entries are such.

    `order` is one of ORDERS. Without it, every order that suits the cells is tried.
    `yearless` is that of an earlier file, whose format this one shares.
    """
    if len(column.bad) <= np.isfinite(column.values).sum():
        return None
    text_rows = np.fromiter(column.bad, dtype=np.int64)
    stride = len(text_rows) // _SAMPLE_CELLS + 1
    sample = [column.bad[row] for row in text_rows[::stride].tolist()]
    if _parse_moments(pl.Series(sample), order, yearless) is None:
        return None
    moments = _parse_moments(pl.Series(list(column.bad.values())), order, yearless)
    if moments is None:
        return None

    def at_full_length(values: Floats) -> Floats:
        full = np.full(len(column.values), np.nan)
        full[text_rows] = values
        return full

    return replace(
        moments,
        days={name: at_full_length(days) for name, days in moments.days.items()},
        seconds=at_full_length(moments.seconds),
    )


def _parse_moments(text: pl.Series, order: str | None, yearless: bool | None) -> Moments | None:
    """Parse each cell as a date, a time or both. Return None unless most cells can be parsed."""
    text = text.str.replace(_COMPACT_STAMP, "$1-$2-$3 $4:$5:$6")
    clocks = text.str.extract_groups(_CLOCK).struct.unnest()
    dates = text.str.replace(_CLOCK, " ").str.strip_chars(" ,[]")
    has_clock = clocks["hour"].is_not_null().to_numpy()
    has_date = (dates != "").to_numpy()
    mostly_dated = bool(2 * has_date.sum() > len(text))

    seconds = _clock_seconds(clocks)
    if mostly_dated:
        days, guess, yearless = _days_by_order(dates, order, yearless)
        cycle = _YEAR if yearless else 0.0
    else:
        seconds[has_date | ~has_clock] = np.nan
        lacks_hours = clocks["second"].is_null().all() and clocks["fraction"].is_not_null().any()
        passed = _days_passed(seconds, _HOUR if lacks_hours else DAY)
        days = {order or ORDERS[0]: passed}
        guess = ""
        yearless = None
        cycle = _HOUR / DAY if lacks_hours else 1.0
        if np.nan_to_num(passed).any():
            guess = f"with times that run on past {'the hour' if lacks_hours else 'midnight'}"

    # Only the orders under which the most cells are valid dates remain candidates.
    valid_cells = {name: int(np.isfinite(values).sum()) for name, values in days.items()}
    most_valid = max(valid_cells.values())
    if 2 * most_valid <= len(text):
        return None
    days = {name: values for name, values in days.items() if valid_cells[name] == most_valid}
    return Moments(
        days,
        seconds,
        dated=mostly_dated,
        timed=bool(has_clock.any()),
        guess=guess,
        yearless=yearless,
        cycle=cycle,
    )


def _clock_seconds(clocks: pl.DataFrame) -> Floats:
    """Return the seconds since midnight, from the groups of _CLOCK. An absent group counts as 0."""

    def number(group: str) -> pl.Expr:
        return pl.col(group).cast(pl.Float64).fill_null(0)

    am_pm = pl.col("am_pm").str.to_lowercase()
    hour_from_am_pm = number("hour") % 12 + 12 * (am_pm == "p")
    hour = pl.when(am_pm.is_null()).then(number("hour")).otherwise(hour_from_am_pm)
    minutes = 60 * hour + number("minute")
    fraction = ("0." + pl.col("fraction")).cast(pl.Float64)

    # With a fraction but no third field, as in 12:34.5, the two fields are minutes and seconds.
    has_no_hours = pl.col("second").is_null() & fraction.is_not_null()
    whole_seconds = pl.when(has_no_hours).then(minutes).otherwise(60 * minutes + number("second"))

    zone_sign = pl.when(pl.col("zone_sign") == "-").then(-1).otherwise(1)
    zone_offset = 60 * (60 * number("zone_hours") + number("zone_minutes")) * zone_sign
    seconds = whole_seconds + fraction.fill_null(0) - zone_offset
    return clocks.select(seconds).to_series().to_numpy(writable=True)


def _days_passed(seconds: Floats, cycle: int) -> Floats:
    """Return the days to add to times that start again after a cycle, of a day or an hour.

    If any time exceeds the cycle, they are all durations, which never wrap round.
    """
    known = ~np.isnan(seconds)
    times = seconds[known]
    days = np.where(known, 0.0, np.nan)
    if len(times) and times.max() <= cycle:
        may_be_stopwatch = times.min() < _HOUR
        days[known] = cycles_passed(times / cycle, may_restart=may_be_stopwatch) * cycle / DAY
    return days


def _days_by_order(dates: pl.Series, order: str | None, yearless: bool | None) -> _Days:
    """Return each date's day number, under the stated order or else under each plausible one."""
    # Many rows share a date, so each distinct spelling is parsed only once.
    spellings = dates.unique(maintain_order=True).to_list()
    spelling_of_row = dates.cast(pl.Enum(spellings)).to_physical().to_numpy()
    parsed = {spelling: worded_dates.worded(spelling) for spelling in spellings}
    parsed = worded_dates.of_usual_format(parsed)
    in_words = {spelling: parts for spelling, parts in parsed.items() if parts is not None}
    are_worded = 2 * len(in_words) > len(spellings)

    @cache
    def distinct_days(name: str) -> Floats:
        numbers = [_day_number(spelling, parts, name) for spelling, parts in parsed.items()]
        if not re.search(r"\d{4}", spellings[0]):
            numbers = worded_dates.within_a_century(numbers)
        return np.array(numbers)

    if are_worded and worded_dates.have_one_short_number(list(in_words.values())):
        if yearless is None:
            yearless = worded_dates.lack_years(list(in_words.values()), next(iter(in_words)))
        as_days = _days_without_years(list(parsed.values()), spelling_of_row)
        as_months = distinct_days("dmy")[spelling_of_row]
        return _days_or_months(as_days, as_months, order, yearless)

    orders: tuple[str, ...]
    if order is not None:
        orders = (order,)
    else:
        orders = ("dmy",) if are_worded else _plausible_orders(spellings)
        may_have_short_year = are_worded or _TWO_DIGITS_EACH.search(spellings[0])
        if may_have_short_year and "ymd" not in orders:
            usual = [distinct_days(name) for name in orders]
            year_first = distinct_days("ymd")
            if all(worded_dates.may_start_with_year(days, year_first) for days in usual):
                orders = (*orders, "ymd")
    return _Days({name: distinct_days(name)[spelling_of_row] for name in orders})


def _days_or_months(
    as_days: Floats, as_months: Floats, order: str | None, yearless: bool | None
) -> _Days:
    """Choose how to read dates such as `Mar-01`. If the column cannot tell, the order does."""
    as_yearless = "with its dates read as days without a year"
    if yearless is None and order is None:
        as_yearless += " (if they are months and years, give --date-order dmy)"
    if yearless is None:
        yearless = order in (None, "mdy")
    name = order or ORDERS[0]
    if yearless:
        return _Days({name: as_days}, as_yearless, yearless)
    return _Days({name: as_months}, "with its dates read as months and years", yearless)


def _days_without_years(parsed: list[worded_dates.Worded | None], spelling_of_row: Ints) -> Floats:
    pairs = [(parts.month, int(parts.numbers[0])) if parts else (0, 0) for parts in parsed]
    months, days = np.array(pairs)[spelling_of_row].T
    days = np.where(days <= 31, days, 0)  # no month has a day 0
    return worded_dates.days_without_years(months, days)


def _plausible_orders(spellings: list[str]) -> tuple[str, ...]:
    """Return the orders that are in use with the punctuation of the first numeric date."""
    for spelling in spellings:
        match = _NUMERIC_DATE.search(spelling)
        if match is None:
            continue
        if len(match["first"]) > 2 or match["separator"] == "年":
            return ("ymd",)
        if match["separator"] == ".":
            return ("dmy",)
        if match["separator"] == "-" and len(match["last"]) <= 2:
            return ORDERS
        return ("dmy", "mdy")
    return ("ymd",)  # no date depends on the order, so any one will do


def _day_number(text: str, worded: worded_dates.Worded | None, order: str) -> float:
    """Return the ordinal of a date, or the days of a duration; NaN if the text is neither."""
    if worded is not None:
        return worded_dates.whole_date(worded, order)
    numeric_date = _NUMERIC_DATE.fullmatch(_LEADING_WEEKDAY.sub("", text))
    if numeric_date:
        return _date_in_order(numeric_date, order)
    month = _YEAR_AND_MONTH.fullmatch(text) or _MONTH_AND_YEAR.fullmatch(text)
    if month:
        return worded_dates.ordinal(int(month["year"]), int(month["month"]), 1)
    duration = _DAY_COUNT.fullmatch(text)
    return int(duration["days"]) if duration else np.nan


def _date_in_order(match: re.Match[str], order: str) -> float:
    """Return the ordinal of a match of _NUMERIC_DATE. A long first field is the year."""
    if len(match["first"]) > 2:
        order = "ymd"
    numbers = [int(digits) for digits in match.group("first", "middle", "last")]
    fields = dict(zip(order, numbers, strict=True))
    return worded_dates.ordinal(worded_dates.full_year(fields["y"]), fields["m"], fields["d"])
