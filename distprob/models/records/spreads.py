"""A stated spread: a column, or an expression in the columns, that the noise is proportional to."""

from contextlib import suppress

import numpy as np

from distprob.errors import InputError
from distprob.files.table import Table
from distprob.formulas.evaluation import evaluate
from distprob.formulas.parsing import parse_expression
from distprob.formulas.tree import Name
from distprob.models.records.batches import batch_names
from distprob.models.records.record import Record
from distprob.support.arrays import Floats


def spread_name(table: Table, given: object) -> str | None:
    """The table's own spelling of the column, if the spread is one; and else the expression."""
    if given is None:
        return None
    if isinstance(given, int | np.integer):
        return table.name_of(table.find(int(given)))
    if not isinstance(given, str):
        raise InputError(
            "spread must be a column's name or an expression in the columns, such as sqrt(x). "
            "Put other values in a column."
        )
    with suppress(InputError):
        return table.name_of(table.find(given))
    return given.strip()


def stated_spread(record: Record, spread: str, length: int) -> Floats:
    """The spread at each row, with NaN where a cell that it needs is missing.

    Where an expression is not defined, as `sqrt(-1)` is not, the value is minus infinity. That
    keeps such a row from passing for a missing one.
    """
    if spread in list(record):
        return record[spread]
    missing = np.zeros(length, dtype=bool)

    def column_of(name: Name) -> np.ndarray:
        if name.index is not None:
            raise name.place.error("a spread has no parameters. Put a column's name in backticks.")
        if record.table.find(name.name).numeric:
            values = record[name.name]
            missing[np.isnan(values)] = True
            return values
        texts = batch_names(record, name.name, length).astype(str)
        missing[texts == ""] = True
        return texts

    try:
        values = evaluate(parse_expression(spread), column_of)
    except InputError as error:
        raise InputError(f"spread is neither a column nor a usable expression. {error}") from None
    return np.where(missing, np.nan, np.where(np.isnan(values), -np.inf, values))
