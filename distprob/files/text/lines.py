"""Turning a text file into lines, and the lines into a grid of cells."""

import re

import numpy as np
import polars as pl

from distprob.errors import InputError
from distprob.files import memory
from distprob.files.table import ReadOptions
from distprob.files.text.comments import COMMENT, comment_cells, recover_data_rows
from distprob.files.text.delimiters import find_delimiter
from distprob.files.text.grid import PREAMBLE, Grid, Row
from distprob.files.text.splitting import BLANK, ONE_COLUMN, split_quoted, split_unquoted
from distprob.files.text.torn_lines import mend_torn_lines, remove_nuls
from distprob.support.arrays import Ints

_DOS_END_OF_FILE = "\x1a"  # Ctrl-Z, which old programs put after the last line
_BYTE_ORDER_MARK = "\ufeff"  # it starts later lines too, where files were joined
_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": BLANK}  # what users may type for one
_DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)  # Excel's first line, such as sep=;
_WORDS_WITH_WIDE_GAP = r"^\s*\p{L}.*\S(\s\s|\t)"  # a line such as "Temp C   Flow rate"
_USUAL_MARKS = {";": ",", ONE_COLUMN: ","}  # the delimiters that suggest a decimal comma


def lines_of(raw: bytes) -> pl.Series:
    """Return the lines of UTF-8 text. The last is empty if the text closes with a line end."""
    memory.for_any_text(raw)
    text = raw.decode().rstrip(_DOS_END_OF_FILE)
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    lines = pl.Series([text]).str.split("\n").explode(empty_as_null=False)
    return lines.str.strip_chars_start(_BYTE_ORDER_MARK)


def text_grid(lines: pl.Series, label: str, options: ReadOptions) -> Grid:
    """Find the delimiter, set the comments aside, and split the other lines into cells."""
    unfinished = bool(lines[-1].strip()) and not re.match(COMMENT, lines[-1])
    line_numbers = np.arange(1, len(lines) + 1)[options.skip_rows :]
    lines = lines[options.skip_rows :]
    lines, torn_lines = remove_nuls(lines, line_numbers)

    declared = _declared_delimiter(lines)
    if declared is not None:
        lines = lines[1:]
        line_numbers = line_numbers[1:]
    is_comment = lines.str.contains(COMMENT).to_numpy()
    delimiter = _stated_delimiter(options, declared) or _detect(lines, is_comment, options)

    lines, notes = mend_torn_lines(lines, line_numbers, torn_lines, delimiter)
    lines, is_comment = recover_data_rows(lines, is_comment, delimiter)
    remarks = _remarks(lines, line_numbers, is_comment, delimiter)
    lines = lines.filter(~is_comment)
    line_numbers = line_numbers[~is_comment]

    blank = _are_blank(lines, delimiter)
    quoted = bool(lines.str.contains('"', literal=True).any())
    if quoted:
        rows, starts = split_quoted(lines.to_list(), line_numbers, delimiter, label)
        line_numbers = line_numbers[starts]
        blank = blank[starts]
    else:
        rows = split_unquoted(lines, delimiter)
    return Grid(
        rows=rows,
        lines=line_numbers,
        blank=blank,
        remarks=remarks,
        blank_separated=delimiter == BLANK,
        usual_mark=_USUAL_MARKS.get(delimiter),
        quoted=quoted,
        delimiter=delimiter,
        unfinished=unfinished,
        notes=notes,
    )


def _declared_delimiter(lines: pl.Series) -> str | None:
    """Return the delimiter that the first line declares, if it is such a declaration."""
    if len(lines) == 0:
        return None
    declaration = _DECLARATION.fullmatch(lines[0])
    if declaration is None:
        return None
    return declaration[1]


def _stated_delimiter(options: ReadOptions, declared: str | None) -> str | None:
    """Return the delimiter that the user gave, or else the one that the file declares."""
    delimiter = options.delimiter
    if delimiter in _DELIMITER_WORDS:
        delimiter = _DELIMITER_WORDS[delimiter]
    if declared is not None and not delimiter:
        delimiter = declared
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, tab or space, not {delimiter!r}.")
    return delimiter


def _detect(lines: pl.Series, is_comment: np.ndarray, options: ReadOptions) -> str:
    """Detect the delimiter. Comments are consulted only if no other line has a digit."""
    ordinary_lines = lines.filter(~is_comment)
    if ordinary_lines.str.contains(r"\d").any():
        return find_delimiter(ordinary_lines, options)
    return find_delimiter(lines, options)


def _remarks(
    lines: pl.Series, line_numbers: Ints, is_comment: np.ndarray, delimiter: str
) -> dict[int, Row]:
    """Return, by line, the candidates for a header that ordinary splitting does not give."""
    remarks = {}
    for row in np.flatnonzero(is_comment)[:PREAMBLE].tolist():
        remarks[int(line_numbers[row])] = comment_cells(lines[row], delimiter)

    if delimiter == BLANK:
        # Names with spaces in them may be set apart by wider gaps.
        has_wide_gap = lines.head(PREAMBLE).str.contains(_WORDS_WITH_WIDE_GAP).to_numpy()
        for row in np.flatnonzero(has_wide_gap).tolist():
            remarks[int(line_numbers[row])] = re.split(r"\s{2,}|\t", lines[row].strip())
    return remarks


def _are_blank(lines: pl.Series, delimiter: str) -> np.ndarray:
    """Return which lines are blank. Where tabs are delimiters, a line of tabs is a row of cells."""
    if delimiter == "\t":
        return (lines.str.strip_chars(" ") == "").to_numpy()
    return (lines.str.strip_chars() == "").to_numpy()
