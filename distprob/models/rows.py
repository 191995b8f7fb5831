"""The rows that a model is evaluated at, and which of them are neighbours in time.

A record is an unbroken run of rows: a gap in time, a lost row or a new file starts another. A row's
age is the number of rows before it in its record, and so the longest lag that it can look back by.
"""

from dataclasses import dataclass

import numpy as np

from distprob.support.arrays import Floats, Ints, Mask, Sides


@dataclass(frozen=True)
class Rows:
    """Rows of data as a model sees them, whether they are fitted or held out.

    Attributes:
        A: The value of each term at each row, shaped (rows, terms). Past outputs are as measured.
        y: The readings. An output-error model runs through rows that have none, which are NaN.
        ages: Each row's age in its record.
        censored: As in `Measurements`.
    """

    A: Floats
    y: Floats
    ages: Ints
    censored: Sides | None = None

    @classmethod
    def unread(cls, A: Floats) -> "Rows":
        """Rows without readings, each a record of its own."""
        return cls(A, np.full(len(A), np.nan), np.zeros(len(A), dtype=np.int64))

    @property
    def has_reading(self) -> Mask:
        return ~np.isnan(self.y)

    def first(self, count: int) -> "Rows":
        """At most that many rows, from the start."""
        censored = sides_of(self.censored, slice(count))
        return Rows(self.A[:count], self.y[:count], self.ages[:count], censored)

    def with_readings_only(self) -> "Rows":
        """The rows that have a reading. A record ends wherever one is left out."""
        kept = self.has_reading
        if kept.all():
            return self
        previous_is_kept = np.roll(kept, 1)
        follows = (self.ages > 0) & previous_is_kept
        return Rows(
            self.A[kept], self.y[kept], ages_of(follows[kept]), sides_of(self.censored, kept)
        )


def sides_of(censored: Sides | None, rows: Ints | Mask | slice) -> Sides | None:
    """The sides of some rows, or None if none of those is censored."""
    if censored is None or not censored[rows].any():
        return None
    return censored[rows]


def following(times: Ints | None, records: Ints | None, rows: int) -> Mask:
    """For each row, whether the row above it is the step before it in the same record.

    `times` are step numbers and `records` are labels. Either may be None, and then breaks nothing.
    """
    follows = np.ones(rows, dtype=bool)
    follows[0] = False
    if times is not None:
        follows[1:] &= np.diff(times) == 1
    if records is not None:
        follows[1:] &= records[1:] == records[:-1]
    return follows


def ages_of(follows: Mask) -> Ints:
    """Each row's age, from the mask that `following` gives."""
    rows = np.arange(len(follows))
    record_starts = np.maximum.accumulate(np.where(follows, 0, rows))
    return rows - record_starts


def row_fingerprints(table: Floats, sizes: Floats) -> Floats:
    """A number for each row that is the same for equal rows, and all but surely not for others."""
    factors = np.random.default_rng(0).uniform(1, 2, table.shape[1]) / sizes
    fingerprints = np.zeros(len(table))
    for column, factor in zip(table.T, factors, strict=True):
        fingerprints += column * factor  # a matrix product could round equal rows differently
    return fingerprints
