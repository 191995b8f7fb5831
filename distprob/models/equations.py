"""A model with its readings, and the equations `y = A x + noise` that they give."""

from dataclasses import dataclass, replace

import numpy as np

from distprob.models.model import Model
from distprob.models.rows import following, sides_of
from distprob.models.source import Source
from distprob.models.surface.tangent import Tangent
from distprob.models.terms import Term
from distprob.support.arrays import Floats, Ints, Mask, Sides, rows_of


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """What is known of m readings, whether the model is linear or curved.

    Attributes:
        model: What the readings would be without noise.
        readings: The values as they were recorded.
        constraints: The pair (C, d), meaning that `C x <= d`.
        times: In a dynamic model, each row's step number.
        records: A label for each row. Rows with different labels are never neighbours.
        source: The rows' files and lines.
        censored: +1 where the true reading is at least the recorded one, -1 where it is at most
            that, and 0 in an ordinary row. None if all rows are ordinary.
        batches: A label for each row. Rows with the same label share an error.
        spread: A positive number for each row, to which its noise is proportional.
        inputs: Under a formula or a function, the columns that it reads, row by row.
    """

    model: Model
    readings: Floats
    constraints: tuple[Floats, Floats]
    times: Ints | None
    records: Ints | None
    source: Source
    censored: Sides | None = None
    batches: Ints | None = None
    spread: Floats | None = None
    inputs: Floats | None = None

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.model.terms

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.model.parameters

    @property
    def follows(self) -> Mask:
        """For each row, whether the row above it is the step before it in the same record."""
        return following(self.times, self.records, len(self.readings))

    def earlier(self, lag: int, count: int) -> tuple[Ints, Mask]:
        """For each of the first `count` rows: the row `lag` steps before it, and if that exists."""
        rows = np.arange(count) - lag
        exists = rows >= 0
        if self.times is not None:
            wanted_times = self.times[:count] - lag
            rows = np.searchsorted(self.times, wanted_times)
            exists = self.times[rows] == wanted_times
        if self.records is not None:
            exists &= self.records[rows] == self.records[:count]
        return rows, exists


@dataclass(frozen=True, kw_only=True)
class Equations(Measurements):
    """Measurements in the form `y = A x + noise`. This is all that a noise law is given.

    Under a linear model, y is the readings. Under a curved one, A and y describe a plane, which
    touches the model at the `tangent`.
    """

    A: Floats
    y: Floats
    tangent: Tangent | None = None

    @property
    def settings(self) -> Floats:
        """The values that tell one row's conditions from another's. Replicates have the same."""
        return self.A if self.inputs is None else self.inputs

    def fitted(self, x: Floats) -> Floats:
        """What the rows would read at x. On a plane y is not the readings, but has their residuals.

        The order of the sum keeps a constant fit exactly constant. Its rounding errors would
        otherwise grow with the residuals.
        """
        if self.tangent is None:
            return self.A @ x + (self.readings - self.y)
        return (self.tangent.values + self.tangent.jacobian @ (x - self.tangent.point))[
            self.tangent.fitted
        ]

    def part(self, rows: Ints | Mask) -> "Equations":
        """The equations of some rows, which are given by a mask or by rising indices.

        `times` are cut and not renumbered. So rows on either side of one that is left out become
        neighbours only if there are no `times`.
        """
        return replace(
            self,
            A=self.A[rows],
            y=self.y[rows],
            readings=self.readings[rows],
            times=rows_of(self.times, rows),
            records=rows_of(self.records, rows),
            source=self.source.part(rows),
            censored=sides_of(self.censored, rows),
            batches=rows_of(self.batches, rows),
            spread=rows_of(self.spread, rows),
            inputs=rows_of(self.inputs, rows),
            tangent=None if self.tangent is None else self.tangent.part(rows),
        )
