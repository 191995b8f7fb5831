"""Building a table from a grid of cells and its layout."""

from dataclasses import replace

import numpy as np
import polars as pl

from distprob.errors import InputError, lines_listed, listing, plural
from distprob.files.table import Column, ReadOptions, Table, file_notice, positional_name
from distprob.files.text.cells import parse_columns
from distprob.files.text.cutoff import cut_note
from distprob.files.text.grid import NEARBY, Grid, cells_at
from distprob.files.text.layout import Layout, find_layout
from distprob.files.text.stated_period import stated_period
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, Ints

RECALCULATE = "Open the file in a spreadsheet program, recalculate it and save it."
_TOTAL_RTOL = 1e-6  # a printed total is rounded
_CHANCE_ROWS = 3  # so few rows may add up to the next by chance
_NO_NAME = ("", "Unnamed: 0")  # pandas gives the second to a first column that had no name


def find_table(grid: Grid, label: str, options: ReadOptions) -> Table:
    """Find the table in a grid, and read its columns."""
    layout = find_layout(grid, label, options)
    rows = np.arange(layout.start, layout.stop)
    # In a table of one column, an empty line is that column's missing value, so it stays.
    if layout.width > 1:
        rows = rows[~grid.blank[rows]]
    cells = _cells_by_column(grid, rows, layout, label)
    names = cells_at(layout.header.names or [], range(len(cells)))
    columns = parse_columns(names, cells, layout.options, grid.usual_mark)
    return assemble(grid, layout, columns, grid.lines[rows], label)


def assemble(grid: Grid, layout: Layout, columns: list[Column], lines: Ints, label: str) -> Table:
    """Make a table of parsed columns: drop the padding, name the rest, and collect the guesses.

    `lines` gives the line in the file for each row of the columns.
    """
    header = layout.header
    has_header = bool(header.names)
    kept: list[Column] = []
    for index, column in enumerate(columns):
        is_bookkeeping = column.name in header.bookkeeping
        column = replace(column, unit=header.units.get(index, ""), bookkeeping=is_bookkeeping)
        column = _with_unsaved_formulas(column, grid.unsaved.get(index, {}), lines)
        if not _is_padding(column, may_be_row_index=index == 0 and has_header):
            kept.append(replace(column, name=column.name or positional_name(len(kept))))

    notes = (
        *grid.notes,
        *layout.notes,
        *_notes_on_lines_below(grid, layout),
        *header.notes,
        *_notes_on_suspect_rows(kept, lines),
        *_notes_on_formulas(kept),
    )
    skipped = _skipped_lines(grid, lines)
    period = stated_period(grid, layout.start)
    return Table(label, tuple(kept), lines, has_header, notes, skipped, period)


def _cells_by_column(grid: Grid, rows: Ints, layout: Layout, label: str) -> list[pl.Series]:
    """Return the cells of these rows, as one series for each column.

    A row that is too long or too short is refused, since its cells could be in the wrong columns.
    """
    names = layout.header.names
    body = grid.rows.gather(rows)
    lengths = body.list.len().to_numpy()
    usual_length = int(np.bincount(lengths).argmax())
    width = usual_length if names is None else len(names)
    longest = max(width, int(lengths.max()))
    cells = [body.list.get(index, null_on_oob=True) for index in range(longest)]

    too_long = np.zeros(len(rows), dtype=bool)
    for surplus in cells[width:]:
        too_long |= (surplus.str.strip_chars() != "").fill_null(False).to_numpy()
    # R writes row numbers without a name above them.
    one_name_short = names is not None and usual_length == width + 1 and too_long.all()
    if one_name_short and _counts_from_one(cells[0]):
        return cells[1:]

    # Delimiters keep cells in their columns, so there a row need only reach the last number.
    least_length = layout.numeric_columns[-1] + 1
    if grid.blank_separated:
        least_length = usual_length
    has_text = (body.list.join("").str.strip_chars() != "").to_numpy()
    misshapen = too_long | ((lengths < least_length) & has_text)
    if misshapen.any():
        first = int(misshapen.argmax())
        found = f"{lengths[first]} {plural(lengths[first], 'cell')}"
        standard = "other rows have" if names is None else "header has"
        raise InputError(
            f"{label}, line {grid.lines[rows[first]]} has {found}, where the "
            f"{standard} {width}. Mend that line; "
            "or, if the table was misjudged, set --skip-rows, --delimiter or --decimal."
        )
    return cells[:width]


