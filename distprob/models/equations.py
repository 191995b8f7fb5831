"""The equations `y = A x + noise`, with what is known of their terms and their rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distprob.models.rows import following
from distprob.models.source import Source
from distprob.models.terms import Term
from distprob.support.arrays import Floats, Ints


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
