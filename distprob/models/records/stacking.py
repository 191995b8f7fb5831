"""From records and terms to equations. A missing value removes just the equations it touches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distprob.errors import InputError, listing
from distprob.models.records.record import Record, design
from distprob.models.rows import Rows, ages_of, following
from distprob.models.source import Source
from distprob.models.terms import Term
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints

_SAME_PERIOD = 0.05  # periods measured from jittery stamps differ this much


@dataclass(frozen=True)
class Stack:
    """The complete equations of all records, stacked."""

    A: Floats
    y: Floats
    noise_size: Floats | None  # from a column of bounds or sigmas
    steps: Ints  # each equation's row among the rows of all tables, in time order
    kept: Ints  # the same in the files' own order
    rows: int  # how many rows all records have
    records: Ints
    source: Source

    def part(self, chosen: np.ndarray) -> "Stack":
        """The equations that a mask chooses."""
        size, files, lines = self.noise_size, self.source.file_of_row, self.source.line_of_row
        assert files is not None and lines is not None
        source = replace(self.source, file_of_row=files[chosen], line_of_row=lines[chosen])
        return Stack(
            self.A[chosen], self.y[chosen], None if size is None else size[chosen],
            self.steps[chosen], self.kept[chosen], self.rows, self.records[chosen], source,
        )  # fmt: skip

    def as_rows(self) -> Rows:
        return Rows(self.A, self.y, ages_of(following(self.steps, self.records, len(self.y))))


def stack(
    records: Sequence[Record], terms: Sequence[Term], target: str, size_column: str | None,
    sensor: bool = False,
) -> Stack:  # fmt: skip
    """With `sensor`, a row that lacks only outputs stays, since a simulation runs through it."""
    needed = np.array([not sensor or term.role != "output" for term in terms])
    history = max(term.lag for term in terms)
    cells = sum(len(record[target]) for record in records) * len(terms)
    sizes.check("Rows times parameters", cells, sizes.CELLS, "Use fewer rows or lower orders.")
    parts, notes, offset, begun = [], [], 0, 0
    for index, record in enumerate(records):
        y, table = record[target], record.table
        A = design(terms, record, len(y))
        size = np.ones(len(y)) if size_column is None else record[size_column]
        y = np.where(np.isnan(size), np.nan, y)
        known = ~np.isnan(A).any(axis=1, where=needed)
        if sensor:
            known &= record.ages(len(y)) >= max(term.lag for term in terms if term.role == "output")
        complete = known & ~np.isnan(y)
        if (bad := np.flatnonzero(complete & (size <= 0))).size:
            raise InputError(
                f"{table.label}, line {table.lines[bad[0]]}, column {size_column}: "
                f"{size[bad[0]]:g} must be greater than 0."
            )
        notes += _notes(record, complete, history)
        rows = np.flatnonzero(known if sensor else complete)
        A = A if len(rows) == len(A) else A[rows]
        places = len(y) - 1 - rows if record.timeline.reversed else rows
        part = begun + np.searchsorted(record.timeline.starts, rows, side="right")
        where = offset + rows, offset + places, part, np.full(len(rows), index), table.lines[rows]
        parts.append((A, y[rows], size[rows], *where))
        offset, begun = offset + len(y), begun + len(record.timeline.starts) + 1
    A, y, size, steps, kept, part, file, line = (
        np.concatenate(p) if len(p) > 1 else p[0] for p in zip(*parts, strict=True)
    )
    if np.isnan(y).all():
        raise _nothing_left(records, history)
    first = records[0]
    source = Source(
        target=target,
        columns=tuple(first.used),
        files=tuple(record.table.label for record in records),
        file_of_row=file,
        line_of_row=line,
        units=_units(records),
        notes=(*notes, *first.calendar.notes, *other_periods(records, history)),
        period=first.timeline.period,
        period_unit=first.timeline.unit,
    )
    return Stack(A, y, None if size_column is None else size, steps, kept, offset, part, source)


def table_notes(record: Record, history: int) -> list[tuple[str, str]]:
    """The reader's guesses, as (code, message)."""
    table = record.table
    handled = tuple(f"Line {table.lines[row]} " for row in record.excluded)
    notes = [
        *(note.message for note in table.notes if not note.message.startswith(handled)),
        *record.timeline.notes,
    ]
    if history and table.skipped and record.timeline.period is None:
        notes.append(
            f"Empty lines or comments ({listing(table.skipped)}) were passed over, and lags run "
            "across them. If one marks a lost sample or a new record, write NaN in its cells."
        )
    return [("file", f"{table.label}: {note}") for note in notes]


def other_periods(records: Sequence[Record], history: int) -> list[tuple[str, str]]:
    timed = [
        (r.timeline.period, r.timeline.unit, r.table.label) for r in records if r.timeline.period
    ]
    return [
        (
            "file",
            f"{label} is sampled every {period:.4g}, but {timed[0][2]} every "
            f"{timed[0][0]:.4g}. A lag then means different times in them: resample one.",
        )
        for period, unit, label in timed
        if history and unit == timed[0][1] and abs(period / timed[0][0] - 1) > _SAME_PERIOD
    ]


def _units(records: Sequence[Record]) -> tuple[tuple[str, str], ...]:
    """The used columns' units, which the records must agree on."""
    units: dict[str, str] = {}
    for record in records:
        for name in records[0].used:
            dated = name in record.calendar.origins
            named = any(column.unit for column in record.table.columns)
            unit = "s" if dated else record.table.find(name).unit if named else ""
            if unit and units.setdefault(name, unit) != unit:
                raise InputError(
                    f"{record.table.label} has {name} in {unit}, but an earlier record has it in "
                    f"{units[name]}. Convert one of them."
                )
    return tuple(units.items())


def _notes(record: Record, complete: np.ndarray, history: int) -> list[tuple[str, str]]:
    table = record.table
    notes = table_notes(record, history)
    gaps = np.any([np.isnan(values) for values in record.used.values()], axis=0)
    gaps[[row for row in record.excluded if row < len(gaps)]] = False
    lost = np.flatnonzero(~complete & (record.ages(len(complete)) >= history))
    if len(lost) and (gaps.any() or not record.excluded):
        lines = table.lines[np.flatnonzero(gaps) if gaps.any() else lost]
        message = (
            f"{table.label}: missing values on line{'s' * (len(lines) > 1)} {listing(lines)} "
            f"removed {len(lost)} equation{'s' * (len(lost) > 1)}."
        )
        notes.append(("dropped_rows", message))
    if len(complete) <= history:
        notes.append(("dropped_rows", f"{table.label} is too short for a lag of {history}."))
    return notes


def _nothing_left(records: Sequence[Record], history: int) -> InputError:
    for record in records:
        for name, values in record.used.items():
            if np.isnan(values).all():
                return InputError(
                    f"{record.table.label}: column {name} has no values. Choose another."
                )
    cause = f"a lag of {history} or a missing value" if history else "a missing value"
    if history and any(len(record.timeline.starts) for record in records):
        cause = f"between the gaps in time (which --time none ignores), {cause}"
    return InputError(
        f"No equation is left: {cause} removes every row. Use fewer terms or more data."
    )
