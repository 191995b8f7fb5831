"""The one form that a warning takes, from where it arises to the result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """One entry of a result's `warnings`."""

    code: str
    message: str
