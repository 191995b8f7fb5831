"""Which character separates the cells of a text file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from itertools import dropwhile, takewhile

import polars as pl

from distprob.files.table import ReadOptions
from distprob.files.text.cells import is_number
from distprob.files.text.grid import PREAMBLE, TAIL
from distprob.files.text.words import SPACED_DATE

BLANK = " "
_DELIMITERS = ("\t", ";", "|", ",", BLANK)
_STARTS_WITH_NUMBER = re.compile(r"\s*[-+.]?\d")
_SHORT_TAIL = 20  # lines that are all needed; of more, the first half may be preamble
_BLANK_HANDICAP = 0.6  # blanks also split dates and text into numbers, so must win clearly


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANK:
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
    if delimiter == "\n":
        return [line.strip().strip('"')]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def digits_in(cells: Iterable[str], spaced: bool = False) -> int:
    """How many digits stand in numbers. Only with `spaced` may a number hold blanks."""
    numbers = (cell for cell in cells if (spaced or " " not in cell.strip()) and is_number(cell))
    return sum(len(re.findall(r"\d", cell)) for cell in numbers)


def _score(sample: list[str], delimiter: str) -> tuple[int, bool]:
    """The digits that fall in numbers in rows of the usual width; and whether all rows have it."""
    if delimiter != BLANK and not any(delimiter in line for line in sample):
        return 0, not sample
    rows = [split(line, delimiter) for line in sample]
    digits = [digits_in(row, spaced=delimiter != ",") for row in rows]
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


def _is_worded(line: str) -> bool:
    return not _STARTS_WITH_NUMBER.match(line)


def _as_word(date: re.Match[str]) -> str:
    """Stands in for a date, whose parts would count as numbers between blanks."""
    return re.sub(r"\d", "d", date[0])


def find_delimiter(lines: pl.Series, options: ReadOptions) -> str:
    """The delimiter under which most digits fall in numbers, in rows of one width.

    Returns a newline for a file with one column.
    """
    tail = lines.filter(lines.str.contains(r"\d")).tail(TAIL).to_list()
    sample = tail[len(tail) // 2 :] if len(tail) > _SHORT_TAIL else tail
    # A preamble of settings may be longer than the table below it.
    closing = list(takewhile(_STARTS_WITH_NUMBER.match, dropwhile(_is_worded, reversed(tail))))
    if len(closing) > 1 and 2 * sum(map(_is_worded, sample)) >= len(sample):
        sample = closing[::-1]
    sample = [re.sub(SPACED_DATE, _as_word, line) for line in sample]
    scores, even = {}, {}
    for delimiter in _DELIMITERS:
        scores[delimiter], even[delimiter] = _score(sample, delimiter)
    if options.decimal == "," and not any('"' in line for line in sample):
        scores[","] = 0
    best = max(_DELIMITERS[:-1], key=scores.__getitem__)
    head = [line for line in lines.head(PREAMBLE) if line.strip() and _is_worded(line)]
    if (
        head
        and scores[best]
        and even[best]
        and head[-1].count(best) == sample[-1].count(best)
        and best != "\t"
    ):
        return best  # the header agrees
    ragged_tabs = best == "\t" and even[BLANK] and not even[best]
    if ragged_tabs or scores[best] < _BLANK_HANDICAP * scores[BLANK]:
        return BLANK
    if not scores[best]:
        return next((d for d in _DELIMITERS[:-1] if head and d in head[-1] and not sample), "\n")
    # One name above cells such as 1,5 is one column with decimal commas.
    lone = best == "," and head and "," not in head[-1] and all(map(is_number, sample))
    return "\n" if lone and not options.matrix else best
