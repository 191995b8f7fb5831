"""A curved model's measurements, and the equations on any plane that touches it."""

from dataclasses import dataclass, fields

import numpy as np

from distprob.errors import InputError
from distprob.models.descent import Objective
from distprob.models.equations import Equations, Measurements
from distprob.models.model import CurvedModel
from distprob.models.rows import Rows
from distprob.support.arrays import Floats, finite_array, no_limits, vector


@dataclass(frozen=True, kw_only=True)
class CurvedMeasurements(Measurements):
    """Measurements under a curved model, for which no tangent plane has been chosen yet.

    Attributes:
        rows: All that the model runs through, which may be more than have readings.
        hint: An x to start from, with NaN where the user gave no value.
        errors: The standard deviations of a curve's columns, shaped (rows, columns).
    """

    model: CurvedModel
    rows: Rows
    hint: Floats | None = None
    errors: Floats | None = None

    def objective(self, sizes: Floats | None) -> Objective:
        """The sum of squares, given what each reading's noise is proportional to.

        Censored rows do not count, unless too few others are left.
        """
        n = len(self.terms)
        of_readings = np.ones(len(self.readings)) if sizes is None else 1 / sizes
        if self.censored is not None and np.count_nonzero(self.censored == 0) > n:
            of_readings = of_readings * (self.censored == 0)
        weights = np.zeros(len(self.rows.y))
        weights[self.rows.has_reading] = of_readings
        return Objective(self.model, self.rows, weights, list(range(n)), _box(*self.constraints))

    def plane_at(self, x: Floats, rows: Rows | None = None) -> Equations:
        """The equations in which the model f is replaced by `f(x) + J (x' - x)`.

        They are `readings - f(x) + J x = J x' + noise`, where J is the Jacobian at x. `rows` may
        stand in for the measured ones.
        """
        if rows is None:
            rows = self.rows
        has_reading = rows.has_reading
        values = self.model.values(x[None], rows)[0][has_reading]
        jacobian = self.model.jacobian(x, rows)[has_reading]
        self.require_finite(values)
        shared = {field.name: getattr(self, field.name) for field in fields(Measurements)}
        return Equations(
            A=finite_array(jacobian, "A"),
            y=vector(rows.y[has_reading] - values + jacobian @ x, "y"),
            **shared,
        )

    def require_finite(self, values: Floats) -> None:
        """Refuse the model if any of these values, one for each reading, is not finite."""
        undefined = np.flatnonzero(~np.isfinite(values))
        if len(undefined):
            raise InputError(
                f"The model has no finite value on {self.source.describe(undefined.tolist())}, for "
                "any parameters tried. Look for a logarithm, a root or a division that fails "
                "there. Leave such rows out with --where, or give values with --start."
            )


def _box(C: Floats, d: Floats) -> Floats:
    """The least and the greatest x under those constraints that concern one parameter alone."""
    box = no_limits(C.shape[1])
    for row, end in zip(C, d, strict=True):
        places = np.flatnonzero(row)
        if len(places) == 1 and row[places[0]] > 0:
            box[1, places[0]] = min(box[1, places[0]], end / row[places[0]])
        elif len(places) == 1:
            box[0, places[0]] = max(box[0, places[0]], end / row[places[0]])
    return box
