"""Whether a text file's last line was cut short, as by a loss of power."""

import re
from collections.abc import Sequence

from distprob.files.text.cells import is_number
from distprob.files.text.grid import TAIL, Grid, at
from distprob.files.text.words import PLAIN_STAMP

_LEAST_ROWS = 3  # fewer show no format
_SURE_ROWS = 50  # if final zeros were dropped, so many equal lengths have a chance of 0.5%
_CLEAR_LOSS = 2  # digits; an intact number ends in so many zeros with a chance of 1%


def cut_note(line: int) -> str:
    return f"Line {line}, the last, is cut short and was left out."


def ends_cut_short(grid: Grid, start: int, stop: int) -> bool:
    """Whether the last row of data ends the file, and lacks cells or digits."""
    if grid.delimiter is None or stop - start < 2 or not grid.blank[stop:].all():
        return False
    first = max(start, stop - TAIL)
    *above, last = grid.block(first, stop - first)
    above = [cells for cells in above if any(cells)]
    if not above:
        return False
    width = min(map(len, above))
    unfinished = grid.unfinished and stop == len(grid.rows)
    if len(last) < width:
        return unfinished or grid.loose or any(map(is_number, above[-1][len(last) :]))
    return unfinished and lacks_digits(last[-1], [at(row, [len(last) - 1])[0] for row in above])


def lacks_digits(cell: str, above: Sequence[str]) -> bool:
    """Whether a cell stops before the end of a format that the cells above it all keep to."""
    if len(above) < _LEAST_ROWS:
        return False
    if all(re.match(PLAIN_STAMP, each) for each in above):
        return len(set(map(len, above))) == 1 and len(cell) < len(above[0])
    numbers = [each for each in above if is_number(each)]
    if len(numbers) < _LEAST_ROWS or not re.fullmatch(r"[-+]?[\d.,]*(?:[eE][-+]?\d*)?", cell):
        return False
    if not is_number(cell):
        return len(numbers) == len(above)
    endings, own = set(map(_ending, numbers)), _ending(cell)
    if len(endings) > 1 or not (usual := endings.pop()).startswith(own) or usual == own:
        return False
    # Some programs drop final zeros, and then a shorter number is whole.
    keeps_zeros = any(re.search(r"[.,]\d+0$", each) for each in numbers)
    lost = usual[len(own) :].count("0")
    return keeps_zeros or "e" in usual or lost >= _CLEAR_LOSS or len(numbers) >= _SURE_ROWS


def _ending(number: str) -> str:
    """The shape of what follows the whole part: `.000e+00`."""
    return re.sub(r"\d", "0", number.lstrip("+-0123456789")).lower().replace("-", "+")
