"""Locating the table in a grid of cells: its header, and where its data start and stop.

The shape of a row is judged from the end of the file, which is past any preamble. The start of
the data is then the first place near the top where rows have that shape.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from distprob.errors import InputError, plural
from distprob.files.table import ReadOptions
from distprob.files.text import campbell
from distprob.files.text.cutoff import ends_cut_short
from distprob.files.text.grid import PREAMBLE, TAIL, Grid, Row
from distprob.files.text.header import Header, find_header
from distprob.files.text.numerals import has_number, is_censored, is_number
from distprob.files.text.preamble import DataShape, first_data_row, heading_within_tail
from distprob.results.notice import Notice
from distprob.support import sizes

# The label of a row that sums up the table, in English or German.
_SUMMARY_LABEL = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum(?:me)?|mean|average|avg|median|min(?:imum)?|max(?:imum)?"
    r"|count|st\.?d?\.? ?dev\.?|std|sd|variance|mittelwert|gesamt) ?:?"
)


@dataclass(frozen=True)
class Layout:
    """Where a grid's table is. Its data are the rows from `start` up to `stop`."""

    start: int
    stop: int
    width: int  # the usual number of cells in a row of data
    numeric_columns: list[int]
    header: Header
    options: ReadOptions  # the caller's, with any missing values that this kind of file adds
    notes: tuple[Notice, ...] = ()
    cut: bool = False  # the row at `stop` was left out because it is cut short


def find_layout(grid: Grid, label: str, options: ReadOptions) -> Layout:
    """Locate the table, leaving out whatever stands above and below it."""
    tail = _last_rows_with_numbers(grid, label)
    if not tail:
        raise _no_numbers_error(label, options)
    last_with_numbers = max(tail)
    heading = heading_within_tail(grid, tail, options)
    shape = _data_shape(grid, tail, heading)

    notes: tuple[Notice, ...] = ()
    header = campbell.read_header(grid)
    if header is None:
        start, notes = first_data_row(grid, heading, shape, options)
        header = find_header(grid, start, shape.numeric_columns, shape.width, options)
    else:
        start = campbell.HEADER_ROWS
        options = campbell.with_missing(options)
        if start > last_with_numbers:
            raise InputError(f"{label} has no rows below its header. Check that the logger ran.")

    stop = _end_of_data(grid, start, max(start, last_with_numbers), shape, options)
    cut = not options.matrix and ends_cut_short(grid, start, stop)
    if cut:
        stop -= 1
    return Layout(
        start=start,
        stop=stop,
        width=shape.width,
        numeric_columns=shape.numeric_columns,
        header=header,
        options=options,
        notes=notes,
        cut=cut,
    )


def _last_rows_with_numbers(grid: Grid, label: str) -> dict[int, Row]:
    """Return the cells of the last rows that hold a number, by row. Refuse a grid too wide."""
    if len(grid.rows) == 0:
        return {}
    widest = int(grid.rows.list.len().to_numpy().max())
    sizes.check(f"Columns in {label}", widest, sizes.COLUMNS, "Is the table transposed?")

    has_digit = grid.rows.list.join(" ").str.contains(r"\d").to_numpy()
    tail = {}
    for row in np.flatnonzero(has_digit)[-TAIL:].tolist():
        cells = grid.cells(row)
        if has_number(cells) or _is_lone_limit(cells):
            tail[row] = cells
    return tail


def _is_lone_limit(cells: Row) -> bool:
    """Return whether a row has only one cell, and that is censored. Several could be names."""
    return len(cells) == 1 and is_censored(cells[0])


def _no_numbers_error(label: str, options: ReadOptions) -> InputError:
    fault = f"{label} has no rows of numbers"
    if options.skip_rows:
        fault += f" after the {options.skip_rows} {plural(options.skip_rows, 'line')} skipped"
    return InputError(f"{fault}. Check that it is the right file, and that its export finished.")


def _data_shape(grid: Grid, tail: dict[int, Row], heading: int | None) -> DataShape:
    """Judge the table's width and its numeric columns from the rows that are surely data.

    Those are the rows below the heading if there is one, and else the later half of the tail.
    """
    if heading is None:
        body = list(tail.values())[len(tail) // 2 :]
    else:
        body = [cells for row, cells in tail.items() if row > heading]

    widths = Counter(len(cells) for cells in body)
    numbers_in_column: Counter[int] = Counter()
    for cells in body:
        for column, cell in enumerate(cells):
            if is_number(cell) or is_censored(cell):
                numbers_in_column[column] += 1
    numeric = [column for column, count in numbers_in_column.items() if 2 * count > len(body)]
    if not numeric:
        numeric = list(numbers_in_column)  # in a sparse table, a single number has to do
    return DataShape(
        width=max(widths, key=widths.__getitem__),
        numeric_columns=sorted(numeric),
        blank_separated=grid.blank_separated,
    )


def _end_of_data(
    grid: Grid, start: int, last_with_numbers: int, shape: DataShape, options: ReadOptions
) -> int:
    """Return the row after the last one of data.

    Closing remarks and rows of totals are left out, but not a last row that is only spoilt.
    """
    if not options.matrix:
        last_data = last_with_numbers
        while last_data > start and any(map(_SUMMARY_LABEL.fullmatch, grid.cells(last_data))):
            last_data -= 1
        # If the labels reach all the way up, they are values in a column, and no summaries.
        if start < last_data < last_with_numbers:
            return last_data + 1

    # A later row without numbers is spoilt data if it fills every numeric column.
    stop = last_with_numbers + 1
    search_end = min(len(grid.rows), last_with_numbers + PREAMBLE)
    for row in range(last_with_numbers + 1, search_end):
        cells = grid.cells(row)
        if grid.blank_separated and len(cells) != len(grid.cells(last_with_numbers)):
            continue
        if all(shape.numeric_cells(cells)):
            stop = row + 1
    return stop
