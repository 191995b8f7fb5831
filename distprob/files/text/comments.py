"""Comment lines, which may turn out to be the header or rows of data."""

import re

import numpy as np
import polars as pl

from distprob.files.text.grid import Row
from distprob.files.text.numerals import has_number, is_number
from distprob.files.text.splitting import BLANK, missing_row, split_line
from distprob.files.text.words import SHEET_ERROR

COMMENT = r"^\s*(?:#|%|//|```)"  # the start of a comment, or Markdown's fence around a table
_COMMENT_MARK = re.compile(r"^\s*(?:#+|%+|//)\s*")  # what is removed to read a comment's cells
_PERCENT_BEFORE_NAME = re.compile(r"%(?! ?[-+.\d])")  # a % that no number follows


def comment_cells(line: str, delimiter: str) -> Row:
    """Return the cells of a comment without its mark, since it may be the header.

    The mark stays where it can be the name of the first column, as in `#`, `%` or `%RH`.
    """
    cells = split_line(line, delimiter)
    if delimiter != BLANK and (cells[0].strip() == "#" or _PERCENT_BEFORE_NAME.match(cells[0])):
        first_name = cells[0].removeprefix("% ") or "%"
        return [first_name, *cells[1:]]
    return split_line(_COMMENT_MARK.sub("", line), delimiter)


def recover_data_rows(
    lines: pl.Series, is_comment: np.ndarray, delimiter: str
) -> tuple[pl.Series, np.ndarray]:
    """Return the lines and the mask of comments, after unmarking those that are rows of data.

    A row starts like a comment if its first cell is an error such as #N/A or an id such as #2,
    or if it is a sample that was commented out. Such a sample becomes a row of missing values,
    so that no lag slips across it.
    """
    ordinary_rows = np.flatnonzero(~is_comment & (lines.str.strip_chars() != "").to_numpy())
    if len(ordinary_rows) == 0:
        return lines, is_comment
    last_cells = split_line(lines[int(ordinary_rows[-1])], delimiter)
    width = len(last_cells)

    is_comment = is_comment.copy()
    gap_rows = []
    for row in np.flatnonzero(is_comment).tolist():
        cells = comment_cells(lines[row], delimiter)
        first_as_written = split_line(lines[row], delimiter)[0].strip()
        rest_is_data = width == 1 or has_number(cells[1:])
        below_header = row > ordinary_rows[0]
        if SHEET_ERROR.fullmatch(first_as_written) and rest_is_data:
            is_comment[row] = False
        elif below_header and len(cells) == width and is_number(cells[0]) and rest_is_data:
            is_comment[row] = False
            # If the first column holds numbers, then this # is no part of an id.
            if is_number(last_cells[0]):
                gap_rows.append(row)

    if gap_rows:
        lines = lines.scatter(gap_rows, missing_row(width, delimiter))
    return lines, is_comment
