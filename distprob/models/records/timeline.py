"""What time says of a table's rows: their order, their period, and where a new record starts."""

from dataclasses import dataclass, field, replace

import numpy as np

from distprob.errors import listing, plural
from distprob.files.table import Table
from distprob.models.records.clock import Clock
from distprob.models.records.period import find_sampling
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, Ints

_MOST_BACK = 0.25  # of the steps: if more go back, the clock is not the order of the rows
_NEW_SEGMENT = "a new segment begins"


@dataclass(frozen=True)
class Timeline:
    """A table with its rows in time order.

    Attributes:
        table: The rows.
        starts: The rows that begin a record, the first row aside.
        period: The time from row to row, if that is known and even.
        unit: "s", or empty if the period's unit is not known.
        reversed: Whether the file had its rows in the opposite order.
        notes: What the user should hear of all this. They do not name the file yet.
        clock: The column that tells the time, if the rows are in its order.
    """

    table: Table
    starts: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    period: float | None = None
    unit: str = ""
    reversed: bool = False
    notes: tuple[Notice, ...] = ()
    clock: str | None = None


def timeline_of(table: Table, clock: Clock | None, has_lags: bool) -> Timeline:
    """The table's timeline. Without lags the order changes no equation, so it is left alone."""
    if clock is None or np.isfinite(clock.times).sum() < 2:
        timeline = _without_clock(table)
    else:
        timeline = _by_clock(table, clock, may_reverse=has_lags)
    if not has_lags:  # the notes are all about lags
        return replace(timeline, notes=())
    return timeline


def _without_clock(table: Table) -> Timeline:
    """Only the file's own structure can give a period, or start a record."""
    segments = np.array(table.breaks, dtype=np.int64)
    unit = "s" if table.period else ""
    notes = _new_record_notes(table, segments, _NEW_SEGMENT)
    return Timeline(table, segments, table.period, unit, notes=tuple(notes))


def _by_clock(table: Table, clock: Clock, may_reverse: bool) -> Timeline:
    segments = np.array(table.breaks, dtype=np.int64)
    steps = _steps(clock)
    runs_backwards = bool((steps < 0).sum() > (steps > 0).sum())
    if runs_backwards:
        steps = -steps
    if (steps < 0).mean() > _MOST_BACK or not steps.any():
        message = (
            f"{clock.name} is in no order, so lags follow the rows as they stand. "
            "Sort the file by time, or give --time none."
        )
        return Timeline(table, segments, notes=(Notice("file", message),))

    notes = []
    reverse = runs_backwards and may_reverse
    if reverse:
        steps = steps[::-1]
        table = _reversed(table, len(clock.times))
        segments = len(clock.times) - segments
        notes.append(Notice("file", f"{clock.name} runs backwards, so the rows were reversed."))

    sampling = find_sampling(steps)
    if sampling.period is None:
        notes.append(_uneven_note(clock, steps))
    after_gaps = np.flatnonzero(sampling.gaps) + 1
    after_steps_back = np.flatnonzero(steps < 0) + 1
    other_segments = np.setdiff1d(segments, [*after_gaps, *after_steps_back])
    notes += _new_record_notes(table, after_gaps, f"{clock.name} has a gap")
    notes += _new_record_notes(table, after_steps_back, f"{clock.name} steps back")
    notes += _new_record_notes(table, other_segments, _NEW_SEGMENT)
    if clock.guessed_order:
        message = (
            f"The dates in {clock.name} were read as {clock.guessed_order}. "
            "If that is wrong, give --date-order."
        )
        notes.append(Notice("file", message))
    starts = np.unique(np.concatenate([segments, after_steps_back, after_gaps]))
    return Timeline(table, starts, sampling.period, clock.unit, reverse, tuple(notes), clock.name)


def _steps(clock: Clock) -> Floats:
    """The time from each row to the next. Missing times are interpolated."""
    known = np.flatnonzero(np.isfinite(clock.times))
    return np.diff(np.interp(np.arange(len(clock.times)), known, clock.times[known]))


def _uneven_note(clock: Clock, steps: Floats) -> Notice:
    low, high = np.quantile(steps[steps >= 0], [0.1, 0.9])
    unit = " s" if clock.unit else ""
    message = (
        f"The sampling is too uneven for lags: most steps of {clock.name} are from "
        f"{low:.3g} to {high:.3g}{unit}, yet each counts as one. Resample to an even rate."
    )
    return Notice("file", message)


def _new_record_notes(table: Table, rows: Ints, cause: str) -> list[Notice]:
    if not len(rows):
        return []
    lines = f"{plural(len(rows), 'line')} {listing(table.lines[rows])}"
    message = f"At {lines} {cause}, so a new record starts there, and no lag reaches across."
    return [Notice("file", message)]


def _reversed(table: Table, length: int) -> Table:
    """The table upside down. A column of another length is no part of this record, and stays."""
    columns = []
    for column in table.columns:
        if len(column.values) == length:
            bad = {length - 1 - row: text for row, text in column.bad.items()}
            remainders = None if column.remainders is None else column.remainders[::-1]
            column = replace(column, values=column.values[::-1], bad=bad, remainders=remainders)
        columns.append(column)
    lines = np.append(table.lines[:length][::-1], table.lines[length:])
    return replace(table, columns=tuple(columns), lines=lines)
