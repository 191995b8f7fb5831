"""From records and terms to one stack of rows. A missing value removes just the rows it touches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distprob.errors import InputError
from distprob.models.records.notes import dropped_row_notes, period_notes, reading_notes
from distprob.models.records.record import Record, design_matrix
from distprob.models.rows import Rows, ages_of, following
from distprob.models.source import Source
from distprob.models.terms import Term, longest_lag
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Stack:
    """The usable rows of all tables, one table after another.

    Attributes:
        A: The value of each term at each row.
        y: The readings.
        noise_size: Each row's bound or sigma, if a column gives it.
        steps: Each row's index among all rows of all tables, usable or not, in time order.
        file_order: The same index in the files' own order, which differs if one ran backwards.
        records: A label for each row, which changes at each new table and each break in time.
        total_rows: How many rows the tables have, usable or not.
        source: The rows' files and lines, and the warnings so far.
    """

    A: Floats
    y: Floats
    noise_size: Floats | None
    steps: Ints
    file_order: Ints
    records: Ints
    total_rows: int
    source: Source

    def part(self, chosen: Mask) -> "Stack":
        """The rows that a mask chooses."""
        files = self.source.file_of_row
        lines = self.source.line_of_row
        assert files is not None and lines is not None
        return Stack(
            A=self.A[chosen],
            y=self.y[chosen],
            noise_size=None if self.noise_size is None else self.noise_size[chosen],
            steps=self.steps[chosen],
            file_order=self.file_order[chosen],
            records=self.records[chosen],
            total_rows=self.total_rows,
            source=replace(self.source, file_of_row=files[chosen], line_of_row=lines[chosen]),
        )

    def as_rows(self) -> Rows:
        follows = following(self.steps, self.records, len(self.y))
        return Rows(self.A, self.y, ages_of(follows))


@dataclass(frozen=True)
class _Usable:
    """The usable rows of one table. `rows` are their indices in it, and `length` is its length."""

    A: Floats
    y: Floats
    noise_size: Floats
    rows: Ints
    length: int
    notes: list[Notice]


def stack_records(
    records: Sequence[Record],
    terms: Sequence[Term],
    target: str,
    *,
    size_column: str | None,
    output_error: bool,
) -> Stack:
    """The rows at which every term and the reading are known.

    With `output_error` a row that lacks only outputs stays, since the simulation runs through it.
    `size_column` names the column of bounds or sigmas, if there is one.
    """
    cells = sum(len(record[target]) for record in records) * len(terms)
    sizes.check("Rows times parameters", cells, sizes.CELLS, "Use fewer rows or lower orders.")
    parts = [_usable(record, terms, target, size_column, output_error) for record in records]
    y = _joined([part.y for part in parts])
    if np.isnan(y).all():
        raise _nothing_left(records, longest_lag(terms))

    steps = []
    file_order = []
    labels = []
    rows_before = 0
    records_before = 0
    for record, part in zip(records, parts, strict=True):
        timeline = record.timeline
        rows_in_file = part.length - 1 - part.rows if timeline.reversed else part.rows
        steps.append(rows_before + part.rows)
        file_order.append(rows_before + rows_in_file)
        labels.append(records_before + np.searchsorted(timeline.starts, part.rows, side="right"))
        rows_before += part.length
        records_before += len(timeline.starts) + 1
    return Stack(
        A=_joined([part.A for part in parts]),
        y=y,
        noise_size=None if size_column is None else _joined([part.noise_size for part in parts]),
        steps=_joined(steps),
        file_order=_joined(file_order),
        records=_joined(labels),
        total_rows=rows_before,
        source=_source(records, parts, target, has_lags=longest_lag(terms) > 0),
    )


def _usable(
    record: Record, terms: Sequence[Term], target: str, size_column: str | None, output_error: bool
) -> _Usable:
    length = len(record[target])
    A = design_matrix(terms, record, length)
    noise_size = np.ones(length) if size_column is None else record[size_column]
    y = np.where(np.isnan(noise_size), np.nan, record[target])

    if output_error:
        is_output = np.array([term.role == "output" for term in terms])
        terms_known = ~np.isnan(A).any(axis=1, where=~is_output)
        terms_known &= record.ages(length) >= is_output.sum()  # the same first row as under ARX
    else:
        terms_known = ~np.isnan(A).any(axis=1)
    complete = terms_known & ~np.isnan(y)

    not_positive = np.flatnonzero(complete & (noise_size <= 0))
    if len(not_positive):
        row = not_positive[0]
        raise InputError(
            f"{record.table.label}, line {record.table.lines[row]}, column {size_column}: "
            f"{noise_size[row]:g} must be greater than 0."
        )
    history = longest_lag(terms)
    notes = reading_notes(record, history) + dropped_row_notes(record, complete, history)
    rows = np.flatnonzero(terms_known if output_error else complete)
    if len(rows) < length:  # indexing would copy a long record for nothing
        A = A[rows]
    return _Usable(A, y[rows], noise_size[rows], rows, length, notes)


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    """End to end. A single array is not copied."""
    if len(arrays) == 1:
        return arrays[0]
    return np.concatenate(arrays)


def _source(
    records: Sequence[Record], parts: Sequence[_Usable], target: str, has_lags: bool
) -> Source:
    first = records[0]
    notes = [note for part in parts for note in part.notes]
    notes += first.calendar.notes
    if has_lags:
        notes += period_notes(records)
    lines = [record.table.lines[part.rows] for record, part in zip(records, parts, strict=True)]
    return Source(
        target=target,
        columns=tuple(first.used),
        files=tuple(record.table.label for record in records),
        file_of_row=_joined([np.full(len(part.rows), index) for index, part in enumerate(parts)]),
        line_of_row=_joined(lines),
        units=_units(records),
        notes=tuple(notes),
        period=first.timeline.period,
        period_unit=first.timeline.unit,
        clock=first.timeline.clock,
    )


def _units(records: Sequence[Record]) -> tuple[tuple[str, str], ...]:
    """The used columns' units, which the records must agree on."""
    units: dict[str, str] = {}
    for record in records:
        for name in records[0].used:
            unit = _unit(record, name)
            if unit and units.setdefault(name, unit) != unit:
                raise InputError(
                    f"{record.table.label} has {name} in {unit}, but an earlier record has it in "
                    f"{units[name]}. Convert one of them."
                )
    return tuple(units.items())


def _unit(record: Record, name: str) -> str:
    if name in record.calendar.origins:  # dates were turned into seconds
        return "s"
    if not any(column.unit for column in record.table.columns):
        return ""
    return record.table.find(name).unit


def _nothing_left(records: Sequence[Record], history: int) -> InputError:
    """The error for when no row is usable, with the likeliest cause."""
    for record in records:
        for name, values in record.used.items():
            if np.isnan(values).all():
                return InputError(
                    f"{record.table.label}: column {name} has no values. Choose another."
                )
    cause = "a missing value"
    if history:
        cause = f"a lag of {history} or {cause}"
        if any(len(record.timeline.starts) for record in records):
            cause = f"between the gaps in time (which --time none ignores), {cause}"
    return InputError(
        f"No equation is left: {cause} removes every row. Use fewer terms or more data."
    )
