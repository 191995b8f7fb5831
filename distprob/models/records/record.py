"""One table's columns as numbers, and the values that a model's terms take in its rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from distprob.errors import InputError
from distprob.files.table import Column, Table, unique_names
from distprob.models.records.date_regressors import Calendar
from distprob.models.records.timeline import Timeline
from distprob.models.terms import Term
from distprob.results.counts import counted
from distprob.support.arrays import Floats, Ints


@dataclass
class Record(Mapping[str, Floats]):
    """A table's columns by name. This is what a user's basis function is given.

    A column is checked when it is first read, so bad cells in other columns do no harm.

    Attributes:
        timeline: The table, in time order.
        calendar: Turns dates into seconds.
        excluded: Rows that read as missing.
        used: The columns that have been read so far, in that order.
        steady_before: Take an input that starts steady to have had that value before the record.
        censorable: The column whose censored cells read as their numbers. Others refuse them.
    """

    timeline: Timeline
    calendar: Calendar
    excluded: Sequence[int] = ()
    used: dict[str, Floats] = field(default_factory=dict)
    steady_before: bool = False
    censorable: str | None = None

    @property
    def table(self) -> Table:
        return self.timeline.table

    def ages(self, length: int) -> Ints:
        """For each of the first rows, how many rows lie between it and the last break in time."""
        starts = self.timeline.starts[self.timeline.starts < length]
        latest_start = np.zeros(length, dtype=np.int64)
        latest_start[starts] = starts
        return np.arange(length) - np.maximum.accumulate(latest_start)

    def __getitem__(self, name: str) -> Floats:
        column = self.table.find(name)
        spelling = self.table.name_of(column)
        if spelling not in self.used:
            self.used[spelling] = self._checked(column)
        return self.calendar.from_zero(spelling, column, self.used[spelling])

    def __iter__(self) -> Iterator[str]:
        return iter(unique_names([column.name for column in self.table.columns]))

    def __len__(self) -> int:
        return len(self.table.columns)

    def _checked(self, column: Column) -> Floats:
        if column.limits and self.censorable and column is self.table.find(self.censorable):
            values = self.table.numbers(column.at_limits(), self.excluded)
        else:
            values = self.table.numbers(self.calendar.in_seconds(self.table, column), self.excluded)
        if column.period and self.table.period and column.period != self.table.period:
            raise InputError(
                f"{self.table.label}: {column.name} is sampled every {column.period:g} s, and the "
                f"target every {self.table.period:g} s, so their rows do not belong together. "
                "Resample them to one rate."
            )
        for other, other_values in self.used.items():
            if len(other_values) != len(values):
                raise InputError(
                    f"{self.table.label}: {column.name} has {counted(len(values), 'value')} but "
                    f"{other} has {len(other_values)}. Use columns of one length."
                )
        return values


def columns_read(terms: Sequence[Term], record: Record) -> list[str]:
    """The columns that the terms need, in the terms' order. A function is run to find out."""
    probe = Record(record.timeline, record.calendar, record.excluded)
    for term in terms:
        if term.function is not None:
            term.function(probe)
        elif term.column is not None:
            probe[term.column]  # reading it marks it as used
    return list(probe.used)


def design_matrix(terms: Sequence[Term], record: Record, length: int) -> Floats:
    """The record's rows of A, with NaN where a value or its history is missing."""
    A = np.empty((length, len(terms)))
    for index, term in enumerate(terms):
        A[:, index] = term_values(term, record, length)
    if np.isinf(A).any():
        row, index = np.argwhere(np.isinf(A))[0]
        raise InputError(
            f"{record.table.label}, line {record.table.lines[row]}: the term {terms[index].name} "
            "is infinite. Rescale its column, or exclude that row."
        )
    return A


def term_values(term: Term, record: Record, length: int) -> Floats:
    """One column of A."""
    if term.function is not None:
        return _as_column(term.function(record), term.name, length)
    if term.column is None:
        return np.ones(length)
    column = record[term.column]
    values = np.full(length, np.nan)
    with np.errstate(over="ignore"):
        values[term.lag :] = column[: max(length - term.lag, 0)] ** term.power
    if term.lag and len(record.timeline.starts):
        values[record.ages(length) < term.lag] = np.nan
    if record.steady_before and term.role == "input":
        ages = record.ages(length)
        early_rows = np.flatnonzero(ages < term.lag)
        values[early_rows] = _steady_opening(column, early_rows - ages[early_rows])
    return values


def _as_column(returned: object, name: str, length: int) -> Floats:
    """What a basis function returned, with NaN where it is masked."""
    try:
        values: Floats = np.ma.asarray(returned, dtype=float).filled(np.nan)
        return np.broadcast_to(values, length)
    except (TypeError, ValueError):
        raise InputError(
            f"The basis function {name} must return one number for each row, {length} in all."
        ) from None


def _steady_opening(column: Floats, starts: Ints) -> Floats:
    """The value at each of these rows if the next row has the same, and otherwise NaN."""
    first = column[starts]
    second = column.take(starts + 1, mode="clip")
    return np.where(first == second, first, np.nan)
