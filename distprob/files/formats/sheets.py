"""What all workbooks share: choosing a sheet, and turning its values into a grid of text."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, repeat

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.files.formats.side_tables import find_side_tables, joined_table_notes, side_table_note
from distprob.files.table import ReadOptions, Table
from distprob.files.text.columns import RECALCULATE, find_table
from distprob.files.text.grid import Formulas, Grid, Row
from distprob.files.text.iso import iso_text
from distprob.files.text.numerals import has_number
from distprob.files.text.stacked_tables import CHOOSE, find_tables, with_tables_noted
from distprob.support import sizes
from distprob.support.names import plain, position

_MOVE = "Put each on a sheet of its own, or use --skip-rows and --exclude-rows."

SheetValues = Iterable[Sequence[object]]  # row by row, with None for an empty cell


@dataclass(frozen=True)
class Unsaved:
    """A formula whose value was never calculated."""

    formula: str


def check_cells(count: int) -> None:
    """Refuse a sheet that has so many cells, if that is past the limit."""
    sizes.check("Cells in the sheet", count, sizes.SHEET_CELLS, "Save the data as Parquet.")


def workbook_table(
    titles: Sequence[str], values_of: Callable[[int], SheetValues], label: str, options: ReadOptions
) -> Table:
    """Return the table on the chosen sheet, or else on the only sheet that can be meant.

    `values_of` gives the values of a sheet from its index in `titles`.
    """
    remedy = CHOOSE if len(titles) == 1 else _MOVE
    if options.sheet is not None:
        if len(titles) == 1 and str(options.sheet) != titles[0]:
            numbered = _numbered_table(values_of(0), label, options)
            if numbered is not None:
                return numbered
        index = position(options.sheet, titles, "sheet")
        return _sheet_table(values_of(index), label, options, remedy)
    if not titles:
        raise InputError(f"{label} has no sheets. Check what was saved.")

    tables = {}
    errors = []
    for index, title in enumerate(titles):
        try:
            tables[title] = _sheet_table(values_of(index), label, options, remedy)
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    return _table_with_wanted_names(tables, label, options)


def _table_with_wanted_names(tables: dict[str, Table], label: str, options: ReadOptions) -> Table:
    """Return the one table that has the most of the names asked for. A tie is refused."""
    wanted = {plain(name) for name in options.wanted}
    hits = {}
    for title, table in tables.items():
        names = {plain(column.name) for column in table.columns}
        hits[title] = len(names & wanted)
    most_hits = max(hits.values())
    best_titles = [title for title in tables if hits[title] == most_hits]
    if len(best_titles) > 1:
        raise InputError(
            f"{label} has data on the sheets {listing(best_titles)}. Choose one with --sheet."
        )
    return tables[best_titles[0]]


def _numbered_table(values: SheetValues, label: str, options: ReadOptions) -> Table | None:
    """Return the table that `sheet` counts, if the sheet has several, one below another."""
    values = list(_within_limit(values))
    rows, _ = _as_text(values, options)
    tables = find_tables(_as_lines(rows, options))
    numbers = [str(index + 1) for index in range(len(tables))]
    if len(tables) < 2 or str(options.sheet) not in numbers:
        return None
    index = numbers.index(str(options.sheet))
    if index > 0:
        options = replace(options, skip_rows=tables[index - 1].last)
    return _sheet_table(values[: tables[index].last], label, options, CHOOSE)


def _within_limit(values: SheetValues) -> SheetValues:
    cells = 0
    for row in values:
        cells += max(len(row), 1)
        check_cells(cells)
        yield row


def _as_lines(rows: list[Row], options: ReadOptions) -> pl.Series:
    """Return the rows as lines of text, each at its place on the sheet."""
    skipped = ["" for _ in range(options.skip_rows)]
    return pl.Series(skipped + ["\t".join(cells).strip() for cells in rows], dtype=pl.String)


def _sheet_table(values: SheetValues, label: str, options: ReadOptions, remedy: str) -> Table:
    """Find the table on one sheet, leaving out any other table beside it.

    `remedy` says how to choose among tables that stand one below another.
    """
    rows, unsaved = _as_text(values, options)
    side_tables = find_side_tables(rows, options)
    notes = [side_table_note(columns) for columns in side_tables]
    notes = notes or joined_table_notes(rows, options)
    if side_tables:
        dropped = {column for columns in side_tables for column in columns}
        kept = [column for column in range(len(rows[0])) if column not in dropped]
        rows = [[cells[column] for column in kept] for cells in rows]
        unsaved = {new: unsaved[old] for new, old in enumerate(kept) if old in unsaved}

    grid = Grid(
        rows=pl.Series(rows, dtype=pl.List(pl.String)),
        lines=np.arange(len(rows)) + options.skip_rows + 1,
        blank=np.array([not "".join(cells).strip() for cells in rows], dtype=bool),
        notes=tuple(notes),
        unsaved=unsaved,
    )
    if unsaved and not any(map(has_number, rows)):
        raise InputError(f"{label} holds only formulas that have no saved values. {RECALCULATE}")
    table = find_table(grid, label, options)
    return with_tables_noted(table, find_tables(_as_lines(rows, options)), remedy)


def _as_text(values: SheetValues, options: ReadOptions) -> tuple[list[Row], Formulas]:
    """Return the rows as text, all of one width, and the formulas that have no saved value."""
    rows: list[Row] = []
    unsaved: Formulas = {}
    width = 0
    for line, row_values in islice(enumerate(values, 1), options.skip_rows, None):
        rows.append([_cell_text(value, options) for value in row_values])
        for column, value in enumerate(row_values):
            if isinstance(value, Unsaved):
                unsaved.setdefault(column, {})[line] = value.formula
        width = max(width, len(row_values))
        check_cells(len(rows) * width)

    for cells in rows:
        cells.extend(repeat("", width - len(cells)))
    return rows, unsaved


def _cell_text(value: object, options: ReadOptions) -> str:
    """Return a value as text that is read back as the same value."""
    if isinstance(value, Unsaved):
        return ""
    if not isinstance(value, float):
        return iso_text(value) or ""
    if value.is_integer():
        return f"{value:.0f}"

    digits = repr(value)
    if "e" not in digits:
        digits += "e0"  # an exponent keeps a stored 1.234 from being read as thousands
    # The option is meant for numbers that are stored as text, but it is applied to every cell.
    return digits.replace(".", options.decimal or ".")
