"""The sampling interval or rate that an instrument writes above its data."""

import math
import re
from itertools import pairwise

from distprob.files.text.grid import Grid, Row, cell_at
from distprob.files.text.numerals import is_number
from distprob.files.text.time_units import seconds_in

_SAMPLING = r"sampl(?:e|ing)[ _]?"
_DELTA = r"(?:delta[ _]?|d)(?-i:t)"  # with a capital T it is a temperature
_INTERVAL = rf"{_SAMPLING}(?:interval|period|time)|(?:x|time)?[ _]?increment|xincr|{_DELTA}"
_RATE = rf"(?:{_SAMPLING}|scan |data )(?:rate|freq(?:uency)?)|fs"
# These could be about something else, so they count only with a unit of time or of rate.
_VAGUE_INTERVAL = (
    r"(?:(?:log|logging|scan|time|recording|measurement)[ _]?)?interval|time[ _]?step|ts"
)
_VAGUE_RATE = r"(?:(?:log|logging|acquisition)[ _]?)?rate|sampled at"
# Such as "Sample rate (kHz): 2.5", or "Increment 1e-3 s". It starts a cell, and tabs part those.
_SETTING = re.compile(
    rf"(?i)(?:^|(?<=\t))(?:horizontal |timebase )?"
    rf"(?:(?P<interval>{_INTERVAL})|{_RATE}"
    rf"|(?P<vague_interval>{_VAGUE_INTERVAL})|(?P<vague_rate>{_VAGUE_RATE}))"
    r"\s*(?:[(\[](?P<unit_before>[^\])]*)[\])])?[\s:=]+"
    r"(?P<number>\d+(?:[.,]\d*)?(?:e[-+]?\d+)?)\s*(?P<unit>\S*|samples per second)$"
)
# Such as "Log interval: 00:00:10". A "sample time" in that form is more likely a time of day.
_INTERVAL_AS_CLOCK = re.compile(
    r"(?i)(?:(?:sampl(?:e|ing)|log|logging|scan|time)[ _]?)?interval[\s:=]+"
    r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)"
)
_PER_SECOND = re.compile(
    r"(?P<prefix>[kKmMG]?)(?i:hz|sa?/s|sps|samples?/s(?:ec)?|samples per second|)"
)
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")  # it could as well have a decimal comma
_MOST_ROWS = 200  # above the data, that are searched
_LONGEST_LINE = 200


def stated_period(grid: Grid, start: int) -> float | None:
    """Return the seconds from row to row, if the lines above the row `start` give one value."""
    rows = grid.block(0, min(start, _MOST_ROWS))
    remarks = [cells for line, cells in grid.remarks.items() if line < grid.lines[start]]
    between = " " if grid.blank_separated else "\t"
    periods = {_period_in(between.join(cells).strip()) for cells in (*rows, *remarks)}
    for upper, lower in pairwise(rows):
        periods |= _periods_below_names(upper, lower)
    found = sorted(period for period in periods if period is not None)
    if not found or not math.isclose(found[0], found[-1], rel_tol=1e-3):
        return None
    return found[0]


def _periods_below_names(upper: Row, lower: Row) -> set[float | None]:
    """Some oscilloscopes write the name of a setting in one row, and its value beneath."""
    values = {index: cell_at(lower, index) for index in range(len(upper))}
    return {_period_in(f"{upper[i]} {value}") for i, value in values.items() if is_number(value)}


def _period_in(line: str) -> float | None:
    clock = _INTERVAL_AS_CLOCK.fullmatch(line)
    if clock is not None:
        hours, minutes, rest = map(float, clock.groups())
        return 3600 * hours + 60 * minutes + rest or None
    setting = _SETTING.search(line) if len(line) < _LONGEST_LINE else None
    if setting is None or _THOUSANDS.fullmatch(setting["number"]):
        return None
    number = float(setting["number"].replace(",", "."))
    unit = (setting["unit_before"] or setting["unit"]).strip("()[] ")
    if not 0 < number < math.inf:
        return None
    if not unit and (setting["vague_interval"] or setting["vague_rate"]):
        return None
    if setting["interval"] or setting["vague_interval"]:
        seconds = seconds_in(unit or "s")
        return None if seconds is None else number * seconds
    rate = _PER_SECOND.fullmatch(unit)
    return None if rate is None else 1 / (number * _PREFIXES[rate["prefix"]])
