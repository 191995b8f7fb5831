"""From the bytes of a text file to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import polars as pl

from distprob.errors import InputError
from distprob.files.cells import SHEET_ERROR, is_number
from distprob.files.encoding import decode
from distprob.files.grid import PREAMBLE, TAIL, Grid
from distprob.files.table import ReadOptions

_BLANK = " "
_DELIMITERS = ("\t", ";", "|", ",", _BLANK)
_SPELT = {"tab": "\t", "\\t": "\t", "space": _BLANK}
_COMMENT = r"^\s*(?:#|%|//|```)"
_SHORT_TAIL = 20  # lines that are all needed; of more, the first half may be preamble
_BLANK_HANDICAP = 0.6  # blanks also split dates and text into numbers, so must win clearly


def text_grid(raw: bytes, label: str, options: ReadOptions) -> Grid:
    """Decode, find the delimiter, and split."""
    text = decode(raw, label, options).rstrip("\x1a\x00")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    lines = pl.Series([text]).str.split("\n").explode(empty_as_null=False)
    numbers = np.arange(1, len(lines) + 1)[options.skip_rows :]
    lines = lines[options.skip_rows :].str.strip_chars_start("\ufeff")
    delimiter = _SPELT.get(options.delimiter or "", options.delimiter)
    if len(lines) and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        delimiter, lines, numbers = delimiter or declared[1], lines[1:], numbers[1:]
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, tab or space, not {delimiter!r}.")
    comment = lines.str.contains(_COMMENT).to_numpy(writable=True)
    plain_lines = lines.filter(~comment)
    delimiter = delimiter or _find_delimiter(
        plain_lines if plain_lines.str.contains(r"\d").any() else lines, options
    )
    lines = _rescue_data(lines, comment, delimiter)
    remarks = {
        int(numbers[row]): _uncommented(lines[int(row)], delimiter)
        for row in np.flatnonzero(comment)[:PREAMBLE]
    }
    if delimiter == _BLANK:  # names with spaces in them may be set apart by wider gaps
        wide = np.flatnonzero(
            lines.head(PREAMBLE).str.contains(r"^\s*\p{L}.*\S(\s\s|\t)").to_numpy()
        )
        remarks |= {
            int(numbers[row]): re.split(r"\s{2,}|\t", lines[int(row)].strip()) for row in wide
        }
    lines, numbers = lines.filter(~comment), numbers[~comment]
    blank = (lines.str.strip_chars(" " if delimiter == "\t" else None) == "").to_numpy()
    if quoted := bool(lines.str.contains('"', literal=True).any()):
        rows, starts = _split_quoted(lines.to_list(), delimiter, label, numbers)
        numbers, blank = numbers[starts], blank[starts]
    else:
        rows = lines.str.extract_all(r"\S+") if delimiter == _BLANK else lines.str.split(delimiter)
    usual_mark = "," if delimiter in (";", "\n") else None
    return Grid(rows, numbers, blank, remarks, delimiter == _BLANK, usual_mark, quoted)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _BLANK:
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
    if delimiter == "\n":
        return [line.strip().strip('"')]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def _rescue_data(lines: pl.Series, comment: np.ndarray, delimiter: str) -> pl.Series:
    """Below the header, a line that starts like a comment may be a row: #N/A, an id such as #2,
    or a sample that was commented out. Those are unmarked, and the last becomes a gap, so that
    no lag slips across it.
    """
    ordinary = np.flatnonzero(~comment & (lines.str.strip_chars() != "").to_numpy())
    if not len(ordinary):
        return lines
    last = _split(lines[int(ordinary[-1])], delimiter)
    gaps = {}
    for row in np.flatnonzero(comment).tolist():
        cells = _uncommented(lines[row], delimiter)
        numbers = [is_number(cell) for cell in cells]
        first = _split(lines[row], delimiter)[0].strip()
        if SHEET_ERROR.fullmatch(first) and (len(last) == 1 or any(numbers[1:])):
            comment[row] = False
        elif (
            row > ordinary[0]
            and len(cells) == len(last)
            and numbers[0]
            and (len(cells) == 1 or any(numbers[1:]))
        ):
            comment[row] = False
            if is_number(last[0]):
                gaps[row] = delimiter.join(["NaN"] * len(cells))
    return lines.scatter(list(gaps), list(gaps.values())) if gaps else lines


def _uncommented(line: str, delimiter: str) -> list[str]:
    """A comment's cells, since it may be the header. A first column may be named # or % itself."""
    cells = _split(line, delimiter)
    if delimiter != _BLANK and (cells[0].strip() == "#" or re.match(r"%(?! ?[-+.\d])", cells[0])):
        return [cells[0].removeprefix("% ") or "%", *cells[1:]]
    return _split(re.sub(r"^\s*(?:#+|%+|//)\s*", "", line), delimiter)


