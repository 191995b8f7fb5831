"""Finding the table in a grid of cells: its header, and where its data start and stop."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain

import numpy as np

from distprob.errors import InputError
from distprob.files.table import ReadOptions
from distprob.files.text import campbell
from distprob.files.text.cells import MISSING, SHEET_ERROR, is_number
from distprob.files.text.cutoff import ends_cut_short
from distprob.files.text.grid import NEARBY, PREAMBLE, TAIL, Grid, Row, at
from distprob.files.text.header import Header, find_header, names_asked_for, names_by_number
from distprob.files.text.words import OVERLOAD
from distprob.support import sizes

_SUMMARY = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum(?:me)?|mean|average|avg|median|min(?:imum)?|max(?:imum)?"
    r"|count|st\.?d?\.? ?dev\.?|std|sd|variance|mittelwert|gesamt) ?:?"
)
_SPOILT = re.compile(r"(?i)[-+]?inf(?:inity)?$|[-+<>]?\d*[./]\d|\S+ [-+<>]?\d+[.,]\d")
_STAMP = re.compile(r"\d+[-:./]\d+")


@dataclass(frozen=True)
class Layout:
    """Where a grid's table is. Its data are the rows from `start` up to `stop`."""

    start: int
    stop: int
    width: int
    numeric: list[int]
    header: Header
    options: ReadOptions  # with the missing values of the file's own kind
    notes: tuple[str, ...] = ()
    cut: bool = False  # the row at `stop` was cut short


def find_layout(grid: Grid, label: str, options: ReadOptions) -> Layout:
    """Skip what stands above and below the table."""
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
    heading = _heading_below_preamble(grid, tail, options)
    body = [cells for row, cells in tail.items() if row > (heading or -1)]
    body = body if heading else body[len(body) // 2 :]
    width = Counter(map(len, body)).most_common(1)[0][0]
    counts = Counter(i for cells in body for i, cell in enumerate(cells) if is_number(cell))
    numeric = sorted(i for i, count in counts.items() if 2 * count > len(body)) or sorted(counts)

    notes: list[str] = []
    if header := campbell.header(grid):
        start, options = campbell.HEADER_ROWS, campbell.with_missing(options)
        if start > max(tail):
            raise InputError(f"{label} has no rows below its header. Check that the logger ran.")
    else:
        start, notes = _first_data_row(grid, heading, numeric, width, options)
        header = find_header(grid, start, numeric, width, options)
    stop = _past_last_data_row(grid, max(start, *tail), start, numeric, options)
    cut = not options.matrix and ends_cut_short(grid, start, stop)
    return Layout(start, stop - cut, width, numeric, header, options, tuple(notes), cut)


def _heading_below_preamble(grid: Grid, tail: dict[int, Row], options: ReadOptions) -> int | None:
    """The last row of words above a table so short that its preamble reaches the file's tail."""

    def usual_numbers(rows: list[Row]) -> int:
        return Counter(sum(map(is_number, cells)) for cells in rows).most_common(1)[0][0]

    worded = {
        row: grid.cells(row) for row in range(min(tail), max(tail))[-PREAMBLE:] if row not in tail
    }
    worded = {row: cells for row, cells in worded.items() if any(cells)}
    if not worded:
        return None
    asked = {row: names_asked_for(cells, options) for row, cells in worded.items()}
    heading = max(asked, key=lambda row: (asked[row], row))
    earlier = (names_asked_for(grid.cells(row), options) for row in range(min(heading, PREAMBLE)))
    rival = max(earlier, default=0)
    above = [cells for row, cells in tail.items() if row < heading]
    below = [cells for row, cells in tail.items() if row > heading]
    numbers = usual_numbers(below)
    if sum(map(bool, worded[heading])) < numbers:
        return None
    if asked[heading] or rival:
        return heading if asked[heading] > rival else None
    settings = 2 * sum(cells[0][:1].isalpha() for cells in above) > len(above)
    return heading if settings and len(below) > 1 and numbers > usual_numbers(above) else None


def _first_data_row(
    grid: Grid, heading: int | None, numeric: list[int], width: int, options: ReadOptions
) -> tuple[int, list[str]]:
    """The first clean row, or the spoilt rows just above it: those are errors, never headers."""
    absent = MISSING | {token.lower() for token in options.missing}

    def is_absent(cell: str) -> bool:
        return cell.lower() in absent or bool(OVERLOAD.match(cell))

    def is_clean(cells: Row) -> bool:
        return all(map(is_number, at(cells, numeric))) and (not grid.loose or len(cells) == width)

    def is_data(cells: Row, clean: Row) -> bool:
        own = at(cells, numeric)
        if grid.loose and len(cells) != width:
            return all(is_number(cell) or is_absent(cell) for cell in cells)
        if any(is_number(cell) or SHEET_ERROR.match(cell) for cell in own):
            return True
        stamped = any(
            _STAMP.match(a) and _STAMP.match(b) for a, b in zip(cells, clean, strict=False)
        )
        worded = (
            len(numeric) == 1 and len(cells) == width and re.search(r"(?:^|\s)[-+<>]?\d", own[0])
        )
        spoilt = stamped or worded or all(_SPOILT.match(cell) for cell in own)
        return bool(spoilt) or all(is_absent(cell) and cell not in ("-", "--") for cell in own)

    first = heading or 0
    head = grid.block(first, PREAMBLE)
    while first + PREAMBLE < len(grid.rows) and not any(
        is_number(cell) for cells in head for cell in at(cells, numeric)
    ):
        first += PREAMBLE - NEARBY  # the overlap keeps a header with its table
        head = grid.block(first, PREAMBLE)
    # Export details can hold numbers too. The table starts below the row with the names asked for.
    hits = [names_asked_for(cells, options) * (len(cells) >= width - 1) for cells in head[:-1]]
    top = hits.index(max(hits)) + 1 if any(hits) else int(bool(heading))
    rows = range(top, len(head))
    numbered = (row for row in rows if any(map(is_number, at(head[row], numeric))))
    start = next(chain((row for row in rows if is_clean(head[row])), numbered), 0)
    clean = head[start]
    for row in reversed(range(start)):
        if any(head[row]):
            if row < top or not is_data(head[row], clean):
                return first + start, []
            start = row
    # Nothing but data-like rows above: the first may still be a header with numbers for names.
    below = [at(cells, numeric) for cells in head[start + 1 :] if is_clean(cells)]
    if (
        not heading
        and (not options.matrix or names_asked_for(head[start], options))
        and below
        and names_by_number(at(head[start], numeric), below, options)
    ):
        return start + 1, [f"Line {grid.lines[start]} was read as the header."]
    return first + start, []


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
