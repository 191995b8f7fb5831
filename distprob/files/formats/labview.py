"""LabVIEW's .lvm files: a header, then segments that may each have their own header and names.

The first column, X_Value, holds the time or is empty. A segment's header gives the first X (X0),
the step from row to row (Delta_X), and the date and time at which the segment was taken.
"""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.files.formats.delimited import delimited_table
from distprob.files.table import Column, ReadOptions, Table, file_notice, unique_names
from distprob.files.text.cells import parse_columns
from distprob.files.text.cutoff import cut_note, last_cell_lacks_digits
from distprob.files.text.grid import TAIL, Row, cell_at
from distprob.files.text.lines import lines_of
from distprob.files.text.numerals import is_number
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.arrays import Floats
from distprob.support.names import position

_SIGNATURE = re.compile(rb"(?:\xef\xbb\xbf)?LabVIEW Measurement")  # after any byte-order mark
_X = "X_Value"  # it heads the first column, and may be repeated before each further channel
_END_OF_HEADER = "***End_of_Header***"
_START_SPECIAL = "***Start_Special***"  # it opens a block that is neither settings nor data
_END_SPECIAL = "***End_Special***"
_SLACK = 0.5  # of a step: a time that is further from its expected value does not agree with it


@dataclass
class _Segment:
    """A run of rows, and the settings in the header above it."""

    start: int  # its first row in the table
    settings: dict[str, Row] = field(default_factory=dict)  # each has a value for each channel

    def setting(self, key: str) -> str:
        """Return the first value that any channel has for a setting, or else ""."""
        return next((value for value in self.settings.get(key, []) if value), "")

    def number(self, key: str) -> float:
        """Return a setting as a number, or NaN if it is none."""
        try:
            return float(self.setting(key).replace(",", "."))
        except ValueError:
            return np.nan

    def clock(self) -> float:
        """Return when the segment was taken, in seconds, or NaN if its header does not say."""
        try:
            day = dt.date(*map(int, self.setting("Date").split("/")))
            hours, minutes, seconds = map(float, self.setting("Time").replace(",", ".").split(":"))
        except (ValueError, TypeError):
            return np.nan
        return ((day.toordinal() * 24 + hours) * 60 + minutes) * 60 + seconds


@dataclass
class _Measurement:
    """What the lines of a file hold, with the rows of all its segments stacked."""

    segments: list[_Segment] = field(default_factory=lambda: [_Segment(start=0)])
    names: Row = field(default_factory=list)
    rows: dict[int, Row] = field(default_factory=dict)  # by line

    @property
    def has_comments(self) -> bool:
        """Whether the last column is LabVIEW's own, for comments. Rows may leave it out."""
        return self.names[-1] == "Comment"

    def add_setting(self, key: str, values: Row) -> None:
        """Record a setting. One that follows rows of data opens a new segment."""
        if self.segments[-1].start < len(self.rows):
            self.segments.append(_Segment(start=len(self.rows)))
        self.segments[-1].settings[key] = values

    def set_names(self, cells: Row, line: int, label: str) -> None:
        """Record a segment's row of names, which must agree with any earlier one."""
        names = list(cells)
        while not names[-1]:
            names.pop()
        if self.names and names != self.names:
            raise InputError(
                f"{label}, line {line}: this segment has the columns {listing(names)}, but the "
                f"first has {listing(self.names)}. Save them as separate files."
            )
        self.names = names


def is_labview(raw: bytes, name: str) -> bool:
    """Return whether the text starts as a .lvm file does."""
    return bool(_SIGNATURE.match(raw))


