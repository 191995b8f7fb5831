"""Rows of text cells, before anyone knows where the table in them is."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from distprob.support.arrays import Ints

PREAMBLE = 1000  # rows searched for the start of the table
TAIL = 200  # last rows with digits, by which the layout is judged: they are past any preamble
NEARBY = 20  # rows above and below the data that are searched for a header or a footer
Row = list[str]


@dataclass(frozen=True)
class Grid:
    """Each row has its line in the file."""

    rows: pl.Series
    lines: Ints
    blank: np.ndarray  # lines with nothing on them, not even delimiters
    remarks: dict[int, Row] = field(default_factory=dict)  # by line: other readings of a header
    loose: bool = False  # cells are separated by blanks, so none can be empty
    usual_mark: str | None = None
    quoted: bool = False
    delimiter: str | None = None  # of a text file
    unfinished: bool = False  # the last row has no line end
    notes: tuple[str, ...] = ()
    unsaved: dict[int, dict[int, str]] = field(default_factory=dict)  # formulas by column and line

    def cells(self, row: int) -> Row:
        return [" ".join(cell.split()) for cell in self.rows[int(row)]]

    def block(self, first: int, count: int) -> list[Row]:
        """The cells of up to `count` rows."""
        rows = self.rows.slice(first, count).to_list()
        return [[" ".join(cell.split()) for cell in row] for row in rows]


def at(cells: Row, columns: list[int]) -> Row:
    """The cells in these columns; empty where the row is too short."""
    return [cells[i] if i < len(cells) else "" for i in columns]
