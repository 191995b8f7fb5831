"""What all workbooks share: the choice of a sheet, and its cells as a grid."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.files.table import ReadOptions, Table
from distprob.files.text.cells import is_number
from distprob.files.text.columns import RECALCULATE, find_table
from distprob.files.text.grid import PREAMBLE, Grid, Row
from distprob.files.text.header import names_asked_for
from distprob.files.text.iso import iso_text
from distprob.support import sizes
from distprob.support.names import plain, position

Rows = Iterable[Sequence[object]]


@dataclass(frozen=True)
class Unsaved:
    """A formula whose value was never calculated."""

    formula: str


def check_cells(count: int) -> None:
    sizes.check("Cells in the sheet", count, sizes.SHEET_CELLS, "Save the data as Parquet.")


def workbook_table(
    titles: Sequence[str], rows_of: Callable[[int], Rows], label: str, options: ReadOptions
) -> Table:
    """The chosen sheet, or the only one that can be meant."""
    chosen = (
        range(len(titles)) if options.sheet is None else [position(options.sheet, titles, "sheet")]
    )
    tables, errors = {}, []
    for index in chosen:
        try:
            tables[titles[index]] = _sheet_table(rows_of(index), label, options)
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else InputError(f"{label} has no sheets. Check what was saved.")
    wanted = {plain(name) for name in options.wanted}
    hits = {title: len(wanted & {plain(c.name) for c in t.columns}) for title, t in tables.items()}
    best = [title for title in tables if hits[title] == max(hits.values())]
    if len(best) > 1:
        raise InputError(
            f"{label} has data on the sheets {listing(best)}. Choose one with --sheet."
        )
    return tables[best[0]]


def _sheet_table(values: Rows, label: str, options: ReadOptions) -> Table:
    rows: list[Row] = []
    unsaved: dict[int, dict[int, str]] = {}
    width = 0
    for line, row in islice(enumerate(values, 1), options.skip_rows, None):
        rows.append([_text(value, options) for value in row])
        for index, value in enumerate(row):
            if isinstance(value, Unsaved):
                unsaved.setdefault(index, {})[line] = value.formula
        width = max(width, len(row))
        check_cells(len(rows) * width)
    rows = [row + [""] * (width - len(row)) for row in rows]
    aside = _side_tables(rows, options)
    if aside:
        kept = [i for i in range(width) if not any(i in block for block in aside)]
        rows = [[row[i] for i in kept] for row in rows]
        unsaved = {new: unsaved[old] for new, old in enumerate(kept) if old in unsaved}
    blank = np.array([not "".join(row).strip() for row in rows], dtype=bool)
    lines = np.arange(len(rows)) + options.skip_rows + 1
    grid = Grid(pl.Series(rows, dtype=pl.List(pl.String)), lines, blank, unsaved=unsaved)
    if unsaved and not any(is_number(cell) for row in rows for cell in row):
        raise InputError(f"{label} holds only formulas that have no saved values. {RECALCULATE}")
    notes = tuple(
        f"Columns {_letters(block[0])} to {_letters(block[-1])} hold another table, which was left "
        "out."
        for block in aside
    )
    return find_table(replace(grid, notes=notes), label, options)


def _text(value: object, options: ReadOptions) -> str:
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    if isinstance(value, float):
        # A trailing exponent keeps a stored 1.234 from reading as thousands; and the mark
        # follows the option, which is meant for numbers stored as text.
        digits = repr(value) if "e" in repr(value) else f"{value!r}e0"
        return digits.replace(".", options.decimal or ".")
    return "" if isinstance(value, Unsaved) else iso_text(value) or ""


def _side_tables(rows: list[Row], options: ReadOptions) -> list[range]:
    """Blocks of columns, beyond an empty one, whose numbers do not keep step with the table's."""
    used = [any(cell.strip() for cell in column) for column in zip(*rows, strict=True)]
    edges = np.flatnonzero(np.diff([False, *used, False])).tolist()
    blocks = [range(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    if len(blocks) < 2 or options.matrix:
        return []
    numbered, asked = {}, {}
    for block in blocks:
        part = [row[block.start : block.stop] for row in rows]
        numbered[block] = [i for i, cells in enumerate(part) if any(map(is_number, cells))]
        asked[block] = max(names_asked_for(cells, options) for cells in part[:PREAMBLE])
    main = numbered[max(blocks, key=lambda b: (asked[b] * bool(numbered[b]), len(numbered[b])))]
    return [
        block
        for block in blocks
        if (own := numbered[block])
        and not asked[block]
        and 2 * len(set(own) & set(main)) <= max(len(own), len(main))
    ]


def _letters(index: int) -> str:
    """A column's name in a spreadsheet program."""
    before, last = divmod(index, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
