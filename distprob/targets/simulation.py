"""Outputs that feed back: forecasts, simulations, and step and impulse responses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distprob.models.dynamics.system import System
from distprob.models.terms import Term
from distprob.support.arrays import Floats
from distprob.targets.linear import Linear
from distprob.targets.mapped import Draws, Mapped
from distprob.targets.target import Target

# What stands in the matrix for a past output that was not measured.
FED_BACK, AT_REST = np.nan, np.inf


@dataclass(frozen=True)
class Simulation(Mapped):
    """The matrix holds the rows of A, one for each step."""

    outputs: list[int]  # the places in x of the lags 1, 2, ...
    static: list[int]  # and of the terms without lags, which set the level at rest
    readings: bool  # z is what will be read, noise and all
    sensor: bool  # the noise is outside the recursion, so measured outputs are uncertain too

    @property
    def noisy(self) -> bool:
        return self.readings or (self.sensor and bool(self._measured()[0].size))

    def values(self, draws: Draws) -> Floats:
        x, known = (
            np.ascontiguousarray(draws.x.T),
            np.where(np.isfinite(self.matrix), self.matrix, 0.0),
        )
        z, past = np.einsum("kj,jd->kd", known, x), self.matrix[:, self.outputs]
        a = x[self.outputs]
        if self.static and len(early := np.flatnonzero(np.isinf(past).any(axis=1))):
            first = known[early - np.isnan(past[early]).sum(axis=1)][:, self.static]
            level = np.einsum("kj,jd->kd", first, x[self.static]) / (1 - a.sum(axis=0))
            z[early] += np.einsum("kj,jd->kd", np.isinf(past[early]) * 1.0, a) * level
        noise = draws.noise(self._rows(draws, known)) if self.readings else 0.0
        if not self.sensor:
            z += noise
        elif self.noisy:
            rows, lags, readings = self._measured()
            errors = draws.noise(known[rows])
            np.subtract.at(z, rows, a[lags] * errors[readings])
        for row, lag in np.argwhere(np.isnan(past)).tolist():
            z[row] += a[lag] * z[row - lag - 1]
        return z + noise if self.sensor else z

    def _measured(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each measured output: its row, its lag less 1, and which reading it is."""
        given = np.isfinite(self.matrix[:, self.outputs])
        rows, lags = np.nonzero(given)
        records = given.all(axis=1).cumsum()[rows] * len(self.outputs)
        return rows, lags, np.unique(rows - lags + records, return_inverse=True)[1]

    def _rows(self, draws: Draws, known: Floats) -> Floats:
        """The rows of A at a typical draw, which a changing spread follows."""
        rows, lags = np.nonzero(np.isnan(self.matrix[:, self.outputs]))
        if len(rows) and draws.source is not None:
            known = known.copy()
            known[rows, np.array(self.outputs)[lags]] = self.at(np.median(draws.x, axis=0))[
                rows - lags - 1
            ]
        return known


def simulated(
    names: list[str], matrix: Floats, kind: str, terms: Sequence[Term], readings: bool
) -> Target:
    """The target for these rows. Without feedback or noise it is linear, and has a worst case."""
    outputs = System.of(terms).outputs
    # A response starts from exact zeros, which no sensor read.
    sensor = kind == "outputs" and any(term.role == "initial" for term in terms)
    matrix = np.pad(matrix, ((0, 0), (0, len(terms) - matrix.shape[1])))
    if np.isfinite(matrix).all() and not readings and not sensor:
        return Linear(tuple(names), matrix, kind)
    static = [place for place, term in enumerate(terms) if term.role == "static"]
    return Simulation(tuple(names), matrix, kind, outputs, static, readings, sensor)
