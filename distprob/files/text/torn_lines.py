"""Lines that NUL bytes interrupt, as happens on a memory card that loses power.

The NULs may be harmless padding, or may hide the end of one row and the start of another.
"""

from collections import Counter

import numpy as np
import polars as pl

from distprob.errors import lines_listed
from distprob.files.table import file_notice
from distprob.files.text.grid import TAIL
from distprob.files.text.splitting import missing_row, split_line
from distprob.results.notice import Notice
from distprob.support.arrays import Ints


def remove_nuls(lines: pl.Series, line_numbers: Ints) -> tuple[pl.Series, Ints]:
    """Return the lines without NULs, and the numbers of the lines that had any."""
    torn_lines = line_numbers[lines.str.contains("\0", literal=True).to_numpy()]
    if len(torn_lines):
        lines = lines.str.replace_all("\0", "", literal=True)
    return lines, torn_lines


def mend_torn_lines(
    lines: pl.Series, line_numbers: Ints, torn_lines: Ints, delimiter: str
) -> tuple[pl.Series, tuple[Notice, ...]]:
    """Replace each torn line of the wrong width by missing values, and report all torn lines."""
    if len(torn_lines) == 0:
        return lines, ()
    is_torn = np.isin(line_numbers, torn_lines)
    intact_data = lines.filter(~is_torn & lines.str.contains(r"\d").to_numpy())
    widths = Counter(len(split_line(line, delimiter)) for line in intact_data.tail(TAIL))
    usual_width = max(widths, key=widths.__getitem__, default=0)

    lost_rows = []
    for row in np.flatnonzero(is_torn).tolist():
        if usual_width and len(split_line(lines[row], delimiter)) != usual_width:
            lost_rows.append(row)
    lost_lines = line_numbers[lost_rows].tolist()
    kept_lines = sorted(set(torn_lines.tolist()) - set(lost_lines))

    notes = []
    if lost_lines:
        lines = lines.scatter(lost_rows, missing_row(usual_width, delimiter))
        message = f"NUL bytes break {lines_listed(lost_lines)}, read as missing samples."
        notes.append(file_notice(message))
    if kept_lines:
        message = (
            f"NUL bytes within {lines_listed(kept_lines)} were dropped. If they hide a loss, "
            "use --exclude-rows."
        )
        notes.append(file_notice(message))
    return lines, tuple(notes)