def _split_quoted(
    lines: list[str], delimiter: str, label: str, numbers: np.ndarray
) -> tuple[pl.Series, list[int]]:
    """Rows, and the index of the line each starts on: a quoted cell may span lines."""
    if delimiter in (_BLANK, "\n"):
        rows, starts = [_split(line, delimiter) for line in lines], list(range(len(lines)))
        return pl.Series(rows, dtype=pl.List(pl.String)), starts
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, starts = [], [0]
    try:
        for row in reader:
            # A stray quote would swallow rows of data without a word.
            swallowed = lines[starts[-1] + 1 : reader.line_num]
            if any(
                _digits(line.split(delimiter))
                and line.count(delimiter) >= len(row) - 1 > 0
                and '"' not in line
                for line in swallowed
            ) or (swallowed and '"' not in swallowed[-1]):
                raise csv.Error("it is never closed")
            rows.append(row)
            starts.append(reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"{label}, line {numbers[starts[-1]]}: a quotation mark opens a cell, but {error}. "
            "Remove or close it."
        ) from None
    return pl.Series(rows, dtype=pl.List(pl.String)), starts[:-1]


def _digits(cells: Iterable[str], spaced: bool = False) -> int:
    """How many digits stand in numbers. Only with `spaced` may a number hold blanks."""
    numbers = (cell for cell in cells if (spaced or " " not in cell.strip()) and is_number(cell))
    return sum(len(re.findall(r"\d", cell)) for cell in numbers)


def _score(sample: list[str], delimiter: str) -> tuple[int, bool]:
    """The digits that fall in numbers in rows of the usual width; and whether all rows have it."""
    rows = [_split(line, delimiter) for line in sample]
    digits = [_digits(row, spaced=delimiter != ",") for row in rows]
    filled = [max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0) for row in rows]
    usual = Counter(
        (len(r), size) for r, size, d in zip(rows, filled, digits, strict=True) if d
    ).most_common(1)
    length, width = usual[0][0] if usual else (0, 0)
    fits = [
        len(r) > 1 and (len(r) == length or len(r) >= width >= size)
        for r, size in zip(rows, filled, strict=True)
    ]
    return sum(d for d, fit in zip(digits, fits, strict=True) if fit), all(fits)


def _find_delimiter(lines: pl.Series, options: ReadOptions) -> str:
    """The delimiter under which most digits fall in numbers, in rows of one width.

    Returns a newline for a file with one column.
    """
    tail = lines.filter(lines.str.contains(r"\d")).tail(TAIL).to_list()
    sample = tail[len(tail) // 2 :] if len(tail) > _SHORT_TAIL else tail
    scores, even = {}, {}
    for delimiter in _DELIMITERS:
        scores[delimiter], even[delimiter] = _score(sample, delimiter)
    if options.decimal == "," and not any('"' in line for line in sample):
        scores[","] = 0
    best = max(_DELIMITERS[:-1], key=scores.__getitem__)
    head = [
        line for line in lines.head(PREAMBLE) if line.strip() and not re.match(r"\s*[-+.]?\d", line)
    ]
    if (
        head
        and scores[best]
        and even[best]
        and head[-1].count(best) == sample[-1].count(best)
        and best != "\t"
    ):
        return best  # the header agrees
    ragged_tabs = best == "\t" and even[_BLANK] and not even[best]
    if ragged_tabs or scores[best] < _BLANK_HANDICAP * scores[_BLANK]:
        return _BLANK
    if not scores[best]:
        return next((d for d in _DELIMITERS[:-1] if head and d in head[-1] and not sample), "\n")
    # One name above cells such as 1,5 is one column with decimal commas.
    lone = best == "," and head and "," not in head[-1] and all(map(is_number, sample))
    return "\n" if lone and not options.matrix else best
