"""The operator S that gives the noise-free output at new rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from distprob.arrays import Floats
from distprob.data.table import Table
from distprob.data.terms import Record, Term, design
from distprob.errors import InputError, listing
from distprob.problem import plain


def prediction_rows(
    terms: Sequence[Term], table: Table, fitted: Table, needed: Sequence[str], target: str
) -> tuple[Floats, list[str]]:
    """S, and a name for each of its rows. The first rows of the file serve as history for lags."""
    table = _named_like(table, fitted, needed)
    outputs = max((term.lag for term in terms if term.column == target), default=0)
    multi_step = InputError(
        f"Predicting from an ARX model needs the measured {target} for the {outputs} step(s) before "
        f"each new row in {table.label}. Forecasts further ahead feed predictions back, which is "
        "not linear in the parameters. Give the measured outputs, or use a FIR model (--na 0)."
    )
    if outputs and plain(target) not in {plain(column.name) for column in table.columns}:
        raise multi_step
    record, history = Record(table), max(term.lag for term in terms)
    S = design(terms, record, len(table.lines))[history:]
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
            f"{table.label}, line {table.lines[history + row - term.lag]}: "
            f"{term.column or term.name} is missing, and a prediction needs it. Fill it in."
        )
    return S, [f"{target} at line {line}" for line in table.lines[history:]]


def _named_like(table: Table, fitted: Table, needed: Sequence[str]) -> Table:
    """A file without a header has either all the data's columns, or just those needed."""
    if table.named:
        return table
    everything = [fitted.name_of(column) for column in fitted.columns]
    for names in (everything, [name for name in everything if name in needed]):
        if len(names) == len(table.columns):
            columns = (replace(c, name=n) for c, n in zip(table.columns, names, strict=True))
            return replace(table, columns=tuple(columns), named=True)
    raise InputError(
        f"{table.label} has no header, so it needs either the data's {len(everything)} columns "
        f"or exactly these: {listing(needed)}."
    )
