"""Tables whose rows start with text, one below another.

Settings and remarks look much like such rows. So each table must have a header, and a line without
numbers counts as one only if it repeats the first header or no row stands directly above it.
"""

import re

import numpy as np
import polars as pl

from distprob.support.arrays import Mask

_NUMBER = r'"?[-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?"?'
_DELIMITERS = "\t;|,"


def labelled_tables(
    lines: pl.Series, skip_rows: int, least_rows: int, most_runs: int
) -> list[tuple[int, int]]:
    """Return the first and last line of each table's data, from 1. A lone table is not listed."""
    is_row = _holds_a_number(lines)
    is_row[:skip_rows] = False
    runs = np.flatnonzero(np.diff(is_row, prepend=False, append=False)).reshape(-1, 2).tolist()
    if len(runs) > most_runs:
        return []

    tables: list[tuple[int, int]] = []
    first_header = None
    for start, stop in runs:
        header = lines[start - 1].strip() if start > skip_rows else ""
        is_set_apart = start < 2 or not is_row[start - 2] or not tables
        if _is_header(header, lines[start]) and (is_set_apart or header == first_header):
            first_header = first_header or header
            tables.append((start + 1, stop))
        elif tables and _width(lines[start]) == _width(lines[tables[-1][0] - 1]):
            tables[-1] = (tables[-1][0], stop)
    tables = [(first, last) for first, last in tables if last - first + 1 >= least_rows]
    return tables if len(tables) > 1 else []


def _holds_a_number(lines: pl.Series) -> Mask:
    """Mark the lines with a number in a later cell. Blanks part cells only if nothing else does."""
    is_row = lines.str.contains(rf"[{_DELIMITERS}]\s*{_NUMBER}\s*(?:$|[{_DELIMITERS}])")
    if not is_row.any():
        is_row = lines.str.contains(rf"\S\s+{_NUMBER}(?:$|\s)")
    return is_row.to_numpy(writable=True)


def _is_header(line: str, row: str) -> bool:
    """Return whether the line has a name of its own for each of the row's cells."""
    names = [cell.strip(' "') for cell in line.split(delimiter_of(row))]
    are_words = all(re.match(r"[^\W\d]", name) and not _is_missing(name) for name in names)
    return are_words and len(names) == len(set(names)) == _width(row) > 1


def _is_missing(cell: str) -> bool:
    return cell.lower() in ("na", "nan", "n/a", "null", "none")


def _width(row: str) -> int:
    return len(row.strip().split(delimiter_of(row)))


def delimiter_of(row: str) -> str | None:
    """Return None for blanks."""
    return next((each for each in _DELIMITERS if each in row), None)
