"""The operator S that gives the noise-free output at new rows."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from distprob.arrays import Floats
from distprob.equations import Term
from distprob.errors import InputError, listing
from distprob.files.reader import Contents, is_path, load_table, read_bytes
from distprob.files.table import ReadOptions, Table
from distprob.indexes import as_columns
from distprob.models.clock import Clock
from distprob.models.stacking import table_notes
from distprob.models.terms import Record, design
from distprob.models.timeline import timeline
from distprob.names import plain


def prediction_rows(
    source: object, terms: Sequence[Term], fitted: Record, target: str, options: ReadOptions,
    clock_of: Callable[[Table], Clock | None], notes: list[tuple[str, str]],
) -> tuple[Floats, list[str]]:  # fmt: skip
    """S, and a name for each of its rows. The first rows of the file serve as history for lags."""
    table = _load(source, fitted.table, options)
    if not table.named:
        table = _named_like(table, fitted.table, _columns_read(terms, fitted))
    outputs = max((term.lag for term in terms if term.column == target), default=0)
    multi_step = InputError(
        f"Predicting from an ARX model needs the measured {target} for the {outputs} step(s) "
        f"before each new row in {table.label}. Forecasts further ahead feed predictions back, "
        "which is not linear in the parameters. Give the measured outputs, or use a FIR model "
        "(--na 0)."
    )
    if outputs and plain(target) not in {plain(column.name) for column in table.columns}:
        raise multi_step
    history = max(term.lag for term in terms)
    record = Record(timeline(table, clock_of(table), history > 0), fitted.calendar)
    table = record.table
    needed = _columns_read(terms, fitted)
    length = len(record[needed[0]]) if needed else len(table.lines)
    rows = np.flatnonzero(record.ages(length) >= history)
    S = design(terms, record, length)[rows]
    notes += table_notes(record, history)
    if not len(S):
        raise InputError(
            f"{table.label} has {len(table.lines)} rows, but the model's lags take the first "
            f"{history} as history. Start it {history} rows before the first one to predict."
        )
    if np.isnan(S).any():
        row, index = np.argwhere(np.isnan(S))[0]
        term = terms[index]
        if term.column == target:
            raise multi_step
        raise InputError(
            f"{table.label}, line {table.lines[rows[row] - term.lag]}: "
            f"{term.column or term.name} is missing, and a prediction needs it. Fill it in."
        )
    return S, [f"{target} at line {line}" for line in table.lines[rows]]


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


def _columns_read(terms: Sequence[Term], fitted: Record) -> list[str]:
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
