"""The equations `y = A x + noise`, with what is known of their terms and their rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from distprob.arrays import Floats, Ints
from distprob.errors import listing

Function = Callable[[Mapping[str, Floats]], ArrayLike]


@dataclass(frozen=True)
class Term:
    """`column[k - lag] ** power`; a constant if there is no column; or any function of a record."""

    name: str
    column: str | None = None
    lag: int = 0
    power: int = 1
    # "output" and "input" are lagged; "initial" is part of an output-error model's first state.
    role: Literal["static", "output", "input", "initial"] = "static"
    function: Function | None = None


@dataclass(frozen=True)
class Source:
    """Where the equations came from, for messages and labels."""

    target: str = "y"
    columns: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    file_of_row: Ints | None = None
    line_of_row: Ints | None = None
    units: tuple[tuple[str, str], ...] = ()
    notes: tuple[tuple[str, str], ...] = ()  # (code, message): they become a result's warnings
    period: float | None = None
    period_unit: str = ""

    def describe(self, rows: Sequence[int]) -> str:
        """Rows of A as the user knows them."""
        if self.line_of_row is None or self.file_of_row is None:
            return f"rows {listing(rows)} (counted from 0)"
        parts = []
        for index, file in enumerate(self.files):
            lines = [self.line_of_row[row] for row in rows if self.file_of_row[row] == index]
            if lines:
                parts.append(f"line{'s' * (len(lines) > 1)} {listing(lines)} of {file}")
        return " and ".join(parts)

    def files_of(self, rows: Sequence[int] | Ints) -> list[str | None]:
        return [
            None if self.file_of_row is None else self.files[self.file_of_row[row]] for row in rows
        ]

    def numbers(self, rows: Sequence[int] | Ints) -> list[int]:
        """Lines in the file where there is one, otherwise indices into A."""
        return [int(row if self.line_of_row is None else self.line_of_row[row]) for row in rows]


@dataclass(frozen=True)
class Rows:
    """Equations of another use than fitting. `ages` count the unbroken rows before each."""

    A: Floats
    y: Floats
    ages: Ints


def ages_of(follows: NDArray[np.bool_]) -> Ints:
    rows = np.arange(len(follows))
    return rows - np.maximum.accumulate(rows * ~follows)


def following(times: Ints | None, records: Ints | None, rows: int) -> NDArray[np.bool_]:
    """For each row, whether the row above it is the step before it in its record."""
    found = np.ones(rows, dtype=bool)
    found[0] = False
    if times is not None:
        found[1:] &= np.diff(times) == 1
    if records is not None:
        found[1:] &= records[1:] == records[:-1]
    return found


@dataclass(frozen=True)
class Equations:
    """All that a noise law is given. `constraints` are (C, d), meaning `C x <= d`."""

    A: Floats
    y: Floats
    terms: tuple[Term, ...]
    constraints: tuple[Floats, Floats]
    times: Ints | None  # in a dynamic model, each row's step number
    records: Ints | None  # each row's record: rows of different records are never neighbours
    source: Source
    readings: Floats  # as they were recorded. They are y, unless the model was linearised

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.terms)

    @property
    def follows(self) -> NDArray[np.bool_]:
        return following(self.times, self.records, len(self.y))

    def earlier(self, lag: int, count: int) -> tuple[Ints, NDArray[np.bool_]]:
        """For the first rows: the one that many steps before in its record, and if it exists."""
        rows = np.arange(count) - lag
        found = rows >= 0
        if self.times is not None:
            rows = np.searchsorted(self.times, self.times[:count] - lag)
            found = self.times[rows] == self.times[:count] - lag
        if self.records is not None:
            found &= self.records[rows] == self.records[:count]
        return rows, found
