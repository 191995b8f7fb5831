"""Rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distprob.support.arrays import Floats, Ints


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
