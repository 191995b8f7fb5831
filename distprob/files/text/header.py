"""Finding which rows above the data hold the names and the units."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from distprob.files.table import ReadOptions, file_notice
from distprob.files.text.grid import NEARBY, Grid, Row, cells_at
from distprob.files.text.missing_values import MISSING
from distprob.files.text.numerals import is_number
from distprob.results.notice import Notice
from distprob.support.names import plain

# A cell that looks like a unit.
_UNIT = re.compile(
    r"[\[(].*[\])]"  # anything in brackets
    r"|.*[/°%²³].*"  # anything with a sign that is typical of units
    r"|-*|a\.?u\.?"  # no unit, or arbitrary units
    r"|[kMGmunµμc]?(?:s|m|g|V|A|W|N|J|Hz|Pa|bar|[lL]|Ω|[oO]hm|K|Nm)"  # a symbol, with its prefix
    r"|(?i:(?:milli)?(?:sec(?:ond)?|volt|amp(?:ere)?|watt|met(?:er|re)|deg(?:ree)?|count|unit)s?"
    r"|min|h|rad|rpm|psi|ppm|db|deg ?[cf]|[cf]|celsius|kelvin)"
)
_RULE = re.compile(r"[-=_:+| ]*[-=_]{3}[-=_:+| ]*")  # a line that underlines the header
_NAME_WITH_UNIT = re.compile(r"\S+(?: [\[(]\S*[\])])?")  # "t" or "t [s]"
_WORD_STARTING_WITH_DIGIT = re.compile(r"(?:^|\s)\d")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_HEADER_ROWS = 3  # the names, the units and one more line between them and the data
_LABEL_DIGITS = 9  # a number this long is a time stamp or an id, not a column's label


@dataclass(frozen=True)
class Header:
    """What stands above the data. `names` is None if the table has no header."""

    names: Row | None = None
    units: dict[int, str] = field(default_factory=dict)  # by the index of the column
    notes: tuple[Notice, ...] = ()
    bookkeeping: tuple[str, ...] = ()  # the columns that the format says are no measurements


@dataclass(frozen=True)
class _Candidate:
    """A line above the data that may hold names or units."""

    line: int
    cells: Row


def find_header(
    grid: Grid, start: int, numeric_columns: list[int], width: int, options: ReadOptions
) -> Header:
    """Find the header in the last rows above `start`, the first row of data.

    The grid's remarks, such as comments, count only if the ordinary rows give no header.
    """
    nearby_rows = range(max(0, start - NEARBY), start)
    ordinary = {int(grid.lines[row]): grid.cells(row) for row in nearby_rows}
    first_data_line = grid.lines[start]
    remarks = {line: cells for line, cells in grid.remarks.items() if line < first_data_line}

    for cells_by_line in (ordinary, ordinary | remarks):
        candidates = _nearest_candidates(cells_by_line)
        if grid.blank_separated:
            candidates = _of_matching_width(candidates, grid, start, width)
        rows = [candidate.cells for candidate in candidates]
        index = _index_of_names(rows, numeric_columns, options)
        if index is not None:
            return _build_header(rows[index], candidates[:index], numeric_columns)
    return Header()


def _nearest_candidates(cells_by_line: dict[int, Row]) -> list[_Candidate]:
    """Return the last few lines that are neither empty nor a rule, from the bottom upwards."""
    candidates = []
    for line in sorted(cells_by_line, reverse=True):
        cells = [cell.strip() for cell in cells_by_line[line]]
        if any(cells) and not _RULE.fullmatch("".join(cells)):
            candidates.append(_Candidate(line, cells))
    return candidates[:_HEADER_ROWS]


def _of_matching_width(
    candidates: list[_Candidate], grid: Grid, start: int, width: int
) -> list[_Candidate]:
    """Keep the candidates that have one name for each column.

    Between blanks, that is all that tells a header from a sentence.
    """
    widths = [width]
    if _is_written_by_r(grid, start):
        widths.append(width - 1)
    matching = []
    for candidate in candidates:
        names = _names_between_blanks(candidate.cells, width)
        if len(names) in widths:
            matching.append(_Candidate(candidate.line, names))
    return matching


def _is_written_by_r(grid: Grid, start: int) -> bool:
    """Return whether the file is as R writes it, with row numbers that have no name above them.

    It then has quotes and one line of header, and its first column counts 1, 2, ...
    """
    if not grid.quoted or grid.lines[start] != 2 or grid.cells(start)[:1] != ["1"]:
        return False
    is_only_row = start + 1 >= len(grid.rows)
    return is_only_row or grid.cells(start + 1)[:1] == ["2"]


def _names_between_blanks(words: Row, width: int) -> Row:
    """Return the names in a line with more words than columns.

    `Data: y x` names two columns, and so does `t [s] v [V]`.
    """
    if len(words) <= width:
        return words
    if len(words) == width + 1 and words[0].endswith(":"):
        return words[1:]
    return _NAME_WITH_UNIT.findall(" ".join(words))


def _index_of_names(
    rows: list[Row], numeric_columns: list[int], options: ReadOptions
) -> int | None:
    """Return which of the rows above the data, counted upwards from 0, holds the names."""
    if not rows:
        return None
    guess = None
    if len(rows) > 1 and _are_names_above_units(rows[1], rows[0], numeric_columns):
        guess = 1
    elif _may_be_names(rows[0], numeric_columns):
        guess = 0

    # A name such as s or V can also be a unit, so the names asked for overrule only a worse row.
    hits = [names_asked_for(cells, options) for cells in rows]
    most_hits = max(hits)
    if most_hits and (guess is None or hits[guess] < most_hits):
        return hits.index(most_hits)
    return guess


def _covers_columns(cells: Row, numeric_columns: list[int]) -> bool:
    """Return whether a row has text above each numeric column. Of three or more, one may lack."""
    needed = len(numeric_columns)
    if needed > 2:
        needed -= 1
    return sum(map(bool, cells_at(cells, numeric_columns))) >= needed


def _may_be_names(cells: Row, numeric_columns: list[int]) -> bool:
    """Return whether the row just above the data can be a header, as opposed to a title."""
    has_several_cells = sum(map(bool, cells)) > 1
    # One name is enough beside the unnamed row index that pandas writes.
    follows_row_index = not cells[0] and len(numeric_columns) <= 2
    return _covers_columns(cells, numeric_columns) or has_several_cells or follows_row_index


def _are_names_above_units(upper: Row, lower: Row, numeric_columns: list[int]) -> bool:
    """Return whether the upper row holds distinct names, and the lower one their units.

    The lower row counts as units if it looks like them, or if it repeats itself as names would not.
    """
    if not _covers_columns(upper, numeric_columns):
        return False
    names = cells_at(upper, numeric_columns)
    units = cells_at(lower, numeric_columns)
    is_setting = names[0].endswith(":")
    if is_setting or _has_repeats(names):
        return False
    return _are_units(units) or _has_repeats(units)


def _has_repeats(cells: Row) -> bool:
    return len(set(cells)) < len(cells)


def _are_units(cells: Row) -> bool:
    """Return whether most of the cells look like units."""
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    return 2 * len(units) > len(cells)


def _build_header(names: Row, below_names: list[_Candidate], numeric_columns: list[int]) -> Header:
    """Return the header, given the lines between the names and the data from the bottom upwards.

    The line just below the names gives the units.
    """
    units = {}
    if below_names:
        units = {index: unit.strip("[]()-") for index, unit in enumerate(below_names[-1].cells)}
    notes = []
    for candidate in below_names:
        if not _are_units(cells_at(candidate.cells, numeric_columns)):
            message = f"Line {candidate.line} holds no numbers, and was read as units."
            notes.append(file_notice(message))
    return Header(names, units, tuple(notes))


def names_asked_for(cells: Row, options: ReadOptions) -> int:
    """Count the names in this row that the caller will ask for."""
    if not options.wanted:
        return 0
    words = {plain(cell) for cell in cells if not _PLAIN_NUMBER.fullmatch(cell)}
    return len(words & _plain_names(options.wanted))


@lru_cache(maxsize=1)
def _plain_names(wanted: tuple[str, ...]) -> frozenset[str]:
    """Return the wanted names in plain spelling, without the numbers, which may be positions."""
    return frozenset(plain(name) for name in wanted if not is_number(name))


def is_header_with_numbers(cells: Row, below: list[Row], options: ReadOptions) -> bool:
    """Return whether a first row is a header although it has numbers.

    Examples are an oscilloscope's `time,1,2` and the `0,1,2` of pandas. Both `cells` and the rows
    of data `below` it hold only the numeric columns.
    """
    if names_asked_for(cells, options):
        return True
    words = [cell for cell in cells if not is_number(cell)]
    numbers = [cell for cell in cells if is_number(cell)]
    if any(map(_could_be_reading, words)) or not _are_consecutive_labels(numbers):
        return False
    if any(words):
        return True

    # Bare labels must start from 0 as those of pandas do, above data that has no whole numbers.
    if len(numbers) < 2 or numbers[0] != "0":
        return False
    data = (cell for row in below for cell in row[len(words) :])
    return not any(cell.lstrip("-").isdecimal() for cell in data)


def _could_be_reading(word: str) -> bool:
    """Return whether a word could be a spoilt or missing reading, such as `12 V` or `NaN`."""
    if not word:
        return False
    return bool(_WORD_STARTING_WITH_DIGIT.search(word)) or word.lower() in MISSING


def _are_consecutive_labels(numbers: Row) -> bool:
    """Return whether there are numbers, and they are short whole ones that rise by one."""
    if not numbers:
        return False
    if not all(cell.isdecimal() and len(cell) < _LABEL_DIGITS for cell in numbers):
        return False
    steps = np.diff([int(cell) for cell in numbers])
    return bool(np.all(steps == 1))
