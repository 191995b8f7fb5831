"""A file as rows of text cells, before the table in it has been located."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from distprob.results.notice import Notice
from distprob.support.arrays import Ints

PREAMBLE = 1000  # so many rows are searched for the start of the table
TAIL = 200  # the layout is judged by so many last rows with digits, which are past any preamble
NEARBY = 20  # so many rows above and below the data are searched for a header or a footer

Row = list[str]
Formulas = dict[int, dict[int, str]]  # the text of formulas, by column and then by line


@dataclass(frozen=True)
class Grid:
    """The cells of a text file or a sheet. Comment lines are not among its rows.

    Attributes:
        rows: For each row, the list of its cells.
        lines: For each row, its line in the file.
        blank: For each row, whether its line has nothing on it, not even delimiters.
        remarks: Further candidates for the header, by line. They are the comments, and the
            lines whose names may be set apart by wide gaps.
        blank_separated: Whether blanks separate the cells, so that no cell can be empty.
        usual_mark: The decimal mark that goes with the delimiter, if one does.
        quoted: Whether any row has a quotation mark.
        delimiter: The delimiter of a text file. A sheet has None.
        unfinished: Whether the last row lacks a line end.
        notes: The guesses that were made in building the grid.
        unsaved: A sheet's formulas that have no saved value.
    """

    rows: pl.Series
    lines: Ints
    blank: np.ndarray
    remarks: dict[int, Row] = field(default_factory=dict)
    blank_separated: bool = False
    usual_mark: str | None = None
    quoted: bool = False
    delimiter: str | None = None
    unfinished: bool = False
    notes: tuple[Notice, ...] = ()
    unsaved: Formulas = field(default_factory=dict)

    def cells(self, row: int) -> Row:
        """Return the cells of one row, trimmed."""
        return _trimmed(self.rows[int(row)])

    def block(self, first: int, count: int) -> list[Row]:
        """Return the trimmed cells of up to `count` rows, from the row `first` on."""
        return [_trimmed(cells) for cells in self.rows.slice(first, count).to_list()]


def _trimmed(cells: Iterable[str]) -> Row:
    """Return the cells without white space at their ends, and with single blanks within."""
    return [" ".join(cell.split()) for cell in cells]


def cell_at(cells: Row, column: int) -> str:
    """Return the cell in this column, which is empty if the row is too short."""
    if column < len(cells):
        return cells[column]
    return ""


def cells_at(cells: Row, columns: Iterable[int]) -> Row:
    """Return the cells in these columns, which are empty where the row is too short."""
    return [cell_at(cells, column) for column in columns]
