"""Cells that are no numbers, but have a meaning. The patterns suit both Polars and `re`."""

import re

import numpy as np
import polars as pl

OVERLOAD = re.compile(
    r"(?i)^[-+*#<>]* ?(?:o\.?l\.?|0\.?l|ov(?:f|fl|flw|l|ld|r|rflw|rld|rng)?|o[fv]lo|ofl"
    r"|(?:over|under)(?:[ _-]?(?:load(?:ed)?|flow|range))?|u[nd]f|udfl|out[ _-]of[ _-]range"
    r"|burn ?out)[-+*#!]*$"
)
# As programs write them, and spreadsheets in English, German and French.
LOGICAL = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0, "vrai": 1.0, "faux": 0.0}

_MONTH = (
    r"(?i:jan|feb|fév|ma[ryi]|mär|mrz|apr|avr|abr|jun|jul|jui|aug|aoû|ago|sep|o[ck]t|nov|d[eéi][cz]"
    r"|ene)[a-zéû]{0,6}\.?"
)
_CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?"
_HALF = r"(?i:[ap]\.?m\b\.?)"
_WEEKDAY = r"(?:(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_SPELT_DATE = (
    rf"{_WEEKDAY}(?:[0-9]{{1,2}}(?:\.|st|nd|rd|th)? {_MONTH},? [0-9]{{2,4}}"
    rf"|{_MONTH}  ?[0-9]{{1,2}}(?:st|nd|rd|th)?,?(?: {_CLOCK})? [0-9]{{4}}"
    rf"|[0-9]{{4}} {_MONTH} [0-9]{{1,2}})"
)
_DIGIT_DATE = r"[0-9]{1,4}[-/.](?:[0-9]{1,2}|[A-Za-z]{3})[-/.][0-9]{1,4}"

# A date or time with blanks in it.
SPACED_DATE = (
    rf"\b(?:{_SPELT_DATE}(?: {_CLOCK}(?: ?{_HALF})?)?|{_DIGIT_DATE} {_CLOCK}(?: ?{_HALF})?"
    rf"|{_CLOCK} {_HALF})"
)
# The start of a date or time that could be taken for a number with a unit.
DATE = (
    rf"^\d+\.\d+\.\d|^\d+-\w|^\d+\.?\s+{_MONTH}(?:\W|$)|^\d{{1,2}}\.?\s+\w{{3,}}\.?,?\s+\d{{2,4}}$"
    rf"|^(?:0?\d|1[0-2])(?:\.[0-5]\d)?\s*{_HALF}$|^\d+\s+(?:[QW]\d+|h\s*\d\d)$"
)
# A stamp that needs no trimming, and can be neither a number nor a word with a meaning.
PLAIN_STAMP = r"^[0-9]+[-/:][0-9][-/:.+0-9T ]*[0-9Z]$"


def differ_in_digits_only(text: pl.Series) -> bool:
    """Whether all cells have the form of the first. This is far quicker than any pattern."""
    if not len(text) or text.null_count() or not text[0]:
        return False
    first = np.frombuffer(text[0].encode(), np.uint8)
    if not (text.str.len_bytes() == len(first)).all():
        return False
    codes = text.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, len(first)))
    digit = (first >= ord("0")) & (first <= ord("9"))
    least, span = np.where(digit, ord("0"), first).astype(np.uint8), 9 * digit.astype(np.uint8)
    for chunk in codes.get_chunks():
        # Flat arrays keep NumPy's loops long. A code below the least wraps round past the span.
        above = chunk.to_numpy().ravel() - np.tile(least, len(chunk))
        if (above > np.tile(span, len(chunk))).any():
            return False
    return True
