"""A stated spread: a column, or an expression in the columns, that the noise is proportional to."""

from contextlib import suppress

import numpy as np

from distprob.errors import InputError
from distprob.files.table import Table
from distprob.formulas.parsing import parse_expression
from distprob.models.records.expressions import evaluate_on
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
    try:
        values, missing = evaluate_on(record, parse_expression(spread), length)
    except InputError as error:
        raise InputError(f"spread is neither a column nor a usable expression. {error}") from None
    return np.where(missing, np.nan, np.where(np.isnan(values), -np.inf, values))