def labview_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read a .lvm file. With `skip_rows`, or without a row of names, it is read as plain text."""
    lines = lines_of(raw).to_list()
    delimiter = _declared_delimiter(lines)
    measurement = _scan(lines, delimiter, label)
    if options.skip_rows or not measurement.rows:
        return delimited_table(raw, label, options)
    width = len(measurement.names)
    sizes.check(f"Columns in {label}", width, sizes.COLUMNS, "Is the table transposed?")

    notes = []
    if _ends_cut_short(measurement, unfinished=bool(lines[-1])):
        last_line, _ = measurement.rows.popitem()
        notes.append(cut_note(last_line))
    _refuse_long_rows(measurement, label)
    columns = _read_columns(measurement, delimiter, options)

    row_count = len(measurement.rows)
    segments = [segment for segment in measurement.segments if segment.start < row_count]
    period, breaks = _timing(segments, x=columns[0].values)
    columns = _with_own_periods(columns, segments[0])
    if any(column.period for column in columns):
        period = _period_asked_for(columns, options)
        notes.append(_rates_note(columns))
    return Table(
        label,
        tuple(columns),
        lines=np.array(list(measurement.rows)),
        notes=tuple(notes),
        period=period,
        breaks=breaks,
    )


def _declared_delimiter(lines: list[str]) -> str:
    """Return the character that follows the word Separator in the header, or else a tab."""
    for line in lines:
        if line.startswith("Separator"):
            return line.removeprefix("Separator")[:1] or "\t"
    return "\t"


def _scan(lines: list[str], delimiter: str, label: str) -> _Measurement:
    """Sort the lines into settings, names and rows of data."""
    measurement = _Measurement()
    in_header = True
    in_special_block = False
    for line, text in enumerate(lines, 1):
        cells = [cell.strip() for cell in text.replace("\0", "").split(delimiter)]
        key = cells[0]
        if in_special_block or key == _START_SPECIAL:
            in_special_block = key != _END_SPECIAL
        elif key == _X:
            measurement.set_names(cells, line, label)
            in_header = False
        elif key == _END_OF_HEADER:
            in_header = False
        elif in_header or _is_word(key):
            measurement.add_setting(key, cells[1:])
            if key == "Channels":  # it opens the header of a segment
                in_header = True
        elif measurement.names and any(cells):
            measurement.rows[line] = cells
    return measurement


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() and cell.lower() not in ("nan", "inf")


def _ends_cut_short(measurement: _Measurement, unfinished: bool) -> bool:
    """Return whether the last row lacks cells, or lacks digits on a line that is `unfinished`."""
    *above, last = list(measurement.rows.values())[-TAIL:]
    if not above:
        return False
    full_width = len(measurement.names)
    if measurement.has_comments:
        full_width -= 1
    if len(last) < min(full_width, *map(len, above)):
        return True
    return unfinished and last_cell_lacks_digits(last, above)


def _refuse_long_rows(measurement: _Measurement, label: str) -> None:
    """Refuse a row with more cells than names, unless the rest can be part of a comment."""
    if measurement.has_comments:
        return
    width = len(measurement.names)
    for line, cells in measurement.rows.items():
        if any(cells[width:]):
            raise InputError(
                f"{label}, line {line} has {len(cells)} cells, where the header has {width}. "
                "Mend that line."
            )


def _read_columns(measurement: _Measurement, delimiter: str, options: ReadOptions) -> list[Column]:
    """Return the columns with their units. The column of comments is dropped if it is empty."""
    names = measurement.names
    rows = pl.Series(list(measurement.rows.values()), dtype=pl.List(pl.String))
    cells = [rows.list.get(index, null_on_oob=True) for index in range(len(names))]
    usual_mark = "." if delimiter == "," else ","
    columns = parse_columns(names, cells, options, usual_mark)

    channel_units = measurement.segments[0].settings.get("Y_Unit_Label", [])
    units = ["", *channel_units]  # X_Value comes before the channels
    columns = [
        replace(column, unit=cell_at(units, index), bookkeeping=index > 0 and column.name == _X)
        for index, column in enumerate(columns)
    ]
    last = columns[-1]
    if measurement.has_comments and not last.bad and np.isnan(last.values).all():
        columns.pop()
    return columns


def _with_own_periods(columns: list[Column], segment: _Segment) -> list[Column]:
    """Return the columns with their periods, if those differ. A time has that of its channel."""
    stated = ["", *segment.settings.get("Delta_X", [])]
    periods = []
    for index, column in enumerate(columns):
        cell = cell_at(stated, index + (column.name == _X)).replace(",", ".")
        periods.append(float(cell) if is_number(cell) else None)
    if len(set(periods) - {None}) < 2:
        return columns
    return [replace(each, period=period) for each, period in zip(columns, periods, strict=True)]


def _period_asked_for(columns: list[Column], options: ReadOptions) -> float | None:
    """Return the period of the first channel that the user named, or else of the first one."""
    names = unique_names([column.name for column in columns])
    for name in options.wanted:
        with suppress(InputError):
            return columns[position(name, names, "column")].period
    return columns[0].period


def _rates_note(columns: list[Column]) -> Notice:
    channels = [column for column in columns if column.period and column.name != _X]
    rates = listing(f"{column.name} every {column.period:g} s" for column in channels)
    return file_notice(f"The channels have different rates, so a row is not one moment: {rates}.")


def _timing(segments: list[_Segment], x: Floats) -> tuple[float | None, tuple[int, ...]]:
    """Return the period if it is known, and the rows at which the time does not run on.

    `x` is the column X_Value, which is NaN throughout if the file leaves it empty.
    """
    breaks = tuple(
        after.start for before, after in pairwise(segments) if _is_break(before, after, x)
    )
    # Readings taken one at a time carry a Delta_X that says nothing of the time between them.
    if breaks and len(segments) == len(x):
        return None, ()

    period = _stated_period(segments)
    known_x = x[np.isfinite(x)]
    if period is not None and len(known_x) > 1 and not breaks:
        observed_period = np.median(np.diff(known_x))
        if not _agree(observed_period, period, step=period):
            period = None
    return period, breaks


def _stated_period(segments: list[_Segment]) -> float | None:
    """Return Delta_X, if it is a positive time and the same in every segment."""
    if segments[0].setting("X_Dimension") not in ("", "Time"):
        return None
    steps = {segment.number("Delta_X") for segment in segments}
    if len(steps) > 1:
        return None
    step = steps.pop()
    if 0 < step < np.inf:
        return step
    return None


def _is_break(before: _Segment, after: _Segment, x: Floats) -> bool:
    """Return whether a segment is known not to continue the time of the one before it."""
    step = before.number("Delta_X")
    clock_advance = after.clock() - before.clock()
    # Writers count X from the segment's own time stamp, or from the start of the file. So there
    # are several readings of how far the time has advanced, and any of them may fit.
    if np.isfinite(x[after.start]):
        x_advance = x[after.start] - x[before.start]
        advances = [x_advance, clock_advance + x[after.start] - x[before.start]]
    else:
        x_advance = after.number("X0") - before.number("X0")
        advances = [x_advance, clock_advance, x_advance + clock_advance]

    if not np.isfinite(step):
        return False
    if after.number("Delta_X") != step:
        return True
    duration = (after.start - before.start) * step
    return not any(_agree(advance, duration, step) for advance in advances)


def _agree(observed: float, expected: float, step: float) -> bool:
    """Return whether two spans of time are equal, to within a share of a step."""
    return abs(observed - expected) <= _SLACK * step
