"""From a start to what the sampler needs: the mixture, a first point, step sizes and ranges."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from distprob.geometry.frame import Frame
from distprob.geometry.region import Geometry
from distprob.models.equations import Equations
from distprob.models.robust import INLIER
from distprob.noise.density_posterior import on_density
from distprob.noise.learning.coordinates import ABSENT, Guess
from distprob.noise.learning.correlation import guess_lags, history_of, innovations
from distprob.noise.learning.mixture import Mixture
from distprob.noise.learning.shape import Core, guess_root_deviation, guess_softness
from distprob.noise.learning.start import Start, roundoff
from distprob.noise.learning.wild_rows import guess_nearness, guess_share, no_share
from distprob.sampling.compiled import singles
from distprob.support.arrays import Floats, lp_norm


def mixture_geometry(
    equations: Equations, frame: Frame, start: Start, unit: float, core: Core
) -> tuple[Geometry, Mixture]:
    """The geometry that the sampler starts from, and the mixture that is its density.

    Their frame is centred on the start's fit, and noise of size `unit` has size 1 in it.
    """
    m, n = equations.A.shape
    frame = _centred(equations, frame, start.fit.x, unit)
    mixture = _mixture(equations, frame, start, core)

    history = history_of(equations, start.rows)
    scatter = _scatter(start, history, unit)
    guesses = _noise_guesses(mixture, start, scatter)
    values, standard_errors, lows, highs = np.transpose(guesses)
    deviation = max(scatter, core.rounding_deviation, core.root_deviation**2)
    model_axes = _model_axes(frame, start, history, deviation)

    geometry = on_density(
        frame,
        mixture,
        start=np.append(np.zeros(n), values),
        axes=block_diag(model_axes, np.diag(standard_errors)),
        ranges=(lows, highs),
        freedom=math.inf if core.deviation_is_known else m - n,  # else x has Student's tails
    )
    # This is a share of the standard error of a fitted value, which is about unit / sqrt(m).
    relative_roundoff = roundoff(equations, start) / unit * math.sqrt(m)
    return replace(geometry, unit=unit, roundoff=relative_roundoff), mixture


def _centred(equations: Equations, frame: Frame, x: Floats, unit: float) -> Frame:
    """The frame centred on x, with the given unit.

    Unlike `Frame.moved`, this goes back to the data, because one very wild reading costs all of
    least squares' residuals their digits. The frame's own floating-point error is left as it was,
    since the geometry gets one that is worked out afresh.
    """
    C, d = equations.constraints
    return replace(
        frame,
        origin=x,
        basis=frame.basis * unit,
        residual=(equations.y - equations.A @ x) / unit,
        h=(d - C @ x) / lp_norm(C @ frame.basis, 2) / unit,
    )


def _mixture(equations: Equations, frame: Frame, start: Start, core: Core) -> Mixture:
    lags = len(start.partials)
    history = np.zeros(0, dtype=np.int8)
    if lags:
        history = history_of(equations)
    if len(start.set_aside):  # they would pull the fit, so they are put on it
        residual = frame.residual.copy()
        residual[start.set_aside] = 0.0
        frame = replace(frame, residual=residual)
    features = singles(start.trend.values)
    mixture = Mixture.of(frame.design, frame.residual, core, features, history, lags)
    if equations.censored is None:
        return mixture
    # A reading at a limit is rounded too, so the true one may lie half a step short of it.
    residual = frame.residual - core.cell * equations.censored
    return replace(mixture, residual=residual, censored=np.array(equations.censored, dtype=np.int8))


def _scatter(start: Start, history: np.ndarray, unit: float) -> float:
    """The root mean square of the ordinary rows' innovations, in the frame's unit."""
    fit = start.fit
    whitened = innovations(fit.residual * fit.ordinary / unit, start.partials, history)
    scatter = float(np.sqrt(np.mean(whitened[fit.ordinary] ** 2)))
    return max(scatter, fit.least_scale / unit)


def _noise_guesses(mixture: Mixture, start: Start, scatter: float) -> list[Guess]:
    """The guess for each of the noise's coordinates, in their order in q."""
    coordinates = mixture.coordinates
    m = len(mixture.residual)
    by_place = {
        coordinates.share: guess_share(start.fit, m) if start.has_outliers else no_share(m),
        coordinates.nearness: guess_nearness(start.fit),
    }
    if coordinates.root_deviation != ABSENT:
        correlated = coordinates.lags > 0
        by_place[coordinates.root_deviation] = guess_root_deviation(
            scatter, mixture.core, m, correlated=correlated
        )
    if coordinates.softness != ABSENT:
        by_place[coordinates.softness] = guess_softness(m)
    for index, term in enumerate(start.trend.terms):
        by_place[coordinates.first_slope + index] = term.guess
    for lag, guess in enumerate(guess_lags(start.partials, m, held=start.holds_lags)):
        by_place[coordinates.first_lag + lag] = guess
    return [by_place[place] for place in sorted(by_place)]


def _model_axes(frame: Frame, start: Start, history: np.ndarray, deviation: float) -> Floats:
    """A square root of the covariance of t, as generalised least squares would give it.

    The start's rows are weighted down where they are wild, divided by their spreads and whitened.
    With R the triangular factor of that design, the root is `deviation * inv(R)`. It is then
    shrunk for the rows that the start did not look at.
    """
    fit = start.fit
    wildness = np.hypot(1, fit.residual / (INLIER * fit.scale))
    design = frame.design[start.rows] / wildness[:, None]
    design /= start.trend.first_spreads(start.rows)[:, None]
    R = np.linalg.qr(innovations(design, start.partials, history), mode="r")
    share_of_rows = len(start.rows) / len(frame.design)
    return np.linalg.pinv(R) * deviation * math.sqrt(share_of_rows)
