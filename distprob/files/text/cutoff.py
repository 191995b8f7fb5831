"""Detecting that a text file's last line was cut short, as by a loss of power."""

import re
from collections.abc import Sequence

from distprob.files.table import file_notice
from distprob.files.text.grid import TAIL, Grid, Row, cell_at
from distprob.files.text.numerals import has_number, is_number
from distprob.files.text.words import PLAIN_STAMP
from distprob.results.notice import Notice

_LEAST_ROWS = 3  # fewer rows do not show that a column has a fixed format
_SURE_ROWS = 50  # if final zeros were dropped, so many equal lengths have a chance of 0.5%
_CLEAR_LOSS = 2  # digits; an intact number ends in so many zeros with a chance of 1%
_START_OF_NUMBER = re.compile(r"[-+]?[\d.,]*(?:[eE][-+]?\d*)?")  # what a cut can leave of a number
_FINAL_ZERO = re.compile(r"[.,]\d+0$")  # as in 1.50, which could have been written 1.5


def cut_note(line: int) -> Notice:
    """Return the warning that this last line was left out."""
    return file_notice(f"Line {line}, the last, is cut short and was left out.")


def ends_cut_short(grid: Grid, start: int, stop: int) -> bool:
    """Return whether the data, in the rows from `start` up to `stop`, end in a row cut short.

    Such a row ends the file, and lacks either cells or digits.
    """
    is_text_file = grid.delimiter is not None
    has_text_below = (grid.rows[stop:].list.join("").str.strip_chars() != "").any()
    if not is_text_file or stop - start < 2 or has_text_below:
        return False
    first = max(start, stop - TAIL)
    *above, last = grid.block(first, stop - first)
    above = [cells for cells in above if any(cells)]
    if not above:
        return False

    unfinished = grid.unfinished and stop == len(grid.rows)
    if len(last) < min(map(len, above)):
        # A finished line may leave out its last cells on purpose, if they hold only text.
        lacks_numbers = has_number(above[-1][len(last) :])
        return unfinished or grid.blank_separated or lacks_numbers
    return unfinished and last_cell_lacks_digits(last, above)


def last_cell_lacks_digits(last: Row, above: Sequence[Row]) -> bool:
    """Return whether a row's last cell falls short of the format of its column."""
    column = len(last) - 1
    return lacks_digits(last[column], [cell_at(cells, column) for cells in above])


def lacks_digits(cell: str, above: Sequence[str]) -> bool:
    """Return whether a cell stops before the end of a format that all cells above it keep to."""
    if len(above) < _LEAST_ROWS:
        return False
    if all(re.match(PLAIN_STAMP, earlier) for earlier in above):
        lengths = {len(stamp) for stamp in above}
        return len(lengths) == 1 and len(cell) < len(above[0])

    numbers = [earlier for earlier in above if is_number(earlier)]
    if len(numbers) < _LEAST_ROWS or not _START_OF_NUMBER.fullmatch(cell):
        return False
    if not is_number(cell):
        # A stump such as "-" or "1e" is out of place only in a column of nothing but numbers.
        return len(numbers) == len(above)
    return _is_shortened_number(cell, numbers)


def _is_shortened_number(number: str, above: list[str]) -> bool:
    """Return whether a valid number has lost the end of the format of the numbers above it."""
    endings = {_ending(earlier) for earlier in above}
    if len(endings) > 1:
        return False
    usual_ending = endings.pop()
    ending = _ending(number)
    if ending == usual_ending or not usual_ending.startswith(ending):
        return False

    # Some programs drop final zeros, and then a shorter number is whole. Any one of the following
    # makes that unlikely.
    keeps_zeros = any(_FINAL_ZERO.search(earlier) for earlier in above)
    has_exponent = "e" in usual_ending
    lost_digits = usual_ending.removeprefix(ending).count("0")
    return keeps_zeros or has_exponent or lost_digits >= _CLEAR_LOSS or len(above) >= _SURE_ROWS


def _ending(number: str) -> str:
    """Return the format of what follows the whole part: -12.345E-07 gives `.000e+00`."""
    after_whole_part = number.lstrip("+-0123456789")
    return re.sub(r"\d", "0", after_whole_part).lower().replace("-", "+")
