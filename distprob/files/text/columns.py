"""From a grid of cells and its layout to the columns of a table."""

from dataclasses import replace

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.files.table import Column, ReadOptions, Table, positional_name
from distprob.files.text.cells import parse_columns
from distprob.files.text.cutoff import cut_note
from distprob.files.text.grid import NEARBY, Grid, Row, at
from distprob.files.text.layout import Layout, find_layout
from distprob.support.arrays import Floats, Ints

RECALCULATE = "Open the file in a spreadsheet program, recalculate it and save it."
_TOTAL_RTOL = 1e-6  # a printed total is rounded
_CHANCE_ROWS = 3  # so few rows may add up to the next by chance


def find_table(grid: Grid, label: str, options: ReadOptions) -> Table:
    """Find the table in a grid, and read its columns."""
    layout = find_layout(grid, label, options)
    rows = np.arange(layout.start, layout.stop)
    # In a table of one column, an empty line is that column's missing value.
    rows = rows[~grid.blank[rows]] if layout.width > 1 else rows
    cells = _columns_of_cells(grid, rows, layout.header.names, layout.numeric, label)
    names = at(layout.header.names or [], list(range(len(cells))))
    columns = parse_columns(names, cells, layout.options, grid.usual_mark)
    return assemble(grid, layout, columns, grid.lines[rows], label)


def assemble(grid: Grid, layout: Layout, columns: list[Column], lines: Ints, label: str) -> Table:
    """Name the columns, drop those that are padding, and note what was guessed."""
    header, notes = layout.header, [*grid.notes, *layout.notes]
    if layout.cut:
        notes.append(cut_note(grid.lines[layout.stop]))
    below = range(layout.stop + layout.cut, min(len(grid.rows), layout.stop + NEARBY))
    if footer := [grid.lines[row] for row in below if any(grid.cells(row))]:
        notes.append(
            f"Below the table, line(s) {listing(footer)} were left out as remarks or totals."
        )
    columns = [
        _with_formulas(replace(c, unit=header.units.get(i, "")), grid.unsaved.get(i, {}), lines)
        for i, c in enumerate(columns)
    ]
    kept = [
        c for i, c in enumerate(columns) if not _is_padding(c, first=i == 0 and bool(header.names))
    ]
    named = tuple(replace(c, name=c.name or positional_name(i)) for i, c in enumerate(kept))
    passed = [
        int(line)
        for line in (*grid.lines[grid.blank], *grid.remarks)
        if lines[0] < line < lines[-1]
    ]
    skipped = tuple(sorted(set(passed) - set(lines.tolist()))) if passed else ()
    notes += [*header.notes, *_doubts(named, lines)]
    if unsaved := [column.name for column in named if column.remedy]:
        notes.append(f"The formulas in {listing(unsaved)} have no saved values. {RECALCULATE}")
    return Table(label, named, lines, bool(header.names), tuple(notes), skipped)


def _with_formulas(column: Column, formulas: dict[int, str], lines: Ints) -> Column:
    """A formula that was never calculated is a bad cell, and not an empty one."""
    rows = np.flatnonzero(np.isin(lines, list(formulas))).tolist() if formulas else []
    if not rows:
        return column
    bad = dict(sorted([*column.bad.items(), *((row, formulas[lines[row]]) for row in rows)]))
    return replace(column, bad=bad, remedy=f"Its formulas have no saved values. {RECALCULATE}")


def _doubts(columns: tuple[Column, ...], lines: np.ndarray) -> list[str]:
    """A first or last row that is kept, but may not be a measurement."""
    numeric, last = (
        [column for column in columns if column.numeric and not column.logical],
        len(lines) - 1,
    )
    odd = {row for column in numeric for row in (0, last) if row in column.bad}
    sums = [
        np.isclose(c.values[-1], _sum(c.values[:-1]), _TOTAL_RTOL, 0) and c.values[-1] != 0
        for c in numeric
    ]
    if last > _CHANCE_ROWS and 2 * sum(sums) > len(sums):
        odd.add(last)
    return [
        f"Line {lines[row]} looks like a label or a total. If it is no measurement, use "
        "--exclude-rows."
        for row in sorted(odd)
    ]


def _sum(values: Floats) -> float:
    """As np.nansum, which copies its input even where nothing is missing."""
    with np.errstate(over="ignore", invalid="ignore"):
        total = values.sum()
        return float(np.nansum(values) if np.isnan(total) else total)


def _columns_of_cells(
    grid: Grid, rows: np.ndarray, names: Row | None, numeric: list[int], label: str
) -> list[pl.Series]:
    """Refuses a row whose cells could have slipped into the wrong columns."""
    body = grid.rows.gather(rows)
    lengths = body.list.len().to_numpy()
    usual = int(np.bincount(lengths).argmax())
    width = max(len(names or []), usual if names is None else 0)
    cells = [body.list.get(i, null_on_oob=True) for i in range(max(width, int(lengths.max())))]
    filled = [(text.str.strip_chars() != "").fill_null(False).to_numpy() for text in cells[width:]]
    wrong = np.any(filled, axis=0) if filled else np.zeros(len(rows), dtype=bool)
    if names is not None and usual == width + 1 and wrong.all() and _counts_rows(cells[0]):
        return cells[1:]  # R writes row names without a name above them
    least = usual if grid.loose else numeric[-1] + 1
    wrong |= (lengths < least) & (body.list.join("").str.strip_chars() != "").to_numpy()
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"{label}, line {grid.lines[rows[row]]} has {lengths[row]} cells, where the "
            f"{'other rows have' if names is None else 'header has'} {width}. Mend that line; "
            "or, if the table was misjudged, set --skip-rows, --delimiter or --decimal."
        )
    return cells[:width]


def _counts_rows(text: pl.Series) -> bool:
    numbers = text.str.strip_chars().cast(pl.Int64, strict=False)
    return numbers.to_list() == list(range(1, len(text) + 1))


def _is_padding(column: Column, first: bool) -> bool:
    """An empty column without a name, or the unnamed row index that pandas and R write."""
    if column.name not in ("", "Unnamed: 0"):
        return False
    if not column.bad and np.isnan(column.values).all():
        return True
    return (
        first
        and not column.logical
        and bool(
            len(np.unique(column.values)) == len(column.values) and np.all(column.values % 1 == 0)
        )
    )
