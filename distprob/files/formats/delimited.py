"""Delimited text, such as CSV, which is read in one of two ways.

The general way splits every line into cells of text. The quick way is for a long file: it judges
the layout from the file's two ends, and lets Polars read the rows. Both give the same table,
because a file that Polars might read differently is left to the general way.
"""

from dataclasses import replace

import numpy as np

from distprob.errors import InputError
from distprob.files import memory
from distprob.files.formats.date_list import date_list_table
from distprob.files.formats.plain_rows import has_lone_returns, read_plain_rows
from distprob.files.table import ReadOptions, Table
from distprob.files.text.columns import assemble, find_table
from distprob.files.text.grid import NEARBY, PREAMBLE, TAIL, Grid
from distprob.files.text.layout import Layout, find_layout
from distprob.files.text.lines import lines_of, text_grid
from distprob.files.text.respelling import refuse_wide, respelt
from distprob.files.text.stacked_tables import (
    CHOOSE,
    LEAST_ROWS,
    about_tables,
    chosen_table,
    find_tables,
    with_tables_noted,
)

_HEAD_LINES = PREAMBLE + TAIL  # the first lines that a layout is judged by, with room for comments
_TAIL_LINES = 2 * TAIL  # the last lines that it is judged by, with room for a footer


def delimited_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read delimited UTF-8 text, the quick way if that is possible."""
    refuse_wide(raw, label)
    if options.sheet is not None:
        raw, options = chosen_table(raw, label, options)
    dates = date_list_table(raw, label, options)
    if dates is not None:
        return dates
    raw, notes = respelt(raw, options)
    table = quick_table(raw, label, options)
    if table is None or _may_follow_a_table(table):
        table = _one_of_its_tables(raw, label, options, table)
    return replace(table, notes=(*notes, *table.notes))


def _may_follow_a_table(table: Table) -> bool:
    """Return whether a long table has many lines above it, or text among its numbers."""
    has_words = any(column.bad and column.numeric for column in table.columns)
    return has_words or table.lines[0] > LEAST_ROWS + 1


def _one_of_its_tables(raw: bytes, label: str, options: ReadOptions, table: Table | None) -> Table:
    """Read the text, unless that has given the `table` already. Say so if it holds several."""
    tables = find_tables(lines_of(raw), options.skip_rows)
    try:
        table = table or general_table(raw, label, options)
    except InputError as error:
        if len(tables) > 1:
            raise InputError(f"{error} {about_tables(tables)} {CHOOSE}") from None
        raise
    return with_tables_noted(table, tables, CHOOSE)


def general_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read any delimited text, by splitting all of its lines into cells."""
    grid = text_grid(lines_of(raw), label, options)
    return find_table(grid, label, options)


def quick_table(raw: bytes, label: str, options: ReadOptions) -> Table | None:
    """Read a long file in which each line of data is one row of one width, or else return None."""
    head_lines = options.skip_rows + _HEAD_LINES
    ends = _without_middle(raw, head_lines)
    if ends is None or b"\0" in raw or has_lone_returns(raw):
        return None
    try:
        grid = text_grid(lines_of(ends), label, options)
        layout = find_layout(grid, label, options)
    except InputError:
        return None  # the general way will raise it again, with the right line number
    if not _ends_settle_layout(grid, layout, head_lines) or not _has_plain_rows(grid, layout):
        return None

    last_data_line = int(grid.lines[layout.stop - 1])
    lines_after_data = ends.count(b"\n") + 1 - last_data_line
    raw = _without_last_lines(raw, lines_after_data)
    memory.for_plain_text(raw)
    columns = read_plain_rows(raw, grid, layout)
    if columns is None:
        return None

    first_data_line = grid.lines[layout.start]
    lines = np.arange(len(columns[0].values)) + first_data_line
    # The grid lacks the middle of the file, so the lines of its tail have to be renumbered.
    middle_lines = len(lines) - (layout.stop - layout.start)
    true_lines = np.where(grid.lines > head_lines, grid.lines + middle_lines, grid.lines)
    remarks_above = {line: cells for line, cells in grid.remarks.items() if line < first_data_line}
    grid = replace(grid, lines=true_lines, remarks=remarks_above)
    return assemble(grid, layout, columns, lines, label)


def _without_middle(raw: bytes, head_lines: int) -> bytes | None:
    """Return the first lines joined to the last, or None if no others lie between them."""
    head_end = 0
    for _ in range(head_lines):
        line_end = raw.find(b"\n", head_end)
        if line_end < 0:
            return None
        head_end = line_end + 1
    tail_start = _start_of_last_lines(raw, _TAIL_LINES)
    if tail_start <= head_end:
        return None
    return raw[:head_end] + raw[tail_start:]


def _without_last_lines(raw: bytes, count: int) -> bytes:
    """Return the text without its last lines. The empty one after a final line end counts."""
    only_final_line_end = count == 1 and raw.endswith(b"\n")
    if count == 0 or only_final_line_end:
        return raw
    return raw[: _start_of_last_lines(raw, count)]


def _start_of_last_lines(raw: bytes, count: int) -> int:
    """Return the offset at which the last `count` lines start, or 0 if there are no more."""
    line_end = len(raw)
    for _ in range(count):
        line_end = raw.rfind(b"\n", 0, line_end)
        if line_end < 0:
            return 0
    return line_end + 1


def _ends_settle_layout(grid: Grid, layout: Layout, head_lines: int) -> bool:
    """Return whether the two ends hold every row that the whole file's layout would depend on."""
    head_rows = int(np.searchsorted(grid.lines, head_lines, side="right"))
    tail_rows = layout.stop - head_rows
    return head_rows >= max(PREAMBLE, layout.start + NEARBY) and tail_rows >= TAIL


def _has_plain_rows(grid: Grid, layout: Layout) -> bool:
    """Return whether the data in the grid are consecutive lines of one width, fit for Polars."""
    if grid.blank_separated or not (grid.delimiter or "").isascii():
        return False
    if layout.width < 2 or len(layout.header.names or []) > layout.width:
        return False
    body = grid.rows[layout.start : layout.stop]
    lines = grid.lines[layout.start : layout.stop]
    equally_wide = (body.list.len() == layout.width).all()
    # The layout is judged by the last rows with digits, so none of those may be in the middle.
    tail_has_digits = body.tail(TAIL).list.join(" ").str.contains(r"\d").all()
    consecutive = lines[-1] - lines[0] == len(lines) - 1
    return bool(equally_wide and tail_has_digits and consecutive)
