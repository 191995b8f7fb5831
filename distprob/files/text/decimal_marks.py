"""Deciding whether a column is written with decimal points or decimal commas, and reading it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from distprob.files.text.numerals import COMMA_NUMBER, POINT_NUMBER
from distprob.support.arrays import Floats


class MarkedCells:
    """A column of tidy text, and the evidence that it gives about its decimal mark.

    A cell such as 1.5 is a number under one mark only, and so votes for that mark.
    A cell such as 1.234 or 12 is a number under either, and has no vote.
    """

    def __init__(self, text: pl.Series) -> None:
        self.text = text
        self.fits_point = text.str.contains(POINT_NUMBER)
        self.fits_comma = text.str.contains(COMMA_NUMBER)
        self.fits_either = self.fits_point & self.fits_comma
        self.point_votes = int((self.fits_point & ~self.fits_comma).sum())
        self.comma_votes = int((self.fits_comma & ~self.fits_point).sum())


@dataclass(frozen=True)
class Numbers:
    """A column's values, with NaN wherever no finite number could be read."""

    values: Floats
    ambiguous: bool  # some cell's mark could set off either decimals or thousands


def unanimous_mark(columns: list[MarkedCells]) -> str | None:
    """Return the mark that gets all of a file's votes, or None if they are split or absent."""
    has_points = any(column.point_votes for column in columns)
    has_commas = any(column.comma_votes for column in columns)
    if has_points and not has_commas:
        return "."
    if has_commas and not has_points:
        return ","
    return None


def choose_mark(cells: MarkedCells, file_mark: str | None, usual_mark: str | None) -> str | None:
    """Return the decimal mark of a column, or None if nothing tells.

    The column's own votes come first, then the mark of the whole file, then that of the format.
    """
    if cells.point_votes > cells.comma_votes:
        return "."
    if cells.comma_votes > cells.point_votes:
        return ","

    undecided = cells.text.filter(cells.fits_either)
    has_points = undecided.str.contains(".", literal=True).any()
    has_commas = undecided.str.contains(",", literal=True).any()
    if has_commas and not has_points:
        return file_mark or usual_mark
    if has_points and (has_commas or file_mark == ","):
        return None
    return "."


def read_numbers(cells: MarkedCells, mark: str | None, *, mark_is_stated: bool) -> Numbers:
    """Read the cells under a decimal mark, leaving out those that could be a thousandfold off."""
    readable = cells.fits_comma if mark == "," else cells.fits_point
    ambiguous = False
    if mark is None:
        readable = readable & ~cells.text.str.contains("[.,]")
        ambiguous = True
    elif not mark_is_stated:
        grouping_mark = "," if mark == "." else "."
        grouped = cells.text.str.contains(grouping_mark, literal=True)
        if _is_grouping_unproven(cells, grouped & readable):
            readable = readable & ~grouped
            ambiguous = True

    values = _to_floats(cells.text, mark)
    usable = readable.fill_null(False).to_numpy() & np.isfinite(values)
    values[~usable] = np.nan
    return Numbers(values, ambiguous)


def _is_grouping_unproven(cells: MarkedCells, grouped: pl.Series) -> bool:
    """Return whether the `grouped` numbers might merely have the wrong decimal mark.

    Among decimal commas, a cell such as 4.125 is taken for thousands only if the column has
    a cell that must be grouped, such as 1.234,5, or has no other marks.
    """
    if not grouped.any():
        return False
    grouping_is_shown = (grouped & ~cells.fits_either).any()
    has_votes = cells.point_votes > 0 or cells.comma_votes > 0
    return has_votes and not grouping_is_shown


def _to_floats(text: pl.Series, mark: str | None) -> Floats:
    """Respell the cells as Polars expects numbers, and convert them. A failure gives NaN."""
    grouping_marks = "[. ']" if mark == "," else "[, ']"
    text = text.str.replace_all(grouping_marks, "")
    text = text.str.replace(",", ".")
    text = text.str.replace("[dD]", "e")  # Fortran's exponent
    text = text.str.replace(r"\.(e|$)", "${1}")  # a point that no digit follows
    return text.cast(pl.Float64, strict=False).to_numpy(writable=True)
