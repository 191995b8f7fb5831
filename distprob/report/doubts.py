"""Warnings in the order of how much they should worry a reader."""

import re
from collections.abc import Iterable
from typing import Literal

from distprob.results.notice import Notice

Gravity = Literal["grave", "caution", "note"]

# The answer may well be wrong. Within each kind, the more serious come first.
_GRAVE = ("model_form", "noise_model", "limits", "validation", "ambiguous", "not_converged")
# The answer stands, and these say how the data were read.
_NOTES = ("censored", "repeated_rows", "row_order", "dropped_rows", "file")
# A `file` warning may change the answer, unless it says one of these. They are told by their words,
# since a saved run keeps only a warning's code and its message.
_ROUTINE = (
    "is cut short and was left out",
    "was read as the header",
    "was read as units",
    "below the table were left out",
    "holds no named values was left out",
    "read as missing samples",
    "The encoding was guessed",
    "is empty, so it is not a regressor",
    "is taken as seconds from",
    "so the rows were reversed",
    "so a new record starts there",
    "is only known to lie beyond its number",
)
_GUESSED_DATES = re.compile(r"is taken as seconds from .* on line \d+, ")  # the guess follows


def gravity(notice: Notice) -> Gravity:
    if notice.code in _GRAVE:
        return "grave"
    if notice.code == "file" and not _is_routine(notice.message):
        return "caution"
    return "note" if notice.code in _NOTES else "caution"


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Return the warnings with the most serious first."""
    return sorted(notices, key=_rank)


def _rank(notice: Notice) -> int:
    order = [*_GRAVE, None, *_NOTES]
    return order.index(None if gravity(notice) == "caution" else notice.code)


def _is_routine(message: str) -> bool:
    return any(words in message for words in _ROUTINE) and not _GUESSED_DATES.search(message)
