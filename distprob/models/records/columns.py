"""Which columns a model uses, from lists of names as people type them."""

from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from distprob.files.table import Column, Table
from distprob.support.names import plain

Names = str | int | Sequence[str | int]
_MOST_PIECES = 4  # a column's name may hold up to three commas


def listed(names: object) -> list[object]:
    if isinstance(names, str):
        return [name for name in names.split(",") if name.strip()]
    return (
        []
        if names is None
        else list(cast(Iterable[object], names))
        if np.iterable(names)
        else [names]
    )


def split(names: Names, known: Sequence[str]) -> list[str]:
    """Names from a list, or from text with commas. A name may itself hold a comma."""
    pieces = [str(name) for name in listed(names)]
    spellings, found = {plain(name) for name in known}, []
    while isinstance(names, str) and pieces:
        runs = range(min(len(pieces), _MOST_PIECES), 1, -1)
        count = next((n for n in runs if plain(",".join(pieces[:n])) in spellings), 1)
        found.append(",".join(pieces[:count]))
        del pieces[:count]
    return found + pieces


def column_names(table: Table, names: Names | None) -> list[str]:
    given = [] if names is None else split(names, [column.name for column in table.columns])
    return [table.name_of(table.find(name)) for name in given]


def other_columns(
    table: Table, target: str, size_column: str | None, notes: list[tuple[str, str]]
) -> list[str]:
    """Every numeric column that nothing else names."""
    length, names = len(table.find(target).values), []
    for column in table.columns:
        name = table.name_of(column)
        if name in (target, size_column) or (table.period and _is_blank(column)):
            continue
        if column.logical:
            notes.append(
                (
                    "file",
                    f"{table.label}: column {name} holds True and False, "
                    "so it is a regressor only if --regressors names it.",
                )
            )
        elif column.numeric and len(column.values) == length:
            names.append(name)
        elif not column.bad or np.isfinite(column.values).any():
            reason = "has another length" if column.numeric else "is empty"
            reason = "holds text" if column.bad else reason
            notes.append(
                ("file", f"{table.label}: column {name} {reason}, so it is not a regressor.")
            )
    return names


def _is_blank(column: Column) -> bool:
    """As the time column is in a file whose header gives the period."""
    return not column.bad and bool(np.isnan(column.values).all())
