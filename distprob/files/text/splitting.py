"""Splitting lines into cells at a known delimiter."""

import csv
import re
from collections.abc import Iterable

import polars as pl

from distprob.errors import InputError
from distprob.files.text.grid import PREAMBLE, Row
from distprob.files.text.numerals import SIGN_OF_LIMIT, is_censored, is_number, with_sign_attached
from distprob.files.text.words import SPACED_DATE
from distprob.support.arrays import Ints

BLANK = " "  # as a delimiter, it stands for any run of white space
ONE_COLUMN = "\n"  # the delimiter of a file in which each line is a single cell
_BARE = rf"{SIGN_OF_LIMIT} ?[-+.]?\d\S*|\S+"  # a word, or a censored reading such as < 0.25
_QUOTED_OR_BARE = re.compile(rf'"([^"]*)"|({_BARE})')  # a cell between blanks


def split_line(line: str, delimiter: str) -> Row:
    """Return the cells of one line, without their quotation marks."""
    if delimiter == BLANK:
        return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
    if delimiter == ONE_COLUMN:
        return [line.strip().strip('"')]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def missing_row(width: int, delimiter: str) -> str:
    """Return a line of so many missing values."""
    return delimiter.join("NaN" for _ in range(width))


def digits_in_numbers(cells: Iterable[str], *, allow_blanks: bool = False) -> int:
    """Count the digits in the cells that are numbers. With `allow_blanks`, 1 000 is a number."""
    digits = 0
    for cell in cells:
        has_blank = " " in with_sign_attached(cell.strip())
        is_plain_number = (allow_blanks or not has_blank) and is_number(cell)
        if is_plain_number or is_censored(cell):
            digits += len(re.findall(r"\d", cell))
    return digits


def split_unquoted(lines: pl.Series, delimiter: str) -> pl.Series:
    """Return the list of cells for each line, where no line has a quotation mark."""
    if delimiter == BLANK:
        return _split_at_blanks(lines)
    return lines.str.split(delimiter)


def _split_at_blanks(lines: pl.Series) -> pl.Series:
    """Split at white space. A date with blanks in it is one cell if the header names it once."""
    rows = lines.str.extract_all(_BARE)
    has_date = lines.head(PREAMBLE).str.contains(SPACED_DATE).to_numpy()
    lines_below_header = len(has_date) - 1
    if lines_below_header <= 0 or 2 * has_date.sum() < lines_below_header:
        return rows

    rows_with_whole_dates = lines.str.extract_all(rf"{SPACED_DATE}|{_BARE}")
    last_dated = int(has_date.nonzero()[0][-1])
    possible_headers = rows.head(last_dated).filter(~has_date[:last_dated])
    header_widths = set(possible_headers.list.len())
    fits_with_whole_dates = len(rows_with_whole_dates[last_dated]) in header_widths
    fits_with_split_dates = len(rows[last_dated]) in header_widths
    if fits_with_whole_dates and not fits_with_split_dates:
        return rows_with_whole_dates
    return rows


def split_quoted(
    lines: list[str], line_numbers: Ints, delimiter: str, label: str
) -> tuple[pl.Series, list[int]]:
    """Return the list of cells for each row, and the index in `lines` at which each row starts.

    There may be fewer rows than lines, since a quoted cell may span several lines.
    """
    if delimiter in (BLANK, ONE_COLUMN):
        rows = [split_line(line, delimiter) for line in lines]
        return pl.Series(rows, dtype=pl.List(pl.String)), list(range(len(lines)))

    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows = []
    starts = []
    start = 0
    try:
        for cells in reader:
            further_lines = lines[start + 1 : reader.line_num]
            if further_lines and _is_stray_quote(further_lines, len(cells), delimiter):
                raise csv.Error("it is never closed")
            rows.append(cells)
            starts.append(start)
            start = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{label}, line {line_numbers[start]}: a quotation mark opens a cell, but {error}. "
            "Remove or close it."
        ) from None
    return pl.Series(rows, dtype=pl.List(pl.String)), starts


def _is_stray_quote(further_lines: list[str], width: int, delimiter: str) -> bool:
    """Return whether a cell runs over these further lines only because a quote was left open.

    Such a quote would silently swallow rows of data. `width` counts the cells of the row.
    """
    if '"' not in further_lines[-1]:
        return True
    if width < 2:
        return False
    for line in further_lines:
        is_full_row = '"' not in line and line.count(delimiter) >= width - 1
        if is_full_row and digits_in_numbers(line.split(delimiter)):
            return True
    return False
