"""Several tables in one file, one below another.

A run of lines that start with a number is a table of its own if something parts it from the run
above, and it has a header, or another width, or a first column that starts again.
"""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.files.table import ReadOptions, Table, file_notice
from distprob.files.text.labelled_tables import delimiter_of, labelled_tables
from distprob.files.text.lines import lines_of

LEAST_ROWS = 3  # fewer lines of numbers may be settings
CHOOSE = "Choose one with --sheet, by its position from 1."
_ROW = r'^\s*"?(?:[-+] *)?\.?\d'
_NUMBERED_NOTE = r"^\s*\d{1,2}[.)] \p{L}[^\d]*$"
_NAMES = r'\s*"?[^\W\d]'
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_NUMBER_AS_CELL = re.compile(rf'(?:^|[,;\t|])[\s"]*{_NUMBER.pattern}[\s"]*(?:$|[,;\t|])')
_DELIMITERS = "\t;|,"
_MOST_RUNS = 2000  # with more, the lines between them are part of the table's own format
_JUDGED = 5  # rows at each end of a run


class Lines(NamedTuple):
    """The first and the last line of a table's data, from 1."""

    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first}-{self.last}"


def find_tables(lines: pl.Series, skip_rows: int = 0) -> list[Lines]:
    """Return the tables whose rows start with a number; or else those that start with text."""
    tables = _numeric_tables(lines, skip_rows)
    if tables:
        return tables
    return [Lines(*ends) for ends in labelled_tables(lines, skip_rows, LEAST_ROWS, _MOST_RUNS)]


def _numeric_tables(lines: pl.Series, skip_rows: int) -> list[Lines]:
    is_row = (lines.str.contains(_ROW) & ~lines.str.contains(_NUMBERED_NOTE)).to_numpy(
        writable=True
    )
    is_row[:skip_rows] = False
    edges = np.flatnonzero(np.diff(is_row, prepend=False, append=False)).reshape(-1, 2)
    runs = [Lines(start + 1, stop) for start, stop in edges.tolist()]
    if not runs or len(runs) > _MOST_RUNS:
        return []
    tables = runs[:1]
    for above, below in pairwise(runs):
        if _are_apart(lines, above, below):
            tables.append(below)
        else:
            tables[-1] = Lines(tables[-1].first, below.last)
    return [table for table in tables if is_row[table.first - 1 : table.last].sum() >= LEAST_ROWS]


def _are_apart(lines: pl.Series, above: Lines, below: Lines) -> bool:
    between = lines[above.last : below.first - 1].tail(100).to_list()
    upper = lines[above.first - 1 : above.last].tail(_JUDGED).to_list()
    lower = lines[below.first - 1 : below.last].head(_JUDGED).to_list()
    delimiter = delimiter_of(lower[0])

    def width(line: str) -> int:
        return len(_cells(line, delimiter))

    # A line such as `NaN,1.5` or `;;` is a row with missing values. But a spreadsheet also
    # writes `;;` between two tables, so that parts them if the first column starts again.
    parting = [line for line in between if not _NUMBER_AS_CELL.search(line)]
    has_empty_row = any(not line.strip(f"{_DELIMITERS} ") for line in parting)
    parting = [line for line in parting if not line.strip() or re.search(r"[^\W\d]", line)]
    if not parting:
        return has_empty_row and _starts_again(upper, lower)
    if not {width(line) for line in upper} & {width(line) for line in lower}:
        return True
    names = [line for line in parting if re.match(_NAMES, line)]
    has_header = any(
        width(line) == width(lower[0]) == len(set(_cells(line, delimiter))) > 1
        for line in names[-2:]
    )
    return (has_header and delimiter is not None) or _starts_again(upper, lower)


def _cells(line: str, delimiter: str | None) -> list[str]:
    return line.strip().split(delimiter)


def _starts_again(upper: list[str], lower: list[str]) -> bool:
    """Return whether a first column of plain numbers runs one way, and steps back between."""
    cells = [re.split(r"[,;\t| ]", line.strip())[0] for line in (*upper, *lower)]
    if not all(map(_NUMBER.fullmatch, cells)):
        return False
    steps = np.diff([float(cell) for cell in cells])
    across = steps[len(upper) - 1]
    within = np.delete(steps, len(upper) - 1)
    is_long = abs(across) >= np.abs(within).sum() / 2
    return bool(is_long and within.any() and (within * across <= 0).all())


def about_tables(tables: list[Lines]) -> str:
    return f"There are {len(tables)} tables, on lines {listing(tables)}."


def with_tables_noted(table: Table, tables: list[Lines], remedy: str) -> Table:
    """Return the table with a warning that says which of several it holds."""
    if len(tables) < 2:
        return table
    first, last = table.lines[0], table.lines[-1]
    held = [each for each in tables if each.last >= first and each.first <= last]
    outcome = "They were read as one."
    if len(held) < len(tables):
        outcome = f"Only lines {first}-{last} were read."
    note = file_notice(f"{about_tables(tables)} {outcome} {remedy}")
    columns = table.columns
    if len(held) > 1:  # a later table's header is then among the cells
        advice = f"{about_tables(tables)} {remedy}"
        columns = tuple(replace(column, remedy=column.remedy or advice) for column in columns)
    return replace(table, columns=columns, notes=(note, *table.notes))


def chosen_table(raw: bytes, label: str, options: ReadOptions) -> tuple[bytes, ReadOptions]:
    """Return the text up to the end of the table that `sheet` counts, and options that skip to it.

    A table without a header of its own gets the names above the first table.
    """
    lines = lines_of(raw)
    tables = find_tables(lines, options.skip_rows) or [Lines(1, len(lines))]
    numbers = [str(number + 1) for number in range(len(tables))]
    if str(options.sheet) not in numbers:
        advice = "It holds only one table, so drop --sheet."
        if len(tables) > 1:
            advice = f"{about_tables(tables)} {CHOOSE}"
        raise InputError(f"{label} has no table {options.sheet!r}. {advice}")
    index = numbers.index(str(options.sheet))
    chosen = tables[index]
    is_last = index == len(tables) - 1
    kept = lines.to_list() if is_last else [*lines[: chosen.last], ""]
    if index == 0:
        return "\n".join(kept).encode(), options

    skipped = tables[index - 1].last
    above, first_row = kept[chosen.first - 2 : chosen.first]
    delimiter = delimiter_of(first_row)
    is_wide = len(_cells(above.lstrip("#% "), delimiter)) >= len(_cells(first_row, delimiter))
    has_header = is_wide and bool(above.strip(f"{_DELIMITERS} "))
    is_bare = not any(re.match(_NAMES, line) for line in kept[skipped : chosen.first - 1])
    if is_bare and not has_header and tables[0].first > 1:
        above_first = kept[max(tables[0].first - 3, 0) : tables[0].first - 1]  # names, and units
        width = len(_cells(first_row, delimiter))
        fitting = [
            line for line in above_first if len(_cells(line.lstrip("#% "), delimiter)) == width
        ]
        kept[chosen.first - 2] = (fitting or above_first)[0]
    return "\n".join(kept).encode(), replace(options, skip_rows=skipped)
