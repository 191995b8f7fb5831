"""Finding the table in a grid of cells: where its data start and stop, and its columns."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from distprob import sizes
from distprob.errors import InputError, listing
from distprob.files.cells import MISSING, SHEET_ERROR, is_number, parse_columns
from distprob.files.grid import NEARBY, PREAMBLE, TAIL, Grid, Row, at
from distprob.files.header import find_header, names_asked_for, names_by_number
from distprob.files.table import Column, ReadOptions, Table, positional_name

_TOTAL_RTOL = 1e-6  # a printed total is rounded
_CHANCE_ROWS = 3  # so few rows may add up to the next by chance
_SUMMARY = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum(?:me)?|mean|average|avg|median|min(?:imum)?|max(?:imum)?"
    r"|count|st\.?d?\.? ?dev\.?|std|sd|variance|mittelwert|gesamt) ?:?"
)
_SPOILT = re.compile(r"(?i)[-+]?inf(?:inity)?$|[-+<>]?\d*[./]\d|\S+ [-+<>]?\d+[.,]\d")
_STAMP = re.compile(r"\d+[-:./]\d+")


def find_table(grid: Grid, label: str, options: ReadOptions) -> Table:
    """Skip what stands above and below the table, and read its columns."""
    tail: dict[int, Row] = {}
    if len(grid.rows):
        widest = int(grid.rows.list.len().to_numpy().max())
        sizes.check(f"Columns in {label}", widest, sizes.COLUMNS, "Is the table transposed?")
        with_digits = np.flatnonzero(grid.rows.list.join(" ").str.contains(r"\d").to_numpy())
        tail = {int(row): grid.cells(row) for row in with_digits[-TAIL:]}
        tail = {row: cells for row, cells in tail.items() if any(map(is_number, cells))}
    if not tail:
        raise InputError(
            f"{label} has no rows of numbers"
            + (f" after the {options.skip_rows} lines skipped." if options.skip_rows else ".")
            + " Check that it is the right file, and that its export finished."
        )
    body = list(tail.values())[len(tail) // 2 :]
    width = Counter(map(len, body)).most_common(1)[0][0]
    counts = Counter(i for cells in body for i, cell in enumerate(cells) if is_number(cell))
    numeric = sorted(i for i, count in counts.items() if 2 * count > len(body)) or sorted(counts)

    start, notes = _first_data_row(grid, numeric, width, options)
    stop = _past_last_data_row(grid, max(start, *tail), start, numeric, options)
    below = range(stop, min(len(grid.rows), stop + NEARBY))
    if footer := [grid.lines[row] for row in below if any(grid.cells(row))]:
        notes.append(
            f"Below the table, line(s) {listing(footer)} were left out as remarks or totals."
        )
    header = find_header(grid, start, numeric, width, options)
    rows = np.arange(start, stop)
    # In a table of one column, an empty line is that column's missing value.
    rows = rows[~grid.blank[rows]] if width > 1 else rows
    cells = _columns_of_cells(grid, rows, header.names, numeric, label)
    names = at(header.names or [], list(range(len(cells))))
    columns = parse_columns(names, cells, options, grid.usual_mark)
    columns = [replace(column, unit=header.units.get(i, "")) for i, column in enumerate(columns)]
    kept = [
        c for i, c in enumerate(columns) if not _is_padding(c, first=i == 0 and bool(header.names))
    ]
    named = tuple(replace(c, name=c.name or positional_name(i)) for i, c in enumerate(kept))
    lines = grid.lines[rows]
    passed = [
        int(line)
        for line in (*grid.lines[grid.blank], *grid.remarks)
        if lines[0] < line < lines[-1]
    ]
    skipped = tuple(sorted(set(passed) - set(lines.tolist()))) if passed else ()
    notes += [*header.notes, *_doubts(named, lines)]
    return Table(label, named, lines, bool(header.names), tuple(notes), skipped)


def _first_data_row(
    grid: Grid, numeric: list[int], width: int, options: ReadOptions
) -> tuple[int, list[str]]:
    """The first clean row, or the spoilt rows just above it: those are errors, never headers."""
    absent = MISSING | {token.lower() for token in options.missing}

    def is_clean(cells: Row) -> bool:
        return all(map(is_number, at(cells, numeric))) and (not grid.loose or len(cells) == width)

    def is_data(cells: Row, clean: Row) -> bool:
        own = at(cells, numeric)
        if grid.loose and len(cells) != width:
            return all(is_number(cell) or cell.lower() in absent for cell in cells)
        if any(is_number(cell) or SHEET_ERROR.match(cell) for cell in own):
            return True
        stamped = any(
            _STAMP.match(a) and _STAMP.match(b) for a, b in zip(cells, clean, strict=False)
        )
        worded = (
            len(numeric) == 1 and len(cells) == width and re.search(r"(?:^|\s)[-+<>]?\d", own[0])
        )
        spoilt = stamped or worded or all(_SPOILT.match(cell) for cell in own)
        return bool(spoilt) or all(cell.lower() in absent - {"-", "--"} for cell in own)

    head = [grid.cells(row) for row in range(min(len(grid.rows), PREAMBLE))]
    # Export details can hold numbers too. The table starts below the row with the names asked for.
    hits = [names_asked_for(cells, options) * (len(cells) >= width - 1) for cells in head[:-1]]
    top = hits.index(max(hits)) + 1 if any(hits) else 0
    numbered = [row for row in range(top, len(head)) if any(map(is_number, at(head[row], numeric)))]
    start = next((row for row in numbered if is_clean(head[row])), numbered[0] if numbered else 0)
    clean = head[start]
    for row in reversed(range(start)):
        if any(head[row]):
            if row < top or not is_data(head[row], clean):
                return start, []
            start = row
    # Nothing but data-like rows above: the first may still be a header with numbers for names.
    below = [at(cells, numeric) for cells in head[start + 1 :] if is_clean(cells)]
    if (
        (not options.matrix or names_asked_for(head[start], options))
        and below
        and names_by_number(at(head[start], numeric), below, options)
    ):
        return start + 1, [f"Line {grid.lines[start]} was read as the header."]
    return start, []


def _past_last_data_row(
    grid: Grid, last: int, start: int, numeric: list[int], options: ReadOptions
) -> int:
    """Leave out closing remarks and rows of totals, but not a last row that is only spoilt."""
    stop = last + 1
    while (
        not options.matrix
        and stop - 1 > start
        and any(map(_SUMMARY.fullmatch, grid.cells(stop - 1)))
    ):
        stop -= 1
    # Where every row carries such a label, it is a value and not a summary.
    if stop <= last and stop - 1 > start:
        return stop
    stop = last + 1
    for row in range(last + 1, min(len(grid.rows), last + PREAMBLE)):
        cells = grid.cells(row)
        if all(at(cells, numeric)) and (not grid.loose or len(cells) == len(grid.cells(last))):
            stop = row + 1
    return stop


def _doubts(columns: tuple[Column, ...], lines: np.ndarray) -> list[str]:
    """A first or last row that is kept, but may not be a measurement."""
    numeric, last = [column for column in columns if column.numeric], len(lines) - 1
    odd = {row for column in numeric for row in (0, last) if row in column.bad}
    sums = [
        np.isclose(c.values[-1], np.nansum(c.values[:-1]), _TOTAL_RTOL, 0) and c.values[-1] != 0
        for c in numeric
    ]
    if last > _CHANCE_ROWS and 2 * sum(sums) > len(sums):
        odd.add(last)
    return [
        f"Line {lines[row]} looks like a label or a total. If it is no measurement, use "
        "--exclude-rows."
        for row in sorted(odd)
    ]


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
    return first and bool(
        len(np.unique(column.values)) == len(column.values) and np.all(column.values % 1 == 0)
    )
