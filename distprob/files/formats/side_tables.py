"""Finding other tables that stand beside the main one on a sheet, beyond an empty column."""

from dataclasses import dataclass

import numpy as np

from distprob.errors import listing
from distprob.files.table import ReadOptions, file_notice
from distprob.files.text.grid import PREAMBLE, Row
from distprob.files.text.header import names_asked_for
from distprob.files.text.numerals import has_number
from distprob.results.notice import Notice


@dataclass(frozen=True)
class _Block:
    """Neighbouring columns that are in use, with an empty column or an edge on either side."""

    columns: range
    number_rows: set[int]  # the rows in which it has a number
    wanted_names: int  # the most names asked for that any one of its rows holds


def find_side_tables(rows: list[Row], options: ReadOptions) -> list[range]:
    """Return the columns of each block whose numbers are mostly not in the main table's rows.

    The main table is the block with the most names asked for, and else with the most rows of
    numbers. A block with a name that was asked for is never a side table.
    """
    spans = _used_spans(rows)
    if len(spans) < 2 or options.matrix:
        return []
    blocks = [_examine(rows, columns, options) for columns in spans]
    with_numbers = [block for block in blocks if block.number_rows]
    if not with_numbers:
        return []
    main = max(with_numbers, key=lambda block: (block.wanted_names, len(block.number_rows)))

    side_tables = []
    for block in with_numbers:
        shared_rows = len(block.number_rows & main.number_rows)
        longer_rows = max(len(block.number_rows), len(main.number_rows))
        if not block.wanted_names and 2 * shared_rows <= longer_rows:
            side_tables.append(block.columns)
    return side_tables


def side_table_note(columns: range) -> Notice:
    """Return the warning that these columns were left out."""
    first = _column_letters(columns[0])
    last = _column_letters(columns[-1])
    return file_notice(f"Columns {first} to {last} hold another table, which was left out.")


def joined_table_notes(rows: list[Row], options: ReadOptions) -> list[Notice]:
    """Return a warning if blocks were read as one, unless the user named the columns to use."""
    blocks = [_examine(rows, columns, options) for columns in _used_spans(rows)]
    spans = [block.columns for block in blocks if block.number_rows and len(block.columns) > 1]
    if len(spans) < 2 or len(options.wanted) > 1 or options.matrix:
        return []
    letters = listing(f"{_column_letters(span[0])}-{_column_letters(span[-1])}" for span in spans)
    return [file_notice(f"Empty columns set apart {letters}, which were read as one table.")]


def _used_spans(rows: list[Row]) -> list[range]:
    """Return each run of neighbouring columns that are not empty."""
    is_used = [any(cell.strip() for cell in column) for column in zip(*rows, strict=True)]
    edges = np.flatnonzero(np.diff([False, *is_used, False])).tolist()
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def _examine(rows: list[Row], columns: range, options: ReadOptions) -> _Block:
    block_rows = [cells[columns.start : columns.stop] for cells in rows]
    return _Block(
        columns=columns,
        number_rows={row for row, cells in enumerate(block_rows) if has_number(cells)},
        wanted_names=max(names_asked_for(cells, options) for cells in block_rows[:PREAMBLE]),
    )


def _column_letters(index: int) -> str:
    """Return a column's name in a spreadsheet program: 0 is A, and 26 is AA."""
    leading, last = divmod(index, 26)
    letter = chr(ord("A") + last)
    if leading == 0:
        return letter
    return _column_letters(leading - 1) + letter
