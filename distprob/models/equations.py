"""A model with its readings, and the equations `y = A x + noise` that they give."""

from dataclasses import dataclass, replace

import numpy as np

from distprob.models.model import CurvedModel, Model
from distprob.models.rows import Rows, following, sides_of
from distprob.models.source import Source
from distprob.models.terms import Term
from distprob.support.arrays import Floats, Ints, Mask, Sides, finite_array, rows_of, vector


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

    Under a linear model, y is the readings. Under a curved one, A and y describe a tangent plane.
    """

    A: Floats
    y: Floats

    def fitted(self, x: Floats) -> Floats:
        """What the rows would read at x."""
        return self.A @ x + (self.readings - self.y)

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
        )


@dataclass(frozen=True, kw_only=True)
class CurvedMeasurements(Measurements):
    """Measurements under a curved model, for which no tangent plane has been chosen yet.

    `rows` are all that the model runs through, which may be more than have readings.
    """

    model: CurvedModel
    rows: Rows

    def tangent_at(self, x: Floats) -> Equations:
        """The equations in which the model f is replaced by `f(x) + J (x' - x)`.

        They are `readings - f(x) + J x = J x' + noise`, where J is the Jacobian at x.
        """
        values = self.model.values(x[None], self.rows)[0]
        jacobian = self.model.jacobian(x, self.rows)
        shifted_readings = self.rows.y - values + jacobian @ x
        has_reading = self.rows.has_reading
        return Equations(
            A=finite_array(jacobian[has_reading], "A"),
            y=vector(shifted_readings[has_reading], "y"),
            model=self.model,
            readings=self.readings,
            constraints=self.constraints,
            times=self.times,
            records=self.records,
            source=self.source,
            censored=self.censored,
            batches=self.batches,
            spread=self.spread,
        )
