"""The goodness of fit, and the covariance of z."""

import numpy as np
from scipy import special

from distprob.models.curves.curve import Curve
from distprob.noise.posterior import Posterior
from distprob.problem import description_of
from distprob.results.parts import Intervals
from distprob.results.quality import Quality
from distprob.sampling.compiled import rows_of
from distprob.search.job import Job
from distprob.solving.analysis import Analysis
from distprob.support import sizes
from distprob.support.arrays import TINY, Floats
from distprob.targets.mapped import Mapped

_MOST_PRODUCTS = 2 * 10**9  # draws times entries, of a covariance that is summed over draws


@np.errstate(over="ignore", invalid="ignore")  # a wild row may be too large to square
def quality_of(analysis: Analysis, intervals: Intervals, epsilon: float) -> Quality:
    posterior = analysis.posterior
    equations = posterior.equations
    ordinary = np.ones(len(equations.y), dtype=bool)
    if equations.censored is not None:
        ordinary = equations.censored == 0
    ordinary[posterior.outliers] = False
    if not ordinary.any():
        ordinary[:] = True
    readings = equations.readings[ordinary]
    residual_size = _rms(readings - _fitted(analysis)[ordinary])
    spread = _rms(readings - readings.mean())

    frame = posterior.frame
    m, n = frame.design.shape
    squares = float(frame.residual @ frame.residual)
    squares -= float(np.sum((frame.residual @ frame.design) ** 2)) / m  # what a fit would take out
    is_known = analysis.problem.noise.is_known_gaussian and equations.censored is None
    is_determined = m > n and not frame.dependent and bool(np.isfinite(squares))
    ratio = None
    if is_determined and squares > 0:
        half_width = -special.stdtrit(m - n, epsilon / 2) * np.sqrt(squares / (m - n))
        ratio = _width_ratio(
            analysis, intervals, -special.ndtri(epsilon / 2) if is_known else half_width
        )
    return Quality(
        residual_size=residual_size,
        r_squared=1 - (residual_size / spread) ** 2 if spread else None,
        chi_squared=max(squares, 0.0) if is_known and is_determined else None,
        degrees_of_freedom=max(m - n, 0),
        width_ratio=ratio,
    )


def _fitted(analysis: Analysis) -> Floats:
    """At the columns as they were read. A plane has those that have errors moved to the curve."""
    posterior = analysis.posterior
    measurements = description_of(analysis.problem).measurements
    x = _middle(posterior)
    if not isinstance(measurements.model, Curve) or measurements.inputs is None:
        return posterior.equations.fitted(x)
    rows = posterior.in_problem(np.arange(len(posterior.equations.y)))
    return measurements.model.at(x[None], measurements.inputs)[0, rows]


def _rms(values: Floats) -> float:
    largest = np.abs(values).max() + TINY  # so that no square overflows
    return float(largest * np.sqrt(np.mean((values / largest) ** 2)))


def _middle(posterior: Posterior) -> Floats:
    if posterior.equations.tangent is not None:
        return posterior.equations.tangent.point
    if posterior.region.spherical:
        return posterior.least_squares
    return np.median(posterior.pilot_parameters, axis=0)


@np.errstate(all="ignore")
def _width_ratio(analysis: Analysis, intervals: Intervals, half_width: float) -> float | None:
    """Least squares' interval is `half_width` times `sqrt(g' (A'A)^-1 g)`, for the gradient g.

    A is whitened, and `half_width` is a quantile times the size of the whitened noise.
    """
    target = analysis.target
    posterior = analysis.posterior
    gradient: Floats | None = target.matrix
    if isinstance(target, Mapped):
        gradient = None if target.noisy else target.gradient(_middle(posterior))
    frame = posterior.frame
    if gradient is None or gradient.shape[1] != len(frame.basis):
        return None
    errors = np.linalg.norm(gradient @ frame.basis, axis=1) / np.sqrt(len(frame.residual))
    logs = np.log((intervals.upper - intervals.lower) / (2 * half_width * errors))[errors > 0]
    if not len(logs) or not np.isfinite(logs).all():
        return None
    return float(np.exp(logs.mean()))


@np.errstate(over="ignore")
def covariance_of(job: Job, variances: Floats) -> Floats | None:
    """In the user's units, from z's variances in working units. None if z is too long."""
    quantity = job.quantity
    if job.components > sizes.PARAMETERS:
        return None
    if quantity.spherical:
        products = quantity.matrix @ quantity.matrix.T
    else:
        draws = rows_of(job.long_pilot)[: _MOST_PRODUCTS // job.components**2].astype(float)
        draws -= draws.mean(axis=0)
        products = draws.T @ draws
    lengths = np.sqrt(np.diag(products)) + TINY
    deviations = np.sqrt(variances) * quantity.scale * quantity.unit
    correlations = products / lengths / lengths[:, None]
    return correlations * np.outer(deviations, deviations)
