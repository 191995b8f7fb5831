"""Cells such as <0.25 and > 300, which say that a reading lay beyond a limit."""

import polars as pl

from distprob.files.text.numerals import ANY_NUMBER, SIGN_OF_LIMIT

_AT_START = rf"^{SIGN_OF_LIMIT}\s*"


def are_censored(text: pl.Series) -> pl.Series:
    """Return which cells of tidy text are a sign of a limit and then a number."""
    has_sign = text.str.contains(_AT_START)
    if not has_sign.any():
        return has_sign.fill_null(False)
    return (has_sign & text.str.replace(_AT_START, "").str.contains(ANY_NUMBER)).fill_null(False)


def without_signs(text: pl.Series, censored: pl.Series) -> pl.Series:
    """Return the cells with each censored one as its bare number."""
    if not censored.any():
        return text
    return text.str.replace(_AT_START, "").zip_with(censored, text)
