"""Finding the table in a grid of cells: its header, its units and its rows of data."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from distprob import sizes
from distprob.arrays import Ints
from distprob.data.cells import MISSING, SHEET_ERROR, is_number, parse_columns
from distprob.data.table import Column, ReadOptions, Table, positional_name
from distprob.errors import InputError
from distprob.problem import plain

_SAMPLE = 200
_PREAMBLE = 1000
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[/°%²³].*|-*|a\.?u\.?|[kMGmunµμc]?(?:s|m|g|V|A|W|N|J|Hz|Pa|bar|[lL]|Ω|[oO]hm|K|Nm)"
    r"|(?i:(?:milli)?(?:sec(?:ond)?|volt|amp(?:ere)?|watt|met(?:er|re)|deg(?:ree)?|count|unit)s?"
    r"|min|h|rad|rpm|psi|ppm|db|deg ?[cf]|[cf]|celsius|kelvin)"
)
_SUMMARY = re.compile(r"(?i)\s*(?:grand |sub)?(?:totals?|sum|mean|average|avg)\s*:?\s*")

Row = list[str]


@dataclass(frozen=True)
class Grid:
    """Rows of text cells, each with its line. `remarks` are comment lines, by line."""

    rows: pl.Series
    lines: Ints
    blank: np.ndarray  # lines with nothing on them, not even delimiters
    remarks: dict[int, Row] = field(default_factory=dict)
    loose: bool = False  # cells are separated by blanks, so none can be empty
    usual_mark: str | None = None


def find_table(grid: Grid, label: str, options: ReadOptions) -> Table:
    """Skip what stands above and below the table, and read its columns."""
    if len(grid.rows):
        widest = int(grid.rows.list.len().to_numpy().max())
        sizes.check(f"Columns in {label}", widest, sizes.COLUMNS, "Is the table transposed?")
    with_digits = np.flatnonzero(grid.rows.list.join(" ").str.contains(r"\d").to_numpy())
    tail = {int(row): _cells(grid, row) for row in with_digits[-_SAMPLE:]}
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
    stop = _past_last_data_row(grid, max(tail), start, numeric, notes)
    names, units = _header(grid, start, numeric, width, options)
    rows = np.arange(start, stop)
    # In a table of one column, an empty line is that column's missing value.
    skipped = rows[grid.blank[rows]] if width > 1 else rows[:0]
    rows = np.setdiff1d(rows, skipped, assume_unique=True)
    cells = _columns_of_cells(grid, rows, names, numeric, label)
    labels = [(names or [])[i : i + 1] for i in range(len(cells))]
    columns = parse_columns(
        [name[0] if name else "" for name in labels], cells, options, grid.usual_mark
    )
    columns = [replace(column, unit=units.get(i, "")) for i, column in enumerate(columns)]
    kept = [c for i, c in enumerate(columns) if not _is_padding(c, first=i == 0 and bool(names))]
    named = [replace(c, name=c.name or positional_name(i)) for i, c in enumerate(kept)]
    gaps = tuple(grid.lines[skipped].tolist())
    return Table(label, tuple(named), grid.lines[rows], bool(names), tuple(notes), gaps)


def _cells(grid: Grid, row: int) -> Row:
    return [" ".join(cell.split()) for cell in grid.rows[int(row)]]


def _at(cells: Row, columns: list[int]) -> Row:
    return [cells[i] if i < len(cells) else "" for i in columns]


def _first_data_row(
    grid: Grid, numeric: list[int], width: int, options: ReadOptions
) -> tuple[int, list[str]]:
    """The first clean row, or the spoilt rows just above it: those are errors, never headers."""
    absent = MISSING | {token.lower() for token in options.missing}

    def is_clean(cells: Row) -> bool:
        return all(map(is_number, _at(cells, numeric))) and (not grid.loose or len(cells) == width)

    def is_data(cells: Row) -> bool:
        own = _at(cells, numeric)
        if grid.loose and len(cells) != width:
            return all(is_number(cell) or cell.lower() in absent for cell in cells)
        if any(is_number(cell) or SHEET_ERROR.match(cell) for cell in own):
            return True
        spoilt = len(numeric) == 1 and re.search(r"(?:^|\s)[-+<>]?\d", own[0]) is not None
        return spoilt or all(cell.lower() in absent - {"-", "--"} for cell in own)

    head = [_cells(grid, row) for row in range(min(len(grid.rows), _PREAMBLE))]
    some = (row for row, cells in enumerate(head) if any(map(is_number, _at(cells, numeric))))
    start = next((row for row, cells in enumerate(head) if is_clean(cells)), next(some, 0))
    for row in reversed(range(start)):
        if any(head[row]):
            if not is_data(head[row]):
                return start, []
            start = row
    # Nothing but data-like rows above: the first may still be a header with numbers for names.
    below = [_at(cells, numeric) for cells in head[start + 1 :] if is_clean(cells)]
    if not options.matrix and below and _names_by_number(_at(head[start], numeric), below, options):
        return start + 1, [f"Line {grid.lines[start]} was read as the header."]
    return start, []


def _names_by_number(cells: Row, below: list[Row], options: ReadOptions) -> bool:
    """A header such as `time,1,2`, or the `0,1,2` that pandas writes."""
    words = [cell for cell in cells if not is_number(cell)]
    wanted = {plain(name) for name in options.wanted}
    if any(plain(word) in wanted for word in words):
        return True
    numbers = [cell for cell in cells if is_number(cell)]
    if any(re.search(r"\s\d", word) or word.lower() in MISSING - {""} for word in words):
        return False
    if not all(cell.isdecimal() and len(cell) < 9 for cell in numbers):
        return False
    counting = bool(np.all(np.diff([int(cell) for cell in numbers]) == 1))
    if any(words):
        return counting
    fractions = all(
        not row[i].lstrip("-").isdecimal() for row in below for i in range(len(words), len(cells))
    )
    return counting and numbers[0] == "0" and len(numbers) > 1 and fractions


def _past_last_data_row(
    grid: Grid, last: int, start: int, numeric: list[int], notes: list[str]
) -> int:
    """Leave out closing remarks and a row of totals, but not a last row that is only spoilt."""
    stop = last + 1
    while stop - 1 > start and any(_SUMMARY.fullmatch(cell) for cell in _cells(grid, stop - 1)):
        stop -= 1
        notes.append(f"Line {grid.lines[stop]} sums up the table, and was left out.")
    if stop <= last:
        return stop
    for row in range(last + 1, min(len(grid.rows), last + _PREAMBLE)):
        cells = _cells(grid, row)
        if all(_at(cells, numeric)) and (not grid.loose or len(cells) == len(_cells(grid, last))):
            stop = row + 1
    return stop


def _header(
    grid: Grid, start: int, numeric: list[int], width: int, options: ReadOptions
) -> tuple[Row | None, dict[int, str]]:
    """The names and the units, from the last rows above the data."""
    above = {int(grid.lines[row]): _cells(grid, row) for row in range(max(0, start - 20), start)}
    # A comment counts as the header only where nothing else can be.
    remarks = {line: cells for line, cells in grid.remarks.items() if line < grid.lines[start]}
    for source in (above, above | remarks):
        rows = [[cell.strip() for cell in source[line]] for line in sorted(source, reverse=True)]
        rows = [
            _without_label(cells, width) if grid.loose else cells for cells in rows if any(cells)
        ]
        rows = [
            cells
            for cells in rows
            if not re.fullmatch(r"[-=_:+| ]*[-=_]{3}[-=_:+| ]*", "".join(cells))
        ][:3]
        rows = [cells for cells in rows if not grid.loose or len(cells) == width]
        index = _names_row(rows, numeric, options)
        if index is not None:
            units = rows[index - 1] if index else []
            return rows[index], {i: unit.strip("[]()-") for i, unit in enumerate(units)}
    return None, {}


def _without_label(cells: Row, width: int) -> Row:
    """`Data: y x` names two columns, and so does `t [s] v [V]`."""
    if len(cells) == width + 1 and cells[0].endswith(":"):
        return cells[1:]
    joined = re.findall(r"\S+(?: [\[(]\S*[\])])?", " ".join(cells))
    return joined if len(cells) != width else cells


def _names_row(rows: list[Row], numeric: list[int], options: ReadOptions) -> int | None:
    """Which of the rows above the data, counted upward, holds the names."""
    wanted = {plain(name) for name in options.wanted if not name.strip().isdecimal()}
    hits = [len(wanted & {plain(cell) for cell in cells}) for cells in rows]
    full = [
        sum(map(bool, _at(cells, numeric))) >= max(len(numeric) - 1, min(2, len(numeric)))
        for cells in rows
    ]
    if any(hits):
        return hits.index(max(hits))
    if len(rows) > 1 and full[1]:
        below, upper = _at(rows[0], numeric), _at(rows[1], numeric)
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in below)
        distinct = len(set(upper)) == len(upper) and not upper[0].endswith(":")
        if distinct and (2 * units > len(below) or len(set(below)) < len(below)):
            return 1
    if rows and (full[0] or sum(map(bool, rows[0])) > 1):
        return 0
    return 0 if rows and len(rows[0]) > 1 and not rows[0][0] and len(numeric) <= 2 else None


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
            f"{'other rows have' if names is None else 'header has'} {width}. Mend that line; or, if "
            "the table was misjudged, set --skip-rows, --delimiter or --decimal."
        )
    return cells[:width]


def _counts_rows(text: pl.Series) -> bool:
    return bool(
        (
            text.str.strip_chars().cast(pl.Int64, strict=False)
            == pl.int_range(1, len(text) + 1, eager=True)
        )
        .fill_null(False)
        .all()
    )


def _is_padding(column: Column, first: bool) -> bool:
    """An empty column without a name, or the unnamed row index that pandas and R write."""
    if column.name not in ("", "Unnamed: 0"):
        return False
    if not column.bad and np.isnan(column.values).all():
        return True
    return first and bool(np.all(np.diff(column.values) > 0) and np.all(column.values % 1 == 0))
