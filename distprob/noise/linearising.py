"""A curved model's equations: its tangent plane at the middle of its own posterior.

Least squares gives the first plane. But under a sharp edge or outliers the posterior lies
elsewhere, and may be far narrower. So the plane is moved to the posterior's median until it stays.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from distprob.errors import NoAnswerError
from distprob.models.curves.curve import Curve
from distprob.models.curves.fits import Fits, find_fits
from distprob.models.dynamics.output_error import OutputError
from distprob.models.equations import Equations
from distprob.models.planes import CurvedMeasurements
from distprob.models.surface.carrier import Carrier
from distprob.models.surface.column_errors import ColumnErrors
from distprob.models.surface.determined import determined_point
from distprob.models.surface.tangent import Tangent
from distprob.models.surface.walls import walls
from distprob.noise.choice import usual_law
from distprob.noise.law import Law
from distprob.noise.posterior import Posterior
from distprob.sampling.compiled import rows_of
from distprob.support.arrays import TINY, Floats

_MOST_PLANES = 6
_SETTLED = 0.3  # standard deviations: a median that moves less needs no new plane
_UNSETTLED = 3.0  # and one that moves more than this in the last round is warned of
_TRIAL_VALUES = (1.0, 0.01, 100.0, -1.0)  # of all parameters, to find the rows that have no value


class Linearised(NamedTuple):
    """The equations on the last plane, and their posterior if that was found on the way."""

    equations: Equations
    posterior: Posterior | None


@np.errstate(all="ignore")  # a trial may overflow, and then counts as a poor fit
def linearise(measurements: CurvedMeasurements, law: Law) -> Linearised:
    if measurements.model.linear and measurements.errors is None:  # it is its own plane
        return Linearised(measurements.plane_at(np.zeros(len(measurements.terms))), None)
    planes = _Planes(measurements, law)
    point = planes.fits.start
    for _ in range(_MOST_PLANES):
        equations = planes.at(point)
        try:
            posterior, draws = _posterior_and_draws(equations, law)
        except NoAnswerError:  # whoever asks for the posterior gets this error again
            return Linearised(equations, None)
        middle = np.median(draws, axis=0)
        widths = np.subtract(*np.quantile(draws, [0.84, 0.16], axis=0)) / 2
        assert equations.tangent is not None
        moved = np.max(np.abs(middle - equations.tangent.point) / (widths + TINY))
        if moved <= _SETTLED:
            break
        noise = np.median(np.linalg.norm((draws - middle) @ equations.tangent.root.T, axis=1))
        point = Carrier(equations.tangent, float(noise)).nearest(middle[None])[0]
        if not measurements.model.can_linearise(point):
            break

    if moved <= _UNSETTLED:
        return Linearised(equations, posterior)
    assert equations.tangent is not None
    return Linearised(replace(equations, tangent=replace(equations.tangent, settled=False)), None)


def _posterior_and_draws(equations: Equations, law: Law) -> tuple[Posterior | None, Floats]:
    """The posterior, and its draws on the plane, one in each row.

    On a first, rough plane even a true bound may be broken. Learnt noise then shows where to move.
    """
    try:
        posterior = law.posterior(equations)
        return posterior, posterior.on_plane(rows_of(posterior.pilot))
    except NoAnswerError:
        stand_in = usual_law().posterior(equations)
        return None, stand_in.on_plane(rows_of(stand_in.pilot))


class _Planes:
    """A model's fits, and its plane at any point."""

    def __init__(self, measurements: CurvedMeasurements, law: Law) -> None:
        self._measurements = measurements
        self._law = law
        sizes = law.row_sizes(len(measurements.readings))
        self._objective = measurements.objective(measurements.spread if sizes is None else sizes)
        self._errors = None
        if measurements.errors is not None:
            self._errors = ColumnErrors(self._objective, measurements.errors, sizes is not None)
        self.fits = self._fits()

    def at(self, point: Floats) -> Equations:
        measurements = self._measurements
        objective = self._objective
        if isinstance(measurements.model, Curve):
            point = determined_point(objective, point)
        moved = None if self._errors is None else self._errors.moved(point)
        if moved is not None:
            objective = moved.objective

        is_plain = self._law.weighs_each_row and measurements.censored is None
        tangent = Tangent(
            objective=objective,
            point=point,
            fitted=np.flatnonzero(objective.rows.has_reading),
            constraints=measurements.constraints,
            least_squares=self.fits.least_squares if is_plain else None,
            others=self.fits.others,
            inflation=1.0 if moved is None else moved.inflation,
        )
        equations = replace(measurements.plane_at(point, objective.rows), tangent=tangent)
        if len(measurements.constraints[1]):
            noise = np.sqrt(np.mean(objective.residuals(point[None]) ** 2)) + TINY
            equations = replace(equations, constraints=walls(tangent, float(noise)))
        if moved is None:
            return equations
        whole = np.where(objective.weights > 0, 1 / (objective.weights + TINY), moved.own)
        # The values that were read hold some of the residuals, and would seem to explain them.
        equations = replace(equations, inputs=objective.rows.A)
        return self._law.with_column_errors(equations, moved.own, whole)

    def _fits(self) -> Fits:
        measurements = self._measurements
        n = len(measurements.terms)
        if isinstance(measurements.model, OutputError):
            x = measurements.model.fit(measurements.rows)
            return Fits(x, x, np.zeros((0, n)))

        hint = np.full(n, np.nan) if measurements.hint is None else measurements.hint
        fits = find_fits(self._objective, hint, allow_spikes=self._law.allows_outliers)
        if fits is None:
            trials = np.where(np.isnan(hint), np.array(_TRIAL_VALUES)[:, None], hint)
            values = measurements.model.values(trials, measurements.rows)
            measurements.require_finite(values[np.isfinite(values).sum(axis=1).argmax()])
            measurements.require_finite(np.full(len(measurements.readings), np.nan))
        assert fits is not None
        if self._errors is None:
            return fits
        orthogonal = self._errors.fit(fits.least_squares)
        start = orthogonal if fits.start is fits.least_squares else fits.start
        return Fits(orthogonal, start, fits.others)
