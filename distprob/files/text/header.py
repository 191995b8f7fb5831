"""Which rows above the data hold the names and the units."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from distprob.files.table import ReadOptions
from distprob.files.text.cells import MISSING, is_number
from distprob.files.text.grid import NEARBY, Grid, Row, at
from distprob.support.names import plain

_UNIT = re.compile(
    r"[\[(].*[\])]|.*[/°%²³].*|-*|a\.?u\.?|[kMGmunµμc]?(?:s|m|g|V|A|W|N|J|Hz|Pa|bar|[lL]|Ω|[oO]hm|K|Nm)"
    r"|(?i:(?:milli)?(?:sec(?:ond)?|volt|amp(?:ere)?|watt|met(?:er|re)|deg(?:ree)?|count|unit)s?"
    r"|min|h|rad|rpm|psi|ppm|db|deg ?[cf]|[cf]|celsius|kelvin)"
)
_RULE = re.compile(r"[-=_:+| ]*[-=_]{3}[-=_:+| ]*")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_HEADER_ROWS = 3  # names, units and one more line between them and the data
_LABEL_DIGITS = 9  # a number this long is a time stamp or an id, not a column's label


@dataclass(frozen=True)
class Header:
    names: Row | None = None
    units: dict[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def find_header(
    grid: Grid, start: int, numeric: list[int], width: int, options: ReadOptions
) -> Header:
    """From the last rows above the data. A comment counts only where nothing else can."""
    above = {int(grid.lines[row]): grid.cells(row) for row in range(max(0, start - NEARBY), start)}
    remarks = {line: cells for line, cells in grid.remarks.items() if line < grid.lines[start]}
    # R writes row numbers without a name above them.
    widths = (width, width - 1) if grid.cells(start)[:1] == ["1"] else (width,)
    for source in (above, above | remarks):
        rows = {
            line: [cell.strip() for cell in source[line]] for line in sorted(source, reverse=True)
        }
        lines = [
            line
            for line, cells in rows.items()
            if any(cells) and not _RULE.fullmatch("".join(cells))
        ][:_HEADER_ROWS]
        if grid.loose:
            rows = {line: _without_label(rows[line], width) for line in lines}
            lines = [
                line
                for line in lines
                if len(rows[line]) in widths and _may_name(grid, rows[line], start, width)
            ]
        index = _names_row([rows[line] for line in lines], numeric, options)
        if index is not None:
            units = rows[lines[index - 1]] if index else []
            odd = [line for line in lines[:index] if not _are_units(at(rows[line], numeric))]
            return Header(
                rows[lines[index]],
                {i: unit.strip("[]()-") for i, unit in enumerate(units)},
                tuple(f"Line {line} holds no numbers, and was read as units." for line in odd),
            )
    return Header()


def names_asked_for(cells: Row, options: ReadOptions) -> int:
    """How many of the names that the caller will ask for stand in this row."""
    if not options.wanted:
        return 0
    words = {plain(cell) for cell in cells if not _PLAIN_NUMBER.fullmatch(cell)}
    return len(words & _plain_names(options.wanted))


@lru_cache(maxsize=1)
def _plain_names(wanted: tuple[str, ...]) -> frozenset[str]:
    return frozenset(plain(name) for name in wanted if not is_number(name))


def names_by_number(cells: Row, below: list[Row], options: ReadOptions) -> bool:
    """Whether a first row with numbers is a header: `time,1,2`, or pandas's `0,1,2`."""
    if names_asked_for(cells, options):
        return True
    words = [cell for cell in cells if not is_number(cell)]
    numbers = [cell for cell in cells if is_number(cell)]
    if any(re.search(r"(?:^|\s)\d", word) or word.lower() in MISSING - {""} for word in words):
        return False
    if not numbers or not all(cell.isdecimal() and len(cell) < _LABEL_DIGITS for cell in numbers):
        return False
    counting = bool(np.all(np.diff([int(cell) for cell in numbers]) == 1))
    if any(words):
        return counting
    fractions = all(not cell.lstrip("-").isdecimal() for row in below for cell in row[len(words) :])
    return counting and numbers[0] == "0" and len(numbers) > 1 and fractions


def _may_name(grid: Grid, cells: Row, start: int, width: int) -> bool:
    """Among blanks, a line that is one short is a header only in the form that R writes."""
    following = grid.cells(start + 1)[:1] if start + 1 < len(grid.rows) else ["2"]
    return len(cells) == width or (
        following == ["2"] and int(grid.lines[start]) == 2 and grid.quoted
    )


def _without_label(cells: Row, width: int) -> Row:
    """`Data: y x` names two columns, and so does `t [s] v [V]`."""
    if len(cells) == width + 1 and cells[0].endswith(":"):
        return cells[1:]
    joined = re.findall(r"\S+(?: [\[(]\S*[\])])?", " ".join(cells))
    return joined if len(cells) > width else cells


def _are_units(cells: Row) -> bool:
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _names_row(rows: list[Row], numeric: list[int], options: ReadOptions) -> int | None:
    """Which of the rows above the data, counted upward, holds the names."""
    least = max(len(numeric) - 1, min(2, len(numeric)))
    full = [sum(map(bool, at(cells, numeric))) >= least for cells in rows]
    guess = None
    if rows and (full[0] or sum(map(bool, rows[0])) > 1 or (not rows[0][0] and len(numeric) <= 2)):
        guess = 0
    if len(rows) > 1 and full[1]:
        below, upper = at(rows[0], numeric), at(rows[1], numeric)
        distinct = len(set(upper)) == len(upper) and not upper[0].endswith(":")
        if distinct and (_are_units(below) or len(set(below)) < len(below)):
            guess = 1
    # A name such as s or V can also be a unit, so the names asked for overrule only a worse row.
    hits = [names_asked_for(cells, options) for cells in rows]
    if any(hits) and (guess is None or hits[guess] < max(hits)):
        return hits.index(max(hits))
    return guess
