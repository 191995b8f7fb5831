"""LabVIEW's .lvm: a header, then segments that may each have a header and names of their own."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.files.formats.delimited import delimited_table
from distprob.files.table import ReadOptions, Table
from distprob.files.text.cells import parse_columns
from distprob.files.text.cutoff import cut_note, lacks_digits
from distprob.files.text.grid import TAIL, Row, at
from distprob.files.text.lines import lines_of
from distprob.support import sizes
from distprob.support.arrays import Floats

_SIGNATURE = re.compile(rb"(?:\xef\xbb\xbf)?LabVIEW Measurement")
_END = "***End_of_Header***"
_SLACK = 0.5  # of a period: a segment that starts further off does not continue the last


@dataclass
class _Segment:
    start: int  # its first row in the table
    settings: dict[str, Row] = field(default_factory=dict)

    def setting(self, key: str) -> str:
        return next(filter(None, self.settings.get(key, [])), "")

    def number(self, key: str) -> float:
        try:
            return float(self.setting(key).replace(",", "."))
        except ValueError:
            return np.nan

    def clock(self) -> float:
        """When it was taken, in seconds."""
        try:
            day = dt.date(*map(int, self.setting("Date").split("/")))
            hours, minutes, seconds = map(float, self.setting("Time").replace(",", ".").split(":"))
        except (ValueError, TypeError):
            return np.nan
        return ((day.toordinal() * 24 + hours) * 60 + minutes) * 60 + seconds


def is_labview(raw: bytes, label: str) -> bool:
    return bool(_SIGNATURE.match(raw))


def labview_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    text = lines_of(raw).to_list()
    declared = next((line for line in text if line.startswith("Separator")), "")
    delimiter = declared.removeprefix("Separator")[:1] or "\t"
    segments, names, numbered = _scan(text, delimiter, label)
    if options.skip_rows or not numbered:
        return delimited_table(raw, label, options)
    sizes.check(f"Columns in {label}", len(names), sizes.COLUMNS, "Is the table transposed?")
    channels = len(names) - (names[-1] == "Comment")
    notes: tuple[str, ...] = ()
    if len(numbered) > 1 and _is_cut(list(numbered.values())[-TAIL:], channels, bool(text[-1])):
        notes = (cut_note(numbered.popitem()[0]),)
    for line, row in numbered.items():
        if channels == len(names) and any(row[channels:]):
            raise InputError(
                f"{label}, line {line} has {len(row)} cells, where the header has {channels}. "
                "Mend that line."
            )
    rows = pl.Series(list(numbered.values()), dtype=pl.List(pl.String))
    cells = [rows.list.get(i, null_on_oob=True) for i in range(len(names))]
    columns = parse_columns(names, cells, options, "." if delimiter == "," else ",")
    units = ["", *segments[0].settings.get("Y_Unit_Label", [])]
    columns = [replace(c, unit=at(units, [i])[0]) for i, c in enumerate(columns)]
    if channels < len(names) and not columns[-1].bad and np.isnan(columns[-1].values).all():
        columns.pop()
    segments = [segment for segment in segments if segment.start < len(rows)]
    period, breaks = _timing(segments, columns[0].values)
    lines = np.array(list(numbered))
    return Table(label, tuple(columns), lines, notes=notes, period=period, breaks=breaks)


def _scan(
    text: list[str], delimiter: str, label: str
) -> tuple[list[_Segment], Row, dict[int, Row]]:
    """The segments, the columns' names, and the rows by line."""
    segments = [_Segment(0)]
    names: Row = []
    rows: dict[int, Row] = {}
    in_header, special = True, False
    for line, content in enumerate(text, 1):
        cells = [cell.strip() for cell in content.replace("\0", "").split(delimiter)]
        key = cells[0]
        if special or key == "***Start_Special***":
            special = key != "***End_Special***"
        elif key == "X_Value":
            own = cells[: max(i + 1 for i, cell in enumerate(cells) if cell)]
            if names and own != names:
                raise InputError(
                    f"{label}, line {line}: this segment has the columns {listing(own)}, but the "
                    f"first has {listing(names)}. Save them as separate files."
                )
            names, in_header = own, False
        elif key == _END:
            in_header = False
        elif in_header or (key[:1].isalpha() and key.lower() not in ("nan", "inf")):
            if segments[-1].start < len(rows):
                segments.append(_Segment(len(rows)))
            segments[-1].settings[key] = cells[1:]
            in_header = in_header or key == "Channels"
        elif names and any(cells):
            rows[line] = cells
    return segments, names, rows


def _is_cut(rows: list[Row], channels: int, unfinished: bool) -> bool:
    *above, last = rows
    if len(last) < min(channels, *map(len, above)):
        return True
    return unfinished and lacks_digits(last[-1], [at(row, [len(last) - 1])[0] for row in above])


def _timing(segments: list[_Segment], x: Floats) -> tuple[float | None, tuple[int, ...]]:
    """The period, and the rows at which a segment does not continue the one before it."""
    breaks = []
    for before, after in pairwise(segments):
        step = before.number("Delta_X")
        span = (after.start - before.start) * step
        offset, clock = after.number("X0") - before.number("X0"), after.clock() - before.clock()
        # Writers count X0 from the segment's own stamp, or from the start of the file.
        moves = [offset, clock, offset + clock]
        if np.isfinite(x[after.start]):
            moves = [x[after.start] - x[before.start], clock + x[after.start] - x[before.start]]
        follows = any(abs(move - span) <= _SLACK * step for move in moves)
        if np.isfinite(step) and not (follows and after.number("Delta_X") == step):
            breaks.append(after.start)
    steps = {segment.number("Delta_X") for segment in segments}
    step = steps.pop()
    # Readings taken one at a time carry a Delta_X that says nothing of the time between them.
    if breaks and len(segments) == len(x):
        return None, ()
    if np.isfinite(x).sum() > 1 and not breaks:
        seen = np.median(np.diff(x[np.isfinite(x)]))
        step = step if abs(seen - step) <= _SLACK * step else np.nan
    timed = segments[0].setting("X_Dimension") in ("", "Time")
    return step if timed and not steps and 0 < step < np.inf else None, tuple(breaks)
