"""Finding where the data start, below any titles, settings and header."""

import re
from collections import Counter
from dataclasses import dataclass

from distprob.files.table import ReadOptions, file_notice
from distprob.files.text.grid import NEARBY, PREAMBLE, Grid, Row, cells_at
from distprob.files.text.header import is_header_with_numbers, names_asked_for
from distprob.files.text.missing_values import MISSING
from distprob.files.text.numerals import has_number, is_censored, is_number
from distprob.files.text.words import OVERLOAD, SHEET_ERROR
from distprob.results.notice import Notice

# The start of a cell that was meant as a number, such as inf, 1.0V or "about 1.5".
_SPOILT_NUMBER = re.compile(r"(?i)[-+]?inf(?:inity)?$|[-+<>]?\d*[./]\d|\S+ [-+<>]?\d+[.,]\d")
_NUMBER_AMONG_WORDS = re.compile(r"(?:^|\s)[-+<>]?\d")  # as in "about 3"
_STAMP = re.compile(r"\d+[-:./]\d+")  # the start of a date or a time
_NO_UNIT = ("-", "--")  # above the data, these mean "no unit" rather than a missing value


@dataclass(frozen=True)
class DataShape:
    """What a row of the table looks like, as judged from the end of the file."""

    width: int  # the usual number of cells
    numeric_columns: list[int]  # the columns that hold numbers, in rising order
    blank_separated: bool  # then a row of another width has its cells in unknown columns

    def numeric_cells(self, cells: Row) -> Row:
        """Return the cells of a row that should be numbers."""
        return cells_at(cells, self.numeric_columns)

    def is_misaligned(self, cells: Row) -> bool:
        """Return whether a row's cells cannot be assigned to columns."""
        return self.blank_separated and len(cells) != self.width

    def is_clean(self, cells: Row) -> bool:
        """Return whether a row has a number in every numeric column."""
        return all(map(is_number, self.numeric_cells(cells))) and not self.is_misaligned(cells)


def heading_within_tail(grid: Grid, tail: dict[int, Row], options: ReadOptions) -> int | None:
    """Return the row that heads a table so short that its preamble reaches into the `tail`.

    `tail` holds the file's last rows with numbers. The heading is a row of words among them. The
    result is None in the usual case, where all of the tail belongs to the table.
    """
    between = range(min(tail), max(tail))[-PREAMBLE:]
    word_rows = [row for row in between if row not in tail and any(grid.cells(row))]
    if not word_rows:
        return None
    hits = {row: names_asked_for(grid.cells(row), options) for row in word_rows}
    heading = max(word_rows, key=lambda row: (hits[row], row))

    above = [cells for row, cells in tail.items() if row < heading]
    below = [cells for row, cells in tail.items() if row > heading]
    numbers_per_row = _usual_count_of_numbers(below)
    words_in_heading = sum(map(bool, grid.cells(heading)))
    if words_in_heading < numbers_per_row:
        return None

    # If any row has names that were asked for, those decide.
    earlier_rows = range(min(heading, PREAMBLE))
    rival_hits = max((names_asked_for(grid.cells(row), options) for row in earlier_rows), default=0)
    if hits[heading] > rival_hits:
        return heading
    if rival_hits:
        return None

    # Otherwise the rows above must look like settings: each a word, with fewer numbers than data.
    starting_with_word = sum(cells[0][:1].isalpha() for cells in above)
    are_settings = 2 * starting_with_word > len(above)
    if are_settings and len(below) > 1 and numbers_per_row > _usual_count_of_numbers(above):
        return heading
    return None


def _usual_count_of_numbers(rows: list[Row]) -> int:
    counts = Counter(sum(map(is_number, cells)) for cells in rows)
    return max(counts, key=counts.__getitem__)


