"""The words and the numbers that stand for a missing value."""

import numpy as np
import polars as pl
from numpy.typing import DTypeLike

from distprob.files.table import ReadOptions
from distprob.files.text.numerals import DETACHED_SIGN, PLAIN_CHARACTERS
from distprob.support.arrays import Floats

# The cells that always mean a missing value, in lower case.
MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "\N{EN DASH}",
        "\N{EM DASH}",
        "?",
        ".",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "#nv",
        "<na>",
        "nan",
        "-nan",
        "null",
        "none",
    }
)
_SCPI_OVERLOAD = 9.9e37  # what an instrument that speaks SCPI sends for an overload
_SCPI_NO_READING = 9.91e37  # what it sends when it has no reading
_SCPI_RTOL = 1e-5  # these codes may have been through float32, and printed to six digits


def tidy_text(text: pl.Series, options: ReadOptions) -> pl.Series:
    """Return the cells trimmed and in plain characters, with null for each missing value."""
    text = text.str.strip_chars()
    declared = [token.strip().lower() for token in options.missing]
    is_missing = text.str.to_lowercase().is_in([*MISSING, *declared]).fill_null(True)
    text = text.str.replace_many(PLAIN_CHARACTERS).str.replace(DETACHED_SIGN, "${1}")
    return text.set(is_missing, None)


def blank_out(values: Floats, options: ReadOptions, stored_as: DTypeLike = float) -> Floats:
    """Overwrite with NaN the numbers that stand for a missing value, and return the same array.

    A declared number is first rounded to the type `stored_as`, as the file's values were.
    """
    for token in options.missing:
        try:
            number = float(token.replace(",", "."))
        except ValueError:
            continue
        with np.errstate(over="ignore"):
            stored_number = np.array(number).astype(stored_as)
            values[values == stored_number] = np.nan

    smallest_code = _SCPI_OVERLOAD * (1 - _SCPI_RTOL)
    huge_rows = np.flatnonzero((values >= smallest_code) | (values <= -smallest_code))
    for code in (_SCPI_OVERLOAD, _SCPI_NO_READING):
        is_code = np.abs(np.abs(values[huge_rows]) - code) <= _SCPI_RTOL * code
        values[huge_rows[is_code]] = np.nan
    return values
