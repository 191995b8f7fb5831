"""Detecting which character separates the cells of a text file."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import dropwhile, takewhile

import polars as pl

from distprob.files.table import ReadOptions
from distprob.files.text.grid import PREAMBLE, TAIL, Row
from distprob.files.text.numerals import SIGN_OF_LIMIT, is_censored, is_number
from distprob.files.text.splitting import BLANK, ONE_COLUMN, digits_in_numbers, split_line
from distprob.files.text.words import SPACED_DATE

_CHARACTERS = ("\t", ";", "|", ",")  # the delimiters besides blanks; the earlier wins a tie
_STARTS_WITH_NUMBER = re.compile(rf"\s*(?:{SIGN_OF_LIMIT} ?)?(?:[-+] *)?\.?\d")
_SHORT_TAIL = 20  # up to so many lines are all needed; of more, the first half may be preamble
_BLANK_HANDICAP = 0.6  # blanks also split dates and text into numbers, so they must win clearly


@dataclass(frozen=True)
class _Score:
    """How well a delimiter splits a sample of lines."""

    digits: int  # how many digits fall in numbers, in the rows of the usual width
    even: bool  # every row has the usual width


def find_delimiter(lines: pl.Series, options: ReadOptions) -> str:
    """Return the delimiter under which the most digits fall in numbers, in rows of one width.

    The result may be BLANK or ONE_COLUMN.
    """
    sample = _sample_of_data(lines)
    header = _likely_header(lines)
    if not sample:
        return next((character for character in _CHARACTERS if character in header), ONE_COLUMN)

    scores = {delimiter: _score(sample, delimiter) for delimiter in (*_CHARACTERS, BLANK)}
    # Commas can be both decimal marks and delimiters only if the numbers are quoted.
    if options.decimal == "," and not any('"' in line for line in sample):
        scores[","] = replace(scores[","], digits=0)
    best = max(_CHARACTERS, key=lambda character: scores[character].digits)
    best_score = scores[best]
    blank_score = scores[BLANK]

    header_agrees = bool(header) and header.count(best) == sample[-1].count(best)
    if best != "\t" and best_score.digits and best_score.even and header_agrees:
        return best
    # Tabs that only align the columns give uneven rows, and then count as blanks.
    tabs_only_align = best == "\t" and blank_score.even and not best_score.even
    if tabs_only_align or best_score.digits < _BLANK_HANDICAP * blank_score.digits:
        return BLANK
    if not best_score.digits:
        return ONE_COLUMN
    if best == "," and not options.matrix and _is_one_column_of_decimal_commas(header, sample):
        return ONE_COLUMN
    return best


def _sample_of_data(lines: pl.Series) -> list[str]:
    """Return lines from the end of the file that are most likely rows of the table."""
    tail = lines.filter(lines.str.contains(r"\d")).tail(TAIL).to_list()
    sample = tail
    if len(tail) > _SHORT_TAIL:
        sample = tail[len(tail) // 2 :]

    # A preamble of settings may be longer than the table below it. The table is then the last
    # run of lines that start with a number.
    upwards_from_footer = dropwhile(_starts_with_word, reversed(tail))
    last_run = list(takewhile(_STARTS_WITH_NUMBER.match, upwards_from_footer))
    mostly_words = 2 * sum(map(_starts_with_word, sample)) >= len(sample)
    if len(last_run) > 1 and mostly_words:
        sample = last_run[::-1]
    return [re.sub(SPACED_DATE, _without_digits, line) for line in sample]


def _likely_header(lines: pl.Series) -> str:
    """Return the last line near the top that does not start with a number, or else ""."""
    for line in reversed(lines.head(PREAMBLE).to_list()):
        if line.strip() and _starts_with_word(line):
            return line
    return ""


def _starts_with_word(line: str) -> bool:
    return not _STARTS_WITH_NUMBER.match(line)


def _without_digits(date: re.Match[str]) -> str:
    """Return a date with letters for its digits, which would count as numbers between blanks."""
    return re.sub(r"\d", "d", date[0])


def _score(sample: list[str], delimiter: str) -> _Score:
    """Split the sample at the delimiter, and judge the rows that result."""
    if delimiter != BLANK and not any(delimiter in line for line in sample):
        return _Score(digits=0, even=False)
    rows = [split_line(line, delimiter) for line in sample]
    row_digits = [digits_in_numbers(cells, allow_blanks=delimiter != ",") for cells in rows]

    shapes: Counter[tuple[int, int]] = Counter()
    for cells, digits in zip(rows, row_digits, strict=True):
        if digits:
            shapes[len(cells), _filled_length(cells)] += 1
    usual_length, usual_filled = max(shapes, key=shapes.__getitem__, default=(0, 0))

    total = 0
    even = True
    for cells, digits in zip(rows, row_digits, strict=True):
        differs_only_in_padding = _filled_length(cells) <= usual_filled <= len(cells)
        if len(cells) > 1 and (len(cells) == usual_length or differs_only_in_padding):
            total += digits
        else:
            even = False
    return _Score(total, even)


def _filled_length(cells: Row) -> int:
    """Return the length of a row without the empty cells at its end."""
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return length


def _is_one_column_of_decimal_commas(header: str, sample: list[str]) -> bool:
    """Return whether a single name stands above lines such as 1,5."""
    are_readings = all(is_number(line) or is_censored(line) for line in sample)
    return bool(header) and "," not in header and are_readings
