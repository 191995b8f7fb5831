"""From records and terms to equations. A missing value removes just the equations it touches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distprob import sizes
from distprob.arrays import Floats, Ints
from distprob.equations import Source, Term
from distprob.errors import InputError, listing
from distprob.files.table import Table
from distprob.models.terms import Record, design


@dataclass(frozen=True)
class Stack:
    """The complete equations of all records, stacked."""

    A: Floats
    y: Floats
    noise_size: Floats | None  # from a column of bounds or sigmas
    kept: Ints  # each equation's row among the rows of all records
    rows: int  # how many rows all records have
    records: Ints
    source: Source


def stack(
    records: Sequence[Record], terms: Sequence[Term], target: str, size_column: str | None
) -> Stack:
    history = max(term.lag for term in terms)
    cells = sum(len(record[target]) for record in records) * len(terms)
    sizes.check("Rows times parameters", cells, sizes.CELLS, "Use fewer rows or lower orders.")
    parts, notes, offset = [], [], 0
    for index, record in enumerate(records):
        y, table = record[target], record.table
        A = design(terms, record, len(y))
        size = np.ones(len(y)) if size_column is None else record[size_column]
        complete = ~(np.isnan(A).any(axis=1) | np.isnan(y) | np.isnan(size))
        if (bad := np.flatnonzero(complete & (size <= 0))).size:
            raise InputError(
                f"{table.label}, line {table.lines[bad[0]]}, column {size_column}: "
                f"{size[bad[0]]:g} must be greater than 0."
            )
        notes += _notes(record, complete, history)
        rows = np.flatnonzero(complete)
        A = A if complete.all() else A[rows]
        parts.append(
            (A, y[rows], size[rows], offset + rows, np.full(len(rows), index), table.lines[rows])
        )
        offset += len(y)
    A, y, size, kept, file, line = (
        np.concatenate(p) if len(p) > 1 else p[0] for p in zip(*parts, strict=True)
    )
    if not len(y):
        raise _nothing_left(records, history)
    first = records[0]
    source = Source(
        target=target,
        columns=tuple(first.used),
        files=tuple(record.table.label for record in records),
        file_of_row=file,
        line_of_row=line,
        units=_units(records),
        notes=tuple(notes),
    )
    return Stack(A, y, None if size_column is None else size, kept, offset, file, source)


def table_notes(table: Table, history: int) -> list[tuple[str, str]]:
    """The reader's guesses, as (code, message)."""
    notes = list(table.notes)
    if history and table.skipped:
        notes.append(
            f"Empty lines or comments ({listing(table.skipped)}) were passed over, and "
            "lags run across "
            "them. If one marks a lost sample or a new record, write NaN in its cells."
        )
    return [("file", f"{table.label}: {note}") for note in notes]


def _units(records: Sequence[Record]) -> tuple[tuple[str, str], ...]:
    """The used columns' units, which the records must agree on."""
    units: dict[str, str] = {}
    for record in records:
        for name in records[0].used if any(c.unit for c in record.table.columns) else ():
            unit = record.table.find(name).unit
            if unit and units.setdefault(name, unit) != unit:
                raise InputError(
                    f"{record.table.label} has {name} in {unit}, but an earlier record has it in "
                    f"{units[name]}. Convert one of them."
                )
    return tuple(units.items())


def _notes(record: Record, complete: np.ndarray, history: int) -> list[tuple[str, str]]:
    table = record.table
    handled = tuple(f"Line {table.lines[row]} " for row in record.excluded)
    notes = table_notes(
        replace(table, notes=tuple(n for n in table.notes if not n.startswith(handled))), history
    )
    gaps = np.any([np.isnan(values) for values in record.used.values()], axis=0)
    gaps[[row for row in record.excluded if row < len(gaps)]] = False
    lost = np.flatnonzero(~complete[history:]) + history
    if len(lost) and (gaps.any() or not record.excluded):
        lines = table.lines[np.flatnonzero(gaps) if gaps.any() else lost]
        message = (
            f"{len(lost)} equation(s) of {table.label} were left out, for missing values on "
            f"line(s) {listing(lines)}."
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
    return InputError(
        f"No equation is left: {cause} removes every row. Use fewer terms or more data."
    )
