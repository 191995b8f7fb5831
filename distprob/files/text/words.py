"""Patterns for cells that are not numbers but have a meaning: overloads, truth values and dates.

Each pattern is valid both in Polars and in `re`.
"""

import re

import numpy as np
import polars as pl

# What a meter shows for a reading outside its range, such as OL, +OVF or Overload.
OVERLOAD = re.compile(
    r"(?i)^[-+*#<>]* ?(?:o\.?l\.?|0\.?l|ov(?:f|fl|flw|l|ld|r|rflw|rld|rng)?|o[fv]lo|ofl"
    r"|(?:over|under)(?:[ _-]?(?:load(?:ed)?|flow|range))?|u[nd]f|udfl|out[ _-]of[ _-]range"
    r"|burn ?out)[-+*#!]*$"
)
# What a spreadsheet shows in place of a value, such as #N/A, #DIV/0! or ####.
SHEET_ERROR = re.compile(r"#(N/A|NV|N/B|[A-Z]+(/0)?[!?]|#{3,})")
# Truth values as programs write them, and as spreadsheets do in English, German and French.
LOGICAL = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0, "vrai": 1.0, "faux": 0.0}

# The name of a month, whole or abbreviated, in English, German, French or Spanish.
_MONTH = (
    r"(?i:jan|feb|fév|ma[ryi]|mär|mrz|apr|avr|abr|jun|jul|jui|aug|aoû|ago|sep|o[ck]t|nov|d[eéi][cz]"
    r"|ene)[a-zéû]{0,6}\.?"
)
_CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?"  # 9:30 or 09:30:15.5
_AM_PM = r"(?i:[ap]\.?m\b\.?)"  # PM or p.m.
_WEEKDAY = r"(?:(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"  # it may be left out
_SPELT_DATE = (
    # 1 March 2024
    rf"{_WEEKDAY}(?:[0-9]{{1,2}}(?:\.|st|nd|rd|th)? {_MONTH},? [0-9]{{2,4}}"
    # March 1, 2024 or Mar 1 12:00:00 2024
    rf"|{_MONTH}  ?[0-9]{{1,2}}(?:st|nd|rd|th)?,?(?: {_CLOCK})? [0-9]{{4}}"
    # 2024 Mar 1
    rf"|[0-9]{{4}} {_MONTH} [0-9]{{1,2}})"
)
_DIGIT_DATE = r"[0-9]{1,4}[-/.](?:[0-9]{1,2}|[A-Za-z]{3})[-/.][0-9]{1,4}"  # 1/3/24 or 01-Mar-24

# A date or a time with blanks in it, which splitting at blanks would tear apart.
SPACED_DATE = (
    rf"\b(?:{_SPELT_DATE}(?: {_CLOCK}(?: ?{_AM_PM})?)?"
    rf"|{_DIGIT_DATE} {_CLOCK}(?: ?{_AM_PM})?"
    rf"|{_CLOCK} {_AM_PM})"
)
# The start of a date or a time that could be taken for a number with a unit.
DATE = (
    r"^\d+\.\d+\.\d"  # 01.03.2024
    r"|^\d+-\w"  # 2024-03 or 01-Mar
    rf"|^\d+\.?\s+{_MONTH}(?:\W|$)"  # 1 Mar
    r"|^\d{1,2}\.?\s+\w{3,}\.?,?\s+\d{2,4}$"  # a day, a month in any language, and a year
    rf"|^(?:0?\d|1[0-2])(?:\.[0-5]\d)?\s*{_AM_PM}$"  # 9.30 pm
    r"|^\d+\s+(?:[QW]\d+|h\s*\d\d)$"  # 2024 Q1, 2024 W12 or 9 h 30
)
# A time stamp that needs no trimming, and can be neither a number nor a word with a meaning.
PLAIN_STAMP = r"^[0-9]+[-/:][0-9][-/:.+0-9T ]*[0-9Z]$"


def differ_in_digits_only(text: pl.Series) -> bool:
    """Return whether every cell equals the first, except that a digit may be any other digit.

    This compares bytes, which is far quicker than matching any pattern.
    """
    if len(text) == 0 or text.null_count() or not text[0]:
        return False
    template = np.frombuffer(text[0].encode(), np.uint8)
    if not (text.str.len_bytes() == len(template)).all():
        return False

    # At each position, a byte must lie between `lowest` and `lowest + span`.
    is_digit = (template >= ord("0")) & (template <= ord("9"))
    lowest = np.where(is_digit, ord("0"), template).astype(np.uint8)
    span = np.where(is_digit, 9, 0).astype(np.uint8)

    codes = text.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, len(template)))
    for chunk in codes.get_chunks():
        # Flat arrays keep NumPy's loops long. A byte below the lowest wraps round past the span.
        offsets = chunk.to_numpy().ravel() - np.tile(lowest, len(chunk))
        if (offsets > np.tile(span, len(chunk))).any():
            return False
    return True
