"""Warnings in the order of how much they should worry a reader."""

from collections.abc import Iterable
from typing import Literal

from distprob.results.notice import Notice

Gravity = Literal["grave", "caution", "note"]

# The answer may well be wrong. Within each kind, the more serious come first.
_GRAVE = ("model_form", "noise_model", "limits", "validation", "ambiguous", "not_converged")
# The answer stands, and these say how the data were read.
_NOTES = ("censored", "repeated_rows", "row_order", "dropped_rows", "file")


def gravity(notice: Notice) -> Gravity:
    if notice.code in _GRAVE:
        return "grave"
    return "note" if notice.code in _NOTES else "caution"


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Return the warnings with the most serious first."""
    order = [*_GRAVE, None, *_NOTES]
    return sorted(notices, key=lambda each: order.index(each.code if each.code in order else None))