def first_data_row(
    grid: Grid, heading: int | None, shape: DataShape, options: ReadOptions
) -> tuple[int, tuple[Notice, ...]]:
    """Return the row at which the data start, and a note if a row with numbers became the header.

    The data start at the first clean row, or at the spoilt rows just above it. Those must be
    reported as errors later, and never be taken for a header. `heading` is the row that
    `heading_within_tail` found, if any.
    """
    search_from = 0 if heading is None else heading
    block_start, block = _first_block_with_numbers(grid, search_from, shape)

    # These three are counted from the start of the block.
    first_allowed = _row_below_names(block, shape, options)
    if first_allowed is None:
        first_allowed = 0 if heading is None else 1  # the heading itself is not data
    first_clean = _first_clean_row(block, first_allowed, shape)
    first_data = _top_of_spoilt_rows(block, first_clean, first_allowed, shape, options)

    # If nothing stands above the data, their first row may be a header with numbers for names.
    grid_row = block_start + first_data
    nothing_above = heading is None and not any(any(cells) for cells in block[:first_data])
    if nothing_above and _starts_with_header(block[first_data:], shape, options):
        note = file_notice(f"Line {grid.lines[grid_row]} was read as the header.")
        return grid_row + 1, (note,)
    return grid_row, ()


def _first_block_with_numbers(grid: Grid, start: int, shape: DataShape) -> tuple[int, list[Row]]:
    """Return the first row and the cells of the first block that has numbers where data would.

    The search begins at the row `start`, and ends with the last block at the latest.
    """
    while True:
        block = grid.block(start, PREAMBLE)
        is_last = start + PREAMBLE >= len(grid.rows)
        if is_last or any(has_number(shape.numeric_cells(cells)) for cells in block):
            return start, block
        start += PREAMBLE - NEARBY  # the overlap keeps a header with its table


def _row_below_names(block: list[Row], shape: DataShape, options: ReadOptions) -> int | None:
    """Return the row below the one with the most names asked for, or None if none has any.

    Export details can hold numbers too, so the table is taken to start no earlier than this.
    """
    row_below = None
    most_hits = 0
    for row, cells in enumerate(block[:-1]):
        hits = names_asked_for(cells, options)
        is_wide_enough = len(cells) >= shape.width - 1
        is_equation = shape.blank_separated and "=" in cells
        if is_wide_enough and hits > most_hits and not is_equation:
            row_below = row + 1
            most_hits = hits
    return row_below


def _first_clean_row(block: list[Row], first_allowed: int, shape: DataShape) -> int:
    """Return the first allowed row that is clean, or else the first with a number, or else 0."""
    rows = range(first_allowed, len(block))
    for row in rows:
        if shape.is_clean(block[row]):
            return row
    for row in rows:
        if has_number(shape.numeric_cells(block[row])):
            return row
    return 0


def _top_of_spoilt_rows(
    block: list[Row], first_clean: int, first_allowed: int, shape: DataShape, options: ReadOptions
) -> int:
    """Return the highest of the spoilt rows just above `first_clean`, or else that row itself.

    Empty rows among them are passed over.
    """
    top = first_clean
    for row in reversed(range(first_allowed, first_clean)):
        if not any(block[row]):
            continue
        if not _is_spoilt_data(block[row], block[first_clean], shape, options):
            break
        top = row
    return top


def _is_spoilt_data(cells: Row, clean_cells: Row, shape: DataShape, options: ReadOptions) -> bool:
    """Return whether a row above the first clean one is data, though it lacks some numbers."""
    if shape.is_misaligned(cells):
        return all(is_number(cell) or _is_missing(cell, options) for cell in cells)

    readings = shape.numeric_cells(cells)
    if any(is_number(cell) or SHEET_ERROR.match(cell) for cell in readings):
        return True
    for cell, clean_cell in zip(cells, clean_cells, strict=False):
        if _STAMP.match(cell) and _STAMP.match(clean_cell):
            return True
    is_only_reading = len(readings) == 1 and len(cells) == shape.width
    if is_only_reading and _NUMBER_AMONG_WORDS.search(readings[0]):
        return True
    if all(_SPOILT_NUMBER.match(cell) or is_censored(cell) for cell in readings):
        return True
    return all(_is_missing(cell, options) and cell not in _NO_UNIT for cell in readings)


def _is_missing(cell: str, options: ReadOptions) -> bool:
    declared = [token.lower() for token in options.missing]
    return cell.lower() in MISSING or cell.lower() in declared or bool(OVERLOAD.match(cell))


def _starts_with_header(rows: list[Row], shape: DataShape, options: ReadOptions) -> bool:
    """Return whether the first of these rows, which all look like data, is in fact the header."""
    first = rows[0]
    if options.matrix and not names_asked_for(first, options):
        return False
    below = [shape.numeric_cells(cells) for cells in rows[1:] if shape.is_clean(cells)]
    if not below:
        return False
    return is_header_with_numbers(shape.numeric_cells(first), below, options)
