"""How a model does on rows that it was not fitted to."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from distprob.errors import InputError
from distprob.geometry.frame import misses
from distprob.models.dynamics.system import System
from distprob.models.rows import Rows
from distprob.noise.posterior import Posterior
from distprob.results.findings import Validation
from distprob.results.formatting import percent
from distprob.results.notice import Notice
from distprob.sampling.compiled import rows_of
from distprob.solving.analysis import Analysis
from distprob.support.arrays import Floats, lp_norm

_FALSE_ALARMS = 0.005  # the chance of warning about a model that is right
_CHANCE_LOSS = 7.9  # the deviance that one free parameter gains with that chance
_ROWS_AT_A_TIME = 1024  # each has a value for every draw, so this bounds the memory
_DRAW_STRIDE = 2  # successive pilot draws are correlated, so every second one will do


@dataclass(frozen=True)
class Validated:
    """The scores, and for each held-out reading what the model foresaw.

    Attributes:
        scores: The summary that an estimate reports.
        y: The readings, with NaN for those that are censored.
        one_step: Each reading as predicted from all earlier ones, learnt correlation included.
        simulated: The output from the inputs alone.
        ends: Two rows: each reading's own interval, one step ahead. None if the noise's law says
            nothing of new readings.
    """

    scores: Validation
    y: Floats
    one_step: Floats
    simulated: Floats
    ends: Floats | None


def validation_scores(analysis: Analysis, epsilon: float) -> tuple[Validation | None, list[Notice]]:
    """The scores, if rows were held out; and warnings if those rows contradict the model."""
    problem = analysis.problem
    if problem.held_out is None:
        return None, []
    validated = validate(analysis, epsilon)
    notices = _interval_notices(validated.scores, epsilon)
    if System.of(problem.terms).inputs:  # without any, a simulation has nothing to follow
        notices += _simulation_notices(validated)
    return validated.scores, notices


def _simulation_notices(validated: Validated) -> list[Notice]:
    """A warning if the simulation is clearly worse than the mean of the held-out readings.

    Where y has settled, even the true model is a little worse than those readings' own mean. So
    the loss in deviance, `2 m log(||y - simulated|| / ||y - mean(y)||)`, must be more than chance.
    """
    if not np.ptp(validated.y):
        return []
    fit = validated.scores.fit_simulated
    if fit is None:
        finding = "overflows"
    elif fit < 0 and 2 * len(validated.y) * math.log1p(-fit / 100) > _CHANCE_LOSS:
        finding = f"is further from the readings than their mean is (a fit of {fit:.3g}%)"
    else:
        return []
    message = (
        f"On the held-out rows, the simulated output {finding}. The model may predict one step "
        "ahead, but they do not bear out its response to the inputs. Look at the validation in "
        "--plot, and check the orders, the delay and the intercept."
    )
    return [Notice("validation", message)]


def _interval_notices(scores: Validation, epsilon: float) -> list[Notice]:
    """A warning if far too many readings miss their intervals."""
    if scores.inside is None:
        return []
    # All intervals share the error of one fit, so misses come together. The binomial test
    # therefore allows them twice the odds that epsilon gives.
    allowed_share = 2 * epsilon / (1 + epsilon)
    misses = round(scores.rows * (1 - scores.inside))
    chance_of_so_many = special.bdtrc(misses - 1, scores.rows, allowed_share)
    if chance_of_so_many > _FALSE_ALARMS:
        return []
    message = (
        f"Only {scores.inside:.0%} of the held-out readings are inside their "
        f"{percent(1 - epsilon)} intervals. The system or its noise differs there, so the answer "
        "may describe the fitted rows alone. Look at the validation in --plot."
    )
    return [Notice("validation", message)]


def validate(analysis: Analysis, epsilon: float) -> Validated:
    """Predict the held-out readings from the middle of the posterior."""
    held_out = analysis.problem.held_out
    if held_out is None:
        raise InputError("This problem has no held-out rows. Build it with validate.")
    model = analysis.problem.equations.model
    posterior = analysis.posterior
    points = rows_of(posterior.pilot[::_DRAW_STRIDE])
    # A curve's errors are linear in the coordinates of its plane, and not in its parameters.
    draws = posterior.on_plane(points)[:, : len(model.coefficients)]
    has_variance = posterior.freedom > 2
    middle = draws.mean(axis=0) if has_variance else np.median(draws, axis=0)
    tangent = posterior.equations.tangent
    if tangent is not None:
        middle = tangent.point[: len(model.coefficients)]
    with np.errstate(all="ignore"):  # an unstable model's simulation overflows
        forecast = model.forecast(middle, held_out)

    has_reading = held_out.has_reading
    rows = held_out.with_readings_only()
    rows = replace(rows, A=model.noise_design(rows.A, forecast.predicted[has_reading]))
    sides = np.zeros(len(rows.y)) if rows.censored is None else rows.censored
    ordinary = sides == 0
    predicted = forecast.predicted[has_reading]
    residuals = misses(rows.y - predicted, rows.censored)
    # Correlated noise is partly foreseen from earlier rows. So is any error in the coefficients,
    # which is why the Jacobian goes through the same filter as the residuals.
    filtered = posterior.surprises(
        np.column_stack([forecast.jacobian[has_reading], residuals]), rows
    )
    one_step = np.where(ordinary, rows.y, predicted + residuals) - filtered[:, -1]
    margins = _margins(posterior, points, draws - middle, filtered[:, :-1], rows, epsilon)

    ends = None
    inside = None
    if margins is not None:
        ends = one_step + margins
        # A censored row misses only if all that it allows is outside the interval.
        too_low = (rows.y < ends[0]) & (sides <= 0)
        too_high = (rows.y > ends[1]) & (sides >= 0)
        inside = float(np.mean(~(too_low | too_high | np.isnan(ends).any(axis=0))))
    simulated = forecast.simulated[has_reading]
    scores = Validation(
        rows=len(rows.y),
        fit_one_step=_fit_percent(rows.y[ordinary], one_step[ordinary]),
        fit_simulated=_fit_percent(rows.y[ordinary], simulated[ordinary]),
        inside=inside,
    )
    return Validated(scores, np.where(ordinary, rows.y, np.nan), one_step, simulated, ends)


def _margins(
    posterior: Posterior,
    points: Floats,
    departures: Floats,
    jacobian: Floats,
    rows: Rows,
    epsilon: float,
) -> Floats | None:
    """The lower and upper quantile of each prediction's error, shaped (2, rows).

    For each of the posterior's `points`, the error is what its coefficients' departure from the
    middle does to the prediction, plus new noise.
    """
    try:
        new_noise = posterior.new_noise()
    except InputError:
        return None
    rng = np.random.default_rng(0)
    margins = np.empty((2, len(rows.y)))
    for first in range(0, len(rows.y), _ROWS_AT_A_TIME):
        part = slice(first, first + _ROWS_AT_A_TIME)
        noise = new_noise(points, rng, rows.A[part], white=True)
        errors = jacobian[part] @ departures.T + noise
        margins[:, part] = np.quantile(errors, [epsilon / 2, 1 - epsilon / 2], axis=1)
    return margins


def _fit_percent(y: Floats, foreseen: Floats) -> float | None:
    """`100 (1 - ||y - foreseen|| / ||y - mean(y)||)`, as MATLAB's `compare` has it."""
    if not len(y) or not np.ptp(y) or not np.isfinite(foreseen).all():
        return None
    return float(100 * (1 - lp_norm(y - foreseen, 2) / lp_norm(y - y.mean(), 2)))
