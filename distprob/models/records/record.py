"""The terms of a model, and the columns of A that they make from one record."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, cast

import numpy as np

from distprob.errors import InputError, listing
from distprob.files.table import Column, Table
from distprob.models.records.calendar import Calendar
from distprob.models.records.timeline import Timeline
from distprob.models.terms import Function, Term
from distprob.support.arrays import Floats, Ints

Basis = Mapping[str, Function]
_OPENING = np.arange(2)  # the rows that show an input to be steady


@dataclass
class Record(Mapping[str, Floats]):
    """One table's columns by name. It remembers which were read, and checks each on first use."""

    timeline: Timeline
    calendar: Calendar
    excluded: Sequence[int] = ()
    used: dict[str, Floats] = field(default_factory=dict)
    held: bool = False  # an input that starts steady is taken to have been so before

    @property
    def table(self) -> Table:
        return self.timeline.table

    def ages(self, length: int) -> Ints:
        """For each row, how many rows precede it in its record."""
        first, starts = np.zeros(length, dtype=np.int64), self.timeline.starts
        first[starts[starts < length]] = starts[starts < length]
        return np.arange(length) - np.maximum.accumulate(first)

    def __getitem__(self, name: str) -> Floats:
        column = self.table.find(name)
        own = self.table.name_of(column)
        if own not in self.used:
            self.used[own] = self._checked(column)
        return self.used[own]

    def __iter__(self) -> Iterator[str]:
        return (self.table.name_of(column) for column in self.table.columns)

    def __len__(self) -> int:
        return len(self.table.columns)

    def _checked(self, column: Column) -> Floats:
        values = self.table.numbers(self.calendar.in_seconds(self.table, column), self.excluded)
        for other, earlier in self.used.items():
            if len(earlier) != len(values):
                raise InputError(
                    f"{self.table.label}: {column.name} has {len(values)} values but {other} has "
                    f"{len(earlier)}. Use columns of one length."
                )
        return values


def values_of(term: Term, record: Record, length: int) -> Floats:
    """One value per row, NaN where the row's history is missing."""
    if term.function is not None:
        returned = term.function(record)
        try:
            return np.broadcast_to(np.ma.asarray(returned, dtype=float).filled(np.nan), length)
        except (TypeError, ValueError):
            raise InputError(
                f"The basis function {term.name} must return one number for each of {length} rows."
            ) from None
    if term.column is None:
        return np.ones(length)
    values = np.full(length, np.nan)
    with np.errstate(over="ignore"):
        values[term.lag :] = record[term.column][: max(length - term.lag, 0)] ** term.power
    if term.lag and len(record.timeline.starts):
        values[record.ages(length) < term.lag] = np.nan
    if record.held and term.role == "input":
        rows = np.flatnonzero((ages := record.ages(length)) < term.lag)
        opening = record[term.column].take((rows - ages[rows])[:, None] + _OPENING, mode="clip")
        values[rows] = np.where(np.ptp(opening, axis=1) == 0, opening[:, 0], np.nan)
    return values


def lagged(column: str, lags: range, role: Literal["output", "input"]) -> list[Term]:
    return [
        Term(f"{column}[k-{lag}]" if lag else f"{column}[k]", column, lag, role=role)
        for lag in lags
    ]


def powers(column: str, degree: int) -> list[Term]:
    return [
        Term(column if d == 1 else f"{column}^{d}", column, power=d) for d in range(1, degree + 1)
    ]


def design(terms: Sequence[Term], record: Record, length: int) -> Floats:
    """The record's rows of A."""
    A = np.empty((length, len(terms)))
    for index, term in enumerate(terms):
        A[:, index] = values_of(term, record, length)
    if np.isinf(A).any():
        row, index = np.argwhere(np.isinf(A))[0]
        raise InputError(
            f"{record.table.label}, line {record.table.lines[row]}: the term {terms[index].name} "
            "is infinite. Rescale its column, or exclude that row."
        )
    return A


def excluded_rows(given: object, tables: Sequence[Table]) -> list[list[int]]:
    """Each table's rows to leave out, from lines such as `3,7-9` or `run2.csv:5`."""
    many = isinstance(given, list | tuple | range | np.ndarray)
    items = cast(Iterable[object], given) if many else [] if given is None else [given]
    rows: list[list[int]] = [[] for _ in tables]
    for item in items:
        index = 0 if len(tables) == 1 else None
        for file, span in _pieces(str(item)):
            if file is not None:
                index = _table_index(file, tables)
            if index is None:
                raise InputError(
                    f"With several files, say which is meant: {tables[0].label}:{span}."
                )
            rows[index] += _rows_on(span, tables[index])
    return rows


def _pieces(text: str) -> Iterator[tuple[str | None, str]]:
    for piece in text.split(","):
        file, colon, span = piece.strip().rpartition(":")
        yield (file if colon else None), span


def _table_index(file: str, tables: Sequence[Table]) -> int:
    labels = [table.label for table in tables]
    matches = [i for i, label in enumerate(labels) if label == file] or [
        i for i, label in enumerate(labels) if label.replace("\\", "/").endswith("/" + file)
    ]
    if len(matches) != 1:
        raise InputError(f"exclude_rows names {file!r}. Choose from: {listing(labels)}.")
    return matches[0]


def _rows_on(span: str, table: Table) -> list[int]:
    match = re.fullmatch(r"(\d{1,12})(?:-(\d{1,12}))?", span.strip())
    if match is None:
        raise InputError(f"exclude_rows takes line numbers such as 3,7-9, not {span!r}.")
    rows = np.flatnonzero(
        (table.lines >= int(match[1])) & (table.lines <= int(match[2] or match[1]))
    )
    if not len(rows):
        raise InputError(
            f"{table.label} has no row of data on line {span}: "
            f"its data are on lines {table.lines.min()} to {table.lines.max()}."
        )
    return rows.tolist()
