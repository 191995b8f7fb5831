"""A curved model's equations: its tangent plane at the middle of its own posterior.

Least squares gives the first plane. But under a sharp edge or outliers the posterior lies
elsewhere, and may be far narrower. So the plane is moved to the posterior's median until it stays.
"""

from dataclasses import replace

import numpy as np

from distprob.errors import NoAnswerError
from distprob.models.equations import CurvedMeasurements, Equations
from distprob.noise.choice import usual_law
from distprob.noise.law import Law
from distprob.sampling.compiled import rows_of
from distprob.support.arrays import Floats

_MOST_PLANES = 8
_SETTLED = 0.3  # standard deviations: a median that moves less needs no new plane
_UNSETTLED = 3.0  # and one that moves more than this in the last round is warned of
_MOST_CURVATURE = 0.3  # the plane's error, as a share of the change that it describes
_CHECKED_DRAWS = 32  # at which that error is measured


def linearise(measurements: CurvedMeasurements, law: Law) -> Equations:
    """The equations on the last plane. Their source has a warning if that plane is too crude."""
    model = measurements.model
    next_point = model.fit(measurements.rows)
    for _ in range(_MOST_PLANES):
        tangent_point = next_point
        equations = measurements.tangent_at(tangent_point)
        try:
            draws = _pilot_draws(equations, law)
        except NoAnswerError:  # whoever asks for the posterior gets this error again
            return equations
        next_point = np.median(draws, axis=0)
        moved = np.max(np.abs(next_point - tangent_point) / draws.std(axis=0))
        if moved <= _SETTLED or not model.can_linearise(next_point):
            break

    curvature = _curvature(measurements, tangent_point, draws[-_CHECKED_DRAWS:])
    if moved <= _UNSETTLED and curvature <= _MOST_CURVATURE:
        return equations
    return replace(equations, source=equations.source.with_notes([model.too_curved]))


def _pilot_draws(equations: Equations, law: Law) -> Floats:
    """Draws of x, one in each row.

    On a first, rough plane even a true bound may be broken. Learnt noise then shows where to move.
    """

    def draws_under(noise: Law) -> Floats:
        posterior = noise.posterior(equations)
        return posterior.parameters(rows_of(posterior.pilot))

    try:
        return draws_under(law)
    except NoAnswerError:
        return draws_under(usual_law())


def _curvature(measurements: CurvedMeasurements, x: Floats, draws: Floats) -> float:
    """The median over draws d of `||f(d) - f(x) - J (d - x)|| / ||J (d - x)||`."""
    model = measurements.model
    rows = measurements.rows
    at_x = model.values(x[None], rows)[0]
    jacobian = model.jacobian(x, rows)
    ratios = []
    with np.errstate(all="ignore"):  # a draw's values may overflow, which counts as a huge error
        for draw in draws:
            on_plane = jacobian @ (draw - x)
            error = model.values(draw[None], rows)[0] - at_x - on_plane
            ratios.append(np.linalg.norm(error) / np.linalg.norm(on_plane))
    return float(np.median(np.nan_to_num(ratios, nan=np.inf)))
