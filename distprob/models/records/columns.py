"""Which of a table's columns a model uses."""

from collections.abc import Collection

import numpy as np

from distprob.errors import InputError, listing
from distprob.files.table import Column, Table
from distprob.models.records.clock import is_named_as_time
from distprob.models.records.default_doubts import doubts_of_defaults
from distprob.results.notice import Notice
from distprob.support.lists import listed_names


def columns_named(table: Table, given: object) -> list[str]:
    """The table's own spelling of each column in a list, as a user typed it."""
    names = listed_names(given, [column.name for column in table.columns])
    return [table.name_of(table.find(name)) for name in names]


def default_regressors(
    table: Table, target: str, taken: Collection[str | None]
) -> tuple[list[str], list[Notice]]:
    """Every numeric column but the target and those `taken`; and why others were left out."""
    length = len(table.find(target).values)
    regressors = []
    notes = []
    for column in table.columns:
        name = table.name_of(column)
        if name in (target, table.grouped_by) or name in taken:
            continue
        if table.period and _is_blank(column):  # the time column, where the header has the period
            continue
        if column.bookkeeping or column.period not in (None, table.period):
            continue
        if not column.logical and column.numeric and len(column.values) == length:
            regressors.append(name)
        elif column.logical or not _is_all_text(column):
            notes.append(Notice("file", f"{table.label}: column {name} {_why_left_out(column)}"))
    return regressors, [*notes, *doubts_of_defaults(table, target, regressors, taken)]


def refuse_other_rates(table: Table, target: str) -> None:
    """Raise if there are channels, but none at the target's rate, to serve as regressors."""
    others = [
        column
        for column in table.columns
        if column.period not in (None, table.period) and not is_named_as_time(column)
    ]
    if not others or table.period is None:
        return
    rates = listing(f"{column.name} every {column.period:g} s" for column in others)
    raise InputError(
        f"{table.label}: {target} is sampled every {table.period:g} s, and the other channels at "
        f"other rates ({rates}), so none can be a regressor. Resample them to one rate, or fit "
        f"{target} alone with --intercept or --na."
    )


def _why_left_out(column: Column) -> str:
    if column.logical:
        return "holds True and False, so it is a regressor only if --regressors names it."
    if column.bad:
        return "holds text, so it is not a regressor."
    if column.numeric:
        return "has another length, so it is not a regressor."
    return "is empty, so it is not a regressor."


def _is_blank(column: Column) -> bool:
    return not column.bad and bool(np.isnan(column.values).all())


def _is_all_text(column: Column) -> bool:
    """Nobody expects such a column to be a regressor, so it needs no warning."""
    return bool(column.bad) and not np.isfinite(column.values).any()
