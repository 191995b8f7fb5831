"""The rows that `--exclude-rows` names by their lines."""

import re
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from distprob.errors import InputError, listing
from distprob.files.table import Table

_LINES = re.compile(r"(?P<first>\d{1,12})(?:-(?P<last>\d{1,12}))?")


def excluded_rows(given: object, tables: Sequence[Table]) -> list[list[int]]:
    """Each table's rows to leave out, from items such as `3,7-9` or `run2.csv:5,8`.

    Within an item, a file's name holds for the lines after it too.
    """
    rows: list[list[int]] = [[] for _ in tables]
    for item in _items(given):
        index = 0 if len(tables) == 1 else None
        for piece in str(item).split(","):
            file, colon, lines = piece.strip().rpartition(":")
            if colon:
                index = _table_index(file, tables)
            if index is None:
                raise InputError(
                    f"With several files, say which is meant: {tables[0].label}:{lines}."
                )
            rows[index] += _rows_on(lines, tables[index])
    return rows


def _items(given: object) -> Iterable[object]:
    if given is None:
        return []
    if isinstance(given, list | tuple | range | np.ndarray):
        return cast(Iterable[object], given)
    return [given]


def _table_index(file: str, tables: Sequence[Table]) -> int:
    """The table with this label, or else the one whose path ends so."""
    labels = [table.label for table in tables]
    matches = [index for index, label in enumerate(labels) if label == file]
    if not matches:
        paths = [label.replace("\\", "/") for label in labels]
        matches = [index for index, path in enumerate(paths) if path.endswith("/" + file)]
    if len(matches) != 1:
        raise InputError(f"exclude_rows names {file!r}. Choose from: {listing(labels)}.")
    return matches[0]


def _rows_on(lines: str, table: Table) -> list[int]:
    """The rows on one line, or on a range of lines."""
    match = _LINES.fullmatch(lines.strip())
    if match is None:
        raise InputError(f"exclude_rows takes line numbers such as 3,7-9, not {lines!r}.")
    first = int(match["first"])
    last = int(match["last"] or first)
    rows = np.flatnonzero((table.lines >= first) & (table.lines <= last))
    if not len(rows):
        raise InputError(
            f"{table.label} has no row of data on line {lines}: "
            f"its data are on lines {table.lines.min()} to {table.lines.max()}."
        )
    return rows.tolist()
