"""Numbers, headings and data frames as text and HTML for people to read."""

from __future__ import annotations

import math
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from distprob.errors import printable

if TYPE_CHECKING:
    import polars as pl

# The words that a reader sees in place of those in a column's key.
_HEADING_WORDS = {"epsilon": "risk", "violation": "risk", "stderr": "error", "center": "centre"}
_FEWEST_DIGITS = 4  # significant digits shown, however coarse the resolution
_MOST_DIGITS = 17  # enough to tell any two float64 numbers apart
# A number gets an exponent if it is under 10 to the first, or ends in more zeros than the second.
_LEAST_EXPONENT = -4
_MOST_PLACE = 3
_LEAST_PLACE = -6  # a zero with more decimals than this is written without them
STEPS_SHOWN = 20  # an estimate's last digit is no coarser than so many steps across its interval
_LOPSIDED = 0.25  # an interval spans decades if its estimate is under this share of its width
_STEPS_PER_INTERVAL = 100  # a frame's digits resolve this many steps across a row's interval


def percent(share: float) -> str:
    """Write a share as a percentage: 0.9 as 90%, and 0.999999 as 99.9999%."""
    return f"{100 * share:.10g}%"


def heading_of(key: str) -> str:
    """Turn a column's key into a heading: "radius_stderr" becomes "radius error".

    A key that contains a space is taken to be a heading already, and is returned unchanged.
    """
    if " " in key:
        return key
    return " ".join(_HEADING_WORDS.get(word, word) for word in key.split("_"))


def digits(value: float, resolution: float) -> str:
    """Write a number with enough significant digits to show a difference of `resolution`.

    Six digits are used if the resolution is not positive.
    """
    if value == 0 or not math.isfinite(value) or not 0 < resolution < math.inf:
        return f"{value:.6g}"
    needed = math.log10(abs(value) / resolution) + 2
    precision = int(np.clip(needed, _FEWEST_DIGITS, _MOST_DIGITS))
    return f"{value:.{precision}g}"


def to_place(value: float, resolution: float) -> str:
    """Write a number down to the decimal place of `resolution`, so that like ones line up."""
    if not math.isfinite(value) or not 0 < resolution < math.inf:
        return f"{value:.6g}"
    place = math.floor(math.log10(resolution))
    rounded = round(float(value), -place)
    if rounded == 0:
        return "0" if value == 0 or not _LEAST_PLACE <= place < 0 else f"{0:.{-place}f}"
    exponent = math.floor(math.log10(abs(rounded)))
    further_digits = min(exponent - place, _MOST_DIGITS - 1)
    has_many_zeros = exponent < _LEAST_EXPONENT or place > _MOST_PLACE
    if has_many_zeros or exponent >= _MOST_DIGITS:
        return f"{rounded:.{further_digits}e}"
    return f"{rounded:.{max(further_digits - exponent, 0)}f}"


def in_interval(value: float, estimate: float, lower: float, upper: float) -> str:
    """Write a number to the digits that an estimate's interval supports.

    In an interval that keeps its sign, a small number still gets one digit, so that it does not
    read as 0. It gets two if the interval is open or spans decades.
    """
    width = upper - lower
    resolution = width / STEPS_SHOWN
    if np.sign(lower) == np.sign(upper) or not math.isfinite(width):
        small_end = min(abs(lower), abs(upper)) or abs(estimate)
        if not math.isfinite(small_end):
            small_end = abs(estimate)
        spans_decades = abs(estimate) < _LOPSIDED * width
        size = max(abs(value), small_end)
        resolution = min(resolution, size / 10 if spans_decades else size)
    return to_place(value, resolution)


def with_interval(estimate: float, lower: float, upper: float) -> tuple[str, str]:
    """Write an estimate and its interval, to the digits that the interval supports."""
    numbers = (estimate, lower, upper)
    middle, low, high = (in_interval(value, *numbers) for value in numbers)
    return middle, f"{low} to {high}"


def cell_rows(frame: pl.DataFrame) -> list[list[str]]:
    """Return a frame's cells as text, row by row.

    If the frame has the columns `lower` and `upper`, a row with a narrower interval gets more
    digits.
    """
    rows = []
    for row in frame.iter_rows(named=True):
        lower = row.get("lower") or 0
        upper = row.get("upper") or 0
        resolution = (upper - lower) / _STEPS_PER_INTERVAL
        rows.append([_cell_text(value, resolution) for value in row.values()])
    return rows


def html_text(text: str) -> str:
    """Return text that a page shows as it is: without markup, and without control characters."""
    return "\n".join(escape(printable(line)) for line in text.split("\n"))


def html_table(frame: pl.DataFrame, most: int = 200) -> str:
    """Return the first `most` rows of a frame as an HTML table.

    Headings and cells are escaped, and columns that hold only nulls are left out.
    """
    frame = frame.select(column for column in frame if column.null_count() < frame.height)
    head = _html_row("th", [heading_of(name) for name in frame.columns])
    body = "".join(_html_row("td", row) for row in cell_rows(frame.head(most)))
    table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
    if frame.height > most:
        return f"{table}<p>The first {most} of {frame.height:,} rows.</p>"
    return table


def _cell_text(value: object, resolution: float) -> str:
    if value is None:
        return ""
    if isinstance(value, list):
        return ", ".join(_cell_text(item, resolution) for item in value)
    if isinstance(value, float):
        return digits(value, resolution)
    return str(value)


def _html_row(tag: str, texts: list[str]) -> str:
    cells = "".join(f"<{tag}>{html_text(text)}</{tag}>" for text in texts)
    return f"<tr>{cells}</tr>"