def _counts_from_one(text: pl.Series) -> bool:
    numbers = text.str.strip_chars().cast(pl.Int64, strict=False)
    return numbers.to_list() == list(range(1, len(text) + 1))


def _with_unsaved_formulas(column: Column, formulas: dict[int, str], lines: Ints) -> Column:
    """Return the column with its uncalculated `formulas`, given by line, as bad cells.

    They would otherwise pass for missing values.
    """
    if not formulas:
        return column
    rows = np.flatnonzero(np.isin(lines, list(formulas))).tolist()
    if not rows:
        return column
    formula_cells = [(row, formulas[lines[row]]) for row in rows]
    bad = dict(sorted([*column.bad.items(), *formula_cells]))
    return replace(column, bad=bad, remedy=f"Its formulas have no saved values. {RECALCULATE}")


def _is_padding(column: Column, *, may_be_row_index: bool) -> bool:
    """Return whether a column has no name, and is empty or the row index of pandas or R."""
    if column.name not in _NO_NAME:
        return False
    is_empty = not column.bad and np.isnan(column.values).all()
    if is_empty:
        return True
    if not may_be_row_index or column.logical:
        return False
    all_distinct = len(np.unique(column.values)) == len(column.values)
    return all_distinct and bool(np.all(column.values % 1 == 0))


def _skipped_lines(grid: Grid, lines: Ints) -> tuple[int, ...]:
    """Return the empty lines and comments that stand between the table's `lines`."""
    candidates = [*grid.lines[grid.blank], *grid.remarks]
    within_table = {int(line) for line in candidates if lines[0] < line < lines[-1]}
    if not within_table:
        return ()  # the usual case, which needs no set of every line
    return tuple(sorted(within_table - set(lines.tolist())))


def _notes_on_lines_below(grid: Grid, layout: Layout) -> list[Notice]:
    """Report the lines below the data that were left out: a line cut short, and a footer."""
    notes = []
    footer_start = layout.stop
    if layout.cut:
        notes.append(cut_note(grid.lines[layout.stop]))
        footer_start += 1

    footer_stop = min(len(grid.rows), layout.stop + NEARBY)
    footer = [grid.lines[row] for row in range(footer_start, footer_stop) if any(grid.cells(row))]
    if footer:
        lines = lines_listed(footer)
        message = f"Remarks or totals below the table were left out: {lines}."
        notes.append(file_notice(message))
    return notes


def _notes_on_suspect_rows(columns: list[Column], lines: Ints) -> list[Notice]:
    """Report a first or last row that is kept, but may not be a measurement."""
    measured = [column for column in columns if column.numeric and not column.logical]
    last_row = len(lines) - 1
    suspects = set()
    for row in (0, last_row):
        if any(row in column.bad and column.bad[row] not in column.limits for column in measured):
            suspects.add(row)

    totals = sum(_ends_in_total(column.values) for column in measured)
    if last_row > _CHANCE_ROWS and 2 * totals > len(measured):
        suspects.add(last_row)

    return [
        file_notice(
            f"Line {lines[row]} looks like a label or a total. If it is no measurement, use "
            "--exclude-rows."
        )
        for row in sorted(suspects)
    ]


def _ends_in_total(values: Floats) -> bool:
    """Return whether the last value is the sum of the others, and is not zero."""
    last = values[-1]
    others = values[:-1]
    with np.errstate(over="ignore", invalid="ignore"):
        # np.nansum copies its input, so it is used only if a value is missing.
        total = others.sum()
        if np.isnan(total):
            total = np.nansum(others)
    return bool(np.isclose(last, total, rtol=_TOTAL_RTOL, atol=0) and last != 0)


def _notes_on_formulas(columns: list[Column]) -> list[Notice]:
    """Report the columns that hold formulas without saved values."""
    names = [column.name for column in columns if column.remedy]
    if not names:
        return []
    return [file_notice(f"The formulas in {listing(names)} have no saved values. {RECALCULATE}")]
