"""Dates, times of day and durations, as people and loggers write them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import polars as pl

from distprob.files.table import Column
from distprob.support.arrays import Floats

ORDERS = ("dmy", "mdy", "ymd")
DAY = 86_400
_CLOCK = (
    r"(?i)(?:^|[\sT_,@])(?<h>\d{1,5}):(?<m>\d\d)(?::(?<s>\d\d))?(?:[.,:](?<part>\d+))?\s*"
    r"(?:(?<half>[ap])\.?m\.?\b)?\s*(?:z\b|utc|gmt|[ecmp][sd]t\b|[cew]es?t\b|bst\b)?\s*"
    r"(?:(?<sign>[+-])(?<zh>\d\d):?(?<zm>\d\d)?)?"
)
_COMPACT = r"^(\d{4})(\d\d)(\d\d)[T_ -](\d\d)(\d\d)(\d\d)"  # 20240301T120000
_NUMBERS = re.compile(r"(\d{1,4})\s?([-/.年])\s?(\d{1,2})\s?[-/.月]\s?(\d{1,4})[.日]?")
_MONTH = re.compile(r"(\d{4})[-/](\d\d)")
_DAYS = re.compile(r"([-+]?\d+) days?")
_WORDED = re.compile(r"(?i)(?=.*\d).*(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
_GLANCE = 20  # cells that tell whether a column of text is worth reading whole
_LAST_YEAR = 68  # a year of two digits up to this is in the 2000s, as POSIX has it
_NO_YEAR = datetime(2000, 1, 1)  # a leap year, so that every day of a date without one exists


@dataclass(frozen=True)
class Moments:
    """A column's days and the seconds within them. Both are NaN where a cell holds no time."""

    days: dict[str, Floats]  # under each order of day, month and year that the cells allow
    seconds: Floats
    dated: bool
    timed: bool

    def since(self, order: str, day: float, second: float) -> Floats:
        """Seconds from a moment. Days are subtracted first, which keeps every digit."""
        return (self.days[order] - day) * DAY + (self.seconds - second)


def read_moments(column: Column, order: str | None = None) -> Moments | None:
    """None unless most of the column's entries are dates or times."""
    if len(column.bad) <= np.isfinite(column.values).sum():
        return None
    rows = np.fromiter(column.bad, dtype=np.int64)
    glance = [column.bad[row] for row in rows[:: len(rows) // _GLANCE + 1].tolist()]
    if _read(pl.Series(glance), order) is None or not (
        found := _read(pl.Series(list(column.bad.values())), order)
    ):
        return None

    def placed(values: Floats) -> Floats:
        whole = np.full(len(column.values), np.nan)
        whole[rows] = values
        return whole

    days = {name: placed(values) for name, values in found.days.items()}
    return Moments(days, placed(found.seconds), found.dated, found.timed)


def _read(text: pl.Series, order: str | None) -> Moments | None:
    text = text.str.replace(_COMPACT, "$1-$2-$3 $4:$5:$6")
    clock = text.str.extract_groups(_CLOCK).struct.unnest()
    rest = text.str.replace(_CLOCK, " ").str.strip_chars(" ,[]")
    spellings = rest.unique(maintain_order=True).to_list()
    places = rest.cast(pl.Enum(spellings)).to_physical().to_numpy()
    timed, dated = clock["h"].is_not_null().to_numpy(), (rest != "").to_numpy()
    seconds = _seconds(clock)
    days = {
        name: np.array([_day(spelling, name) for spelling in spellings])[places]
        for name in ([order] if order else _orders(spellings))
    }
    if 2 * dated.sum() <= len(text):  # times of day alone run on past midnight
        seconds[dated | ~timed] = np.nan
        known = ~np.isnan(seconds)
        steps, wraps = (
            np.diff(seconds[known], prepend=seconds[known][:1]),
            np.full(len(text), np.nan),
        )
        wraps[known] = -np.rint(steps / DAY).cumsum() * (seconds[known].max(initial=0) <= DAY)
        days = {order or ORDERS[0]: wraps}
    counts = {name: int(np.isfinite(values).sum()) for name, values in days.items()}
    if 2 * max(counts.values()) <= len(text):
        return None
    days = {name: days[name] for name in days if counts[name] == max(counts.values())}
    return Moments(days, seconds, 2 * dated.sum() > len(text), bool(timed.any()))


def _seconds(clock: pl.DataFrame) -> Floats:
    hour, minute, second, zone_hours, zone_minutes = (
        pl.col(name).cast(pl.Float64).fill_null(0) for name in ("h", "m", "s", "zh", "zm")
    )
    half, part = pl.col("half").str.to_lowercase(), ("0." + pl.col("part")).cast(pl.Float64)
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    whole = 60 * hour + minute
    # With a fraction but no seconds, 12:34.5 is minutes and seconds.
    whole = (
        pl.when(pl.col("s").is_null() & part.is_not_null())
        .then(whole)
        .otherwise(60 * whole + second)
    )
    zone = (
        60 * (60 * zone_hours + zone_minutes) * pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    )
    return clock.select(whole + part.fill_null(0) - zone).to_series().to_numpy(writable=True)


def _orders(spellings: list[str]) -> tuple[str, ...]:
    """Those that are in use with this punctuation."""
    match = next(filter(None, map(_NUMBERS.search, spellings)), None)
    if match is None or len(match[1]) > 2 or match[2] == "年":
        return ("ymd",)
    if match[2] == ".":
        return ("dmy",)
    return ORDERS if len(match[4]) <= 2 and match[2] == "-" else ORDERS[:2]


def _day(text: str, order: str) -> float:
    with suppress(ValueError, OverflowError):
        if match := _NUMBERS.fullmatch(re.sub(r"^[^\W\d]{2,9}[.,]? ", "", text)):  # after a weekday
            fields = dict(
                zip(
                    "ymd" if len(match[1]) > 2 else order,
                    map(int, match.group(1, 3, 4)),
                    strict=True,
                )
            )
            year = fields["y"] + (fields["y"] < 100) * (2000 if fields["y"] <= _LAST_YEAR else 1900)
            return date(year, fields["m"], fields["d"]).toordinal()
        if match := _MONTH.fullmatch(text):
            return date(int(match[1]), int(match[2]), 1).toordinal()
        if match := _DAYS.fullmatch(text):
            return int(match[1])
        if _WORDED.match(text):
            from dateutil.parser import parse

            return parse(text, default=_NO_YEAR, ignoretz=True).toordinal()
    return np.nan
