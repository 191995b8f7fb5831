"""Outputs that feed back: forecasts, simulations, and step and impulse responses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.models.dynamics.output_error import OutputError
from distprob.models.dynamics.system import System
from distprob.models.model import Model
from distprob.support.arrays import Floats, Ints
from distprob.targets.curved import CurveOutputs
from distprob.targets.draws import Draws
from distprob.targets.linear import Linear
from distprob.targets.mapped import Mapped
from distprob.targets.target import Target

# These stand in the matrix for a past output that was not measured.
FED_BACK = np.nan  # it is an earlier component of z
AT_REST = np.inf  # it lies before the record, where the system had settled


class _MeasuredOutputs(NamedTuple):
    """The cells of the matrix that hold a measured past output, and the readings in them."""

    rows: Ints
    lag_indices: Ints  # 0 for the lag 1
    reading_ids: Ints  # the same number for cells that hold the same reading
    first_rows: Ints  # for each reading, the first row that holds it, which is the nearest in time


@dataclass(frozen=True)
class Simulation(Mapped):
    """`z[k] = A[k] @ x`, where the past outputs in A[k] may themselves be earlier values of z.

    Attributes:
        matrix: The rows of A, one for each step, with the two markers above.
        outputs: The places in x of a_1, a_2, and so on.
        static: The places of the terms without lags, which set the level at rest.
        readings: z is what will be read, noise and all.
        sensor: The noise is outside the recursion, as in an output-error model.
    """

    outputs: list[int]
    static: list[int]
    readings: bool
    sensor: bool

    @property
    def noisy(self) -> bool:
        return self.readings or (self.sensor and self._starts_from_measured_outputs)

    @property
    def _starts_from_measured_outputs(self) -> bool:
        return bool(self._measured_outputs().rows.size)

    def values(self, draws: Draws) -> Floats:
        """Run the recursion for all draws at once. With `readings`, new noise e enters as

        ARX             z[k] = sum a_i z[k-i] + ... + e[k]
        output error    z[k] = w[k] + e[k], where w[k] = sum a_i w[k-i] + ...
        """
        x = np.ascontiguousarray(draws.x.T)
        a = x[self.outputs]
        known = np.where(np.isfinite(self.matrix), self.matrix, 0.0)
        z = np.einsum("kj,jd->kd", known, x)
        self._add_rest_level(z, known, x)

        noise = draws.noise(self._typical_rows(draws, known)) if self.readings else 0.0
        if not self.sensor:
            z += noise  # before the feedback, which carries it on to later steps
        elif self._starts_from_measured_outputs:
            # The recursion needs true outputs, and a measured one is the true one plus noise.
            measured = self._measured_outputs()
            errors = draws.noise(known[measured.first_rows])
            np.subtract.at(z, measured.rows, a[measured.lag_indices] * errors[measured.reading_ids])

        fed_back = np.isnan(self.matrix[:, self.outputs])
        for row, lag_index in np.argwhere(fed_back).tolist():
            z[row] += a[lag_index] * z[row - lag_index - 1]
        if self.sensor:
            return z + noise
        return z

    def _add_rest_level(self, z: Floats, known: Floats, x: Floats) -> None:
        """Add what the outputs at rest contribute to each record's first rows.

        At rest the inputs are 0, so the output is `static terms / (1 - sum a_i)`, with the static
        terms of the record's first row.
        """
        past_outputs = self.matrix[:, self.outputs]
        rows = np.flatnonzero(np.isinf(past_outputs).any(axis=1))
        if not self.static or not len(rows):
            return
        ages = np.isnan(past_outputs[rows]).sum(
            axis=1
        )  # a row has a fed-back cell for each before it
        static_terms = known[rows - ages][:, self.static]
        a = x[self.outputs]
        level = np.einsum("kj,jd->kd", static_terms, x[self.static]) / (1 - a.sum(axis=0))
        at_rest = np.isinf(past_outputs[rows]).astype(float)
        z[rows] += np.einsum("kj,jd->kd", at_rest, a) * level

    def _measured_outputs(self) -> _MeasuredOutputs:
        is_measured = np.isfinite(self.matrix[:, self.outputs])
        rows, lag_indices = np.nonzero(is_measured)
        # Lag 1 of row 0 and lag 2 of row 1 are one reading, so a reading is known by its row less
        # its lag. Under output error, only a record's first row has all its past outputs measured.
        # Each record is shifted by na, so that it shares no such number with the one before.
        shifts = is_measured.all(axis=1).cumsum()[rows] * len(self.outputs)
        steps = rows - lag_indices + shifts
        _, first_cells, reading_ids = np.unique(steps, return_index=True, return_inverse=True)
        return _MeasuredOutputs(rows, lag_indices, reading_ids, rows[first_cells])

    def _typical_rows(self, draws: Draws, known: Floats) -> Floats:
        """The rows of A with the median draw's outputs fed back, for a spread that follows them."""
        rows, lag_indices = np.nonzero(np.isnan(self.matrix[:, self.outputs]))
        if not len(rows) or draws.noise_source is None:
            return known
        typical_outputs = self.at(np.median(draws.x, axis=0))
        filled = known.copy()
        filled[rows, np.array(self.outputs)[lag_indices]] = typical_outputs[rows - lag_indices - 1]
        return filled


def outputs_target(
    names: list[str], rows: Floats, kind: str, model: Model, *, readings: bool
) -> Target:
    """The model's outputs at these rows of A. Without feedback or noise, the target is linear."""
    if isinstance(model, Curve):
        return CurveOutputs(tuple(names), rows, kind, model, readings)
    # A response starts from exact zeros, which no sensor read.
    sensor = kind == "outputs" and isinstance(model, OutputError)
    matrix = model.padded(rows)
    if np.isfinite(matrix).all() and not readings and not sensor:
        return Linear(tuple(names), matrix, kind)
    return Simulation(
        names=tuple(names),
        matrix=matrix,
        kind=kind,
        outputs=System.of(model.terms).outputs,
        static=[place for place, term in enumerate(model.terms) if term.role == "static"],
        readings=readings,
        sensor=sensor,
    )
