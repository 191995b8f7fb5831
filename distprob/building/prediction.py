"""New rows: those to predict or to simulate, as rows of A."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from distprob.errors import InputError, listing
from distprob.files.reader import Contents, is_path, load_table, read_bytes
from distprob.files.table import Column, ReadOptions, Table
from distprob.models.records.clock import Clock
from distprob.models.records.record import Record, design
from distprob.models.records.stacking import other_periods, table_notes
from distprob.models.records.timeline import timeline
from distprob.models.terms import Term
from distprob.support import sizes
from distprob.support.arrays import Floats
from distprob.support.indexes import as_columns
from distprob.support.names import plain
from distprob.targets.simulation import AT_REST, FED_BACK

_LABELLED_INPUTS = 3  # more would not fit a line of a table


@dataclass(frozen=True)
class NewRows:
    """Reads other files as the fitted one was read. Its `notes` gather the guesses made."""

    terms: Sequence[Term]
    fitted: Record
    target: str
    options: ReadOptions
    clock_of: Callable[[Table], Clock | None]
    notes: list[tuple[str, str]]
    labels: list[str] = field(default_factory=list)  # of the rows last asked for, if they have any

    def table(self, source: object) -> Table:
        return _load(source, self.fitted.table, self.options)

    def to_predict(self, source: object, sensor: bool) -> tuple[Floats, list[str]]:
        """Each record's first rows serve as history. Later outputs that are empty are fed back."""
        record, A, ages = self._read(source, self.terms)
        history, outputs = (
            max(term.lag for term in self.terms),
            [t for t in self.terms if t.role == "output"],
        )
        if not len(rows := np.flatnonzero(ages >= history)):
            raise InputError(
                f"{record.table.label} has {len(ages)} rows, but the model's lags take the first "
                f"{history} as history. Start it {history} rows before the first one to predict."
            )
        known = np.isfinite(A)
        for term in outputs:
            predicted = ages - term.lag >= history
            known[:, self.terms.index(term)] |= predicted
            if sensor:  # a reading says less of the state than the inputs since the first ones do
                A[predicted, self.terms.index(term)] = FED_BACK
        self._check_known(record, rows, known[rows])
        return A[rows], self._names(record, rows)

    def to_simulate(self, source: object) -> tuple[Floats, list[str]]:
        """Each record starts from rest: earlier inputs are 0, and the output is settled."""
        record, A, ages = self._read(source, [term for term in self.terms if term.role != "output"])
        known = np.isfinite(A)
        for place, term in enumerate(self.terms):
            if term.role == "output":
                A[:, place], known[:, place] = np.where(ages < term.lag, AT_REST, FED_BACK), True
            elif term.role == "input":
                A[ages < term.lag, place], known[ages < term.lag, place] = 0.0, True
        rows = np.arange(len(A))
        self._check_known(record, rows, known)
        return A, self._names(record, rows)

    def _read(self, source: object, needed: Sequence[Term]) -> tuple[Record, Floats, np.ndarray]:
        table, columns = self.table(source), columns_read(needed, self.fitted)
        if not table.named:
            table = _named_like(table, self.fitted.table, columns)
        if plain(self.target) not in {plain(column.name) for column in table.columns}:
            table = replace(
                table,
                columns=(*table.columns, Column(self.target, np.full(len(table.lines), np.nan))),
            )
        history = max(term.lag for term in self.terms)
        record = Record(timeline(table, self.clock_of(table), history > 0), self.fitted.calendar)
        length = len(record[columns[0]]) if columns else len(table.lines)
        remedy = "Split the file, or leave rows out: a band holds at all of them at once."
        sizes.check(f"New rows in {table.label}", length - history, sizes.COMPONENTS, remedy)
        A = np.full((length, len(self.terms)), np.nan)
        A[:, [self.terms.index(term) for term in needed]] = design(needed, record, length)
        self.notes.extend(
            table_notes(record, history) + other_periods([self.fitted, record], history)
        )
        return record, A, record.ages(length)

    def _check_known(self, record: Record, rows: np.ndarray, known: np.ndarray) -> None:
        if not known.all():
            row, place = np.argwhere(~known)[0]
            term, table = self.terms[place], record.table
            remedy = (
                "Give the outputs measured before the first row to predict, or use --simulate."
                if term.role == "output"
                else "Fill it in."
            )
            raise InputError(
                f"{table.label}, line {table.lines[rows[row] - term.lag]}: "
                f"{term.column or term.name} is missing, and a prediction needs it. {remedy}"
            )

    def _names(self, record: Record, rows: np.ndarray) -> list[str]:
        """By line. Where a few inputs decide a row, their values are its label."""
        used = columns_read(self.terms, self.fitted)
        if 0 < len(used) <= _LABELLED_INPUTS and not any(term.lag for term in self.terms):
            inputs = [
                [f"{name}={value}" for value in _as_given(record, name, rows)] for name in used
            ]
            self.labels[:] = [
                f"{self.target} at {', '.join(row)}" for row in zip(*inputs, strict=True)
            ]
        return [f"{self.target} at line {line}" for line in record.table.lines[rows]]


def _as_given(record: Record, name: str, rows: np.ndarray) -> list[str]:
    """A date stays a date."""
    texts, values = record.table.find(name).bad, record[name]
    return [texts.get(row) or f"{values[row]:.15g}" for row in rows.tolist()]


def _load(source: object, fitted: Table, options: ReadOptions) -> Table:
    options = replace(options, skip_rows=0, sheet=None, matrix=True)
    if is_path(source) and any(column.commas for column in fitted.columns):
        source = Contents(str(source), read_bytes(source))
        if b"." not in source.raw:  # like the data, so that 1,5 is one number and not two
            with suppress(InputError):
                table = load_table(source, replace(options, decimal=","))
                if all(column.numeric for column in table.columns):
                    return table
    return load_table(as_columns(source), options, "the new rows")


def columns_read(terms: Sequence[Term], fitted: Record) -> list[str]:
    """The data's columns that the terms need, in the terms' order."""
    record = Record(fitted.timeline, fitted.calendar, fitted.excluded)
    for term in terms:
        if term.function is not None:
            term.function(record)
        elif term.column is not None:
            record[term.column]
    return list(record.used)


def _named_like(table: Table, fitted: Table, needed: list[str]) -> Table:
    """A file without a header has either all the data's columns, or just those needed."""
    everything = [fitted.name_of(column) for column in fitted.columns]
    in_order = [name for name in everything if name in needed]
    for names in (everything, *[needed] * (needed == in_order)):
        if len(names) == len(table.columns):
            columns = (replace(c, name=n) for c, n in zip(table.columns, names, strict=True))
            return replace(table, columns=tuple(columns), named=True)
    raise InputError(
        f"{table.label} has no header, and its {len(table.columns)} column(s) cannot be matched "
        f"with the data's for certain. Add a header that names: {listing(needed)}."
    )
