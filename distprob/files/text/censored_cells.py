"""Cells such as <0.25 and > 300, which say that a reading lay beyond a limit."""

import polars as pl

from distprob.files.text.decimal_marks import MarkedCells
from distprob.files.text.numerals import ANY_NUMBER, POINT_NUMBER, SIGN_OF_LIMIT

_AT_START = rf"^{SIGN_OF_LIMIT}\s*"
_STORED_NUMBER = r"^-?\d+\.\d+e"  # as a sheet's are spelt, such as 1.125e0


def are_censored(text: pl.Series) -> pl.Series:
    """Return which cells of tidy text are a sign of a limit and then a number."""
    has_sign = text.str.contains(_AT_START)
    if not has_sign.any():
        return has_sign.fill_null(False)
    return (has_sign & text.str.replace(_AT_START, "").str.contains(ANY_NUMBER)).fill_null(False)


def without_signs(text: pl.Series, censored: pl.Series) -> pl.Series:
    """Return the cells with each censored one as its bare number.

    A sheet's stored numbers arrive with decimal points, beside limits that were typed as <0,25.
    Such a limit is given a point too.
    """
    if not censored.any():
        return text
    bare = text.str.replace(_AT_START, "").zip_with(censored, text)
    ordinary = MarkedCells(text.filter(~censored))
    has_points = ordinary.point_votes or ordinary.text.str.contains(_STORED_NUMBER).any()
    if not has_points or ordinary.comma_votes:
        return bare
    needs_point = censored & ~bare.str.contains(POINT_NUMBER).fill_null(True)
    with_points = bare.str.replace_all(".", "", literal=True).str.replace(",", ".")
    return with_points.zip_with(needs_point, bare)
