"""Fitting sentences and tables to a terminal's width, without ever breaking a number.

Widths are counted in the terminal's cells, of which a Chinese character takes two.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from rich.cells import cell_len

_LEAST_HEADING_WIDTH = 13  # a heading is wrapped to the width of its cells, but to no less
_GAP = 2  # spaces between columns
_CJK = "\u2e80-\ud7a3"  # Chinese, Japanese and Korean characters, where a line may break anywhere
_SPACES_AND_WORD = re.compile(f"( *)([{_CJK}]|[^ {_CJK}]+)")  # such a character is a word


@dataclass(frozen=True)
class Column:
    """A column of a table. Its heading and its cells may each have several lines."""

    heading: str
    cells: list[str]

    @property
    def width(self) -> int:
        return _widest_line([self.heading, *self.cells])

    def with_narrow_heading(self, least: int = _LEAST_HEADING_WIDTH) -> "Column":
        """Return the column with its heading wrapped to about the width of its cells."""
        width = max(_widest_line(self.cells), least)
        return Column(wrapped(self.heading, width), self.cells)

    def wrapped_to(self, width: int) -> "Column":
        """Return the column with its heading and all its cells wrapped to this width."""
        cells = [wrapped(cell, width) for cell in self.cells]
        return Column(wrapped(self.heading, width), cells)


def split_to_fit(columns: list[Column], width: int) -> Iterator[list[Column]]:
    """Split a table into tables that each fit the width and each start with the first column.

    The first column names the rows, and is wrapped to half of the width. A table is wider than
    asked only if it holds a word that is too long.
    """
    first, *others = [column.with_narrow_heading() for column in columns]
    first = first.wrapped_to(width // 2)
    room = width - first.width - 2 * _GAP

    table = [first]
    for column in others:
        column = column.wrapped_to(room)
        needed = sum(member.width + _GAP for member in [*table, column])
        if len(table) > 1 and needed > width:
            yield table
            table = [first]
        table.append(column)
    yield table


def squeezed(columns: list[Column], width: int) -> list[Column] | None:
    """Return the columns as one table of this width, or None if that cannot be done.

    Headings are wrapped to their cells first. Then the widest cells are wrapped onto two lines.
    """
    first, *others = columns
    first = first.wrapped_to(width // 2)
    table = [column.with_narrow_heading(least=0) for column in (first, *others)]
    widest_first = sorted(range(len(table)), key=lambda index: -table[index].width)
    for index in widest_first:
        if _table_width(table) <= width:
            break
        table[index] = _on_two_lines(table[index])
    return table if _table_width(table) <= width else None


def _on_two_lines(column: Column) -> Column:
    for width in range(column.width // 2, column.width):
        narrow = column.wrapped_to(width)
        if all(cell.count("\n") <= 1 for cell in narrow.cells):
            return narrow
    return column


def _table_width(columns: list[Column]) -> int:
    return sum(column.width for column in columns) + _GAP * (len(columns) - 1)


def wrapped(text: str, width: int) -> str:
    """Return the text with line breaks at spaces, or between Chinese, Japanese or Korean signs.

    A word that is longer than the width stays whole, because a broken number would mislead.
    """
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for spaces, word in _SPACES_AND_WORD.findall(paragraph):
            longer = line + spaces + word
            if line and cell_len(longer) > width:
                lines.append(line)
                line = word
            else:
                line = longer
        lines.append(line)
    return "\n".join(lines)


def _widest_line(texts: list[str]) -> int:
    return max((cell_len(line) for text in texts for line in text.split("\n")), default=0)
