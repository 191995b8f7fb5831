"""From the lines of a text file to rows of cells."""

import csv
import re
from collections import Counter

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.files import room
from distprob.files.table import ReadOptions
from distprob.files.text.cells import SHEET_ERROR, is_number
from distprob.files.text.delimiters import BLANK, digits_in, find_delimiter, split
from distprob.files.text.grid import PREAMBLE, TAIL, Grid
from distprob.files.text.words import SPACED_DATE

_SPELT = {"tab": "\t", "\\t": "\t", "space": BLANK}
COMMENT = r"^\s*(?:#|%|//|```)"


def lines_of(raw: bytes) -> pl.Series:
    """The lines of UTF-8 text. The last is empty if the text closes with a line end."""
    room.for_any_text(raw)
    text = raw.decode().rstrip("\x1a")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    lines = pl.Series([text]).str.split("\n").explode(empty_as_null=False)
    return lines.str.strip_chars_start("\ufeff")


def text_grid(lines: pl.Series, label: str, options: ReadOptions) -> Grid:
    """Find the delimiter, and split."""
    unfinished = bool(lines[-1].strip()) and not re.match(COMMENT, lines[-1])
    numbers = np.arange(1, len(lines) + 1)[options.skip_rows :]
    lines = lines[options.skip_rows :]
    torn = np.flatnonzero(lines.str.contains("\0", literal=True).to_numpy()) + options.skip_rows + 1
    if len(torn):
        lines = lines.str.replace_all("\0", "", literal=True)
    delimiter = _SPELT.get(options.delimiter or "", options.delimiter)
    if len(lines) and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        delimiter, lines, numbers = delimiter or declared[1], lines[1:], numbers[1:]
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, tab or space, not {delimiter!r}.")
    comment = lines.str.contains(COMMENT).to_numpy(writable=True)
    plain_lines = lines.filter(~comment)
    delimiter = delimiter or find_delimiter(
        plain_lines if plain_lines.str.contains(r"\d").any() else lines, options
    )
    lines, notes = _mend_torn(lines, numbers, torn, delimiter)
    lines = _rescue_data(lines, comment, delimiter)
    remarks = {
        int(numbers[row]): _uncommented(lines[int(row)], delimiter)
        for row in np.flatnonzero(comment)[:PREAMBLE]
    }
    if delimiter == BLANK:  # names with spaces in them may be set apart by wider gaps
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
        rows = _split_at_blanks(lines) if delimiter == BLANK else lines.str.split(delimiter)
    usual_mark = "," if delimiter in (";", "\n") else None
    loose = delimiter == BLANK
    return Grid(
        rows, numbers, blank, remarks, loose, usual_mark, quoted, delimiter, unfinished, notes
    )


def _split_at_blanks(lines: pl.Series) -> pl.Series:
    """A date with blanks in it is one cell, if the header gives it one name."""
    rows = lines.str.extract_all(r"\S+")
    dated = lines.head(PREAMBLE).str.contains(SPACED_DATE).to_numpy()
    if 2 * dated.sum() >= len(dated) - 1 > 0:
        joined = lines.str.extract_all(rf"{SPACED_DATE}|\S+")
        last = int(np.flatnonzero(dated)[-1])
        named = set(rows.head(last).filter(~dated[:last]).list.len())
        if len(joined[last]) in named and len(rows[last]) not in named:
            return joined
    return rows


def _mend_torn(
    lines: pl.Series, numbers: np.ndarray, torn: np.ndarray, delimiter: str
) -> tuple[pl.Series, tuple[str, ...]]:
    """NULs within a line may hide the end of one row and the start of another."""
    if not len(torn):
        return lines, ()
    whole = lines.filter(~np.isin(numbers, torn) & lines.str.contains(r"\d").to_numpy())
    widths = Counter(len(split(line, delimiter)) for line in whole.tail(TAIL))
    width = max(widths, key=widths.__getitem__, default=0)
    lost = [
        row
        for row in np.flatnonzero(np.isin(numbers, torn)).tolist()
        if width and len(split(lines[row], delimiter)) != width
    ]
    notes = []
    if lost:
        lines = lines.scatter(lost, delimiter.join(["NaN"] * width))
        notes.append(f"NUL bytes break line(s) {listing(numbers[lost])}, read as missing samples.")
    if joined := sorted(set(torn.tolist()) - set(numbers[lost].tolist())):
        notes.append(
            f"NUL bytes within line(s) {listing(joined)} were dropped. If they hide a loss, use "
            "--exclude-rows."
        )
    return lines, tuple(notes)


def _rescue_data(lines: pl.Series, comment: np.ndarray, delimiter: str) -> pl.Series:
    """Below the header, a line that starts like a comment may be a row: #N/A, an id such as #2,
    or a sample that was commented out. Those are unmarked, and the last becomes a gap, so that
    no lag slips across it.
    """
    ordinary = np.flatnonzero(~comment & (lines.str.strip_chars() != "").to_numpy())
    if not len(ordinary):
        return lines
    last = split(lines[int(ordinary[-1])], delimiter)
    gaps = {}
    for row in np.flatnonzero(comment).tolist():
        cells = _uncommented(lines[row], delimiter)
        numbers = [is_number(cell) for cell in cells]
        first = split(lines[row], delimiter)[0].strip()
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
    cells = split(line, delimiter)
    if delimiter != BLANK and (cells[0].strip() == "#" or re.match(r"%(?! ?[-+.\d])", cells[0])):
        return [cells[0].removeprefix("% ") or "%", *cells[1:]]
    return split(re.sub(r"^\s*(?:#+|%+|//)\s*", "", line), delimiter)


def _split_quoted(
    lines: list[str], delimiter: str, label: str, numbers: np.ndarray
) -> tuple[pl.Series, list[int]]:
    """Rows, and the index of the line each starts on: a quoted cell may span lines."""
    if delimiter in (BLANK, "\n"):
        rows, starts = [split(line, delimiter) for line in lines], list(range(len(lines)))
        return pl.Series(rows, dtype=pl.List(pl.String)), starts
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, starts = [], [0]
    try:
        for row in reader:
            # A stray quote would swallow rows of data without a word.
            swallowed = lines[starts[-1] + 1 : reader.line_num]
            if any(
                digits_in(line.split(delimiter))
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
