"""The warnings that hold whatever is asked of a problem's data."""

import numpy as np

from distprob.errors import listing
from distprob.noise.posterior import Posterior
from distprob.problem import Problem
from distprob.results.notice import Notice

_RESTING = 1e-6  # standard errors: a fit so near to a limit rests on it
_CONFLICT = 5.0  # standard errors between the limits and the fit, which chance does not reach
_MOST_ROUNDOFF = 0.01  # of the set's thickness: five times the default tolerance


def notices_of(problem: Problem, posterior: Posterior) -> tuple[Notice, ...]:
    """Those about the model come first."""
    notices = _objections(problem, posterior)
    if posterior.chart is not None and posterior.tangent is not None:
        from distprob.models.surface.notices import surface_notices  # only curved models need it

        draws = posterior.pilot_parameters
        notices = notices + surface_notices(posterior.chart, posterior.tangent, draws)
    return (*notices, *problem.equations.source.notes, *_imprecision(posterior))


def _objections(problem: Problem, posterior: Posterior) -> list[Notice]:
    """Limits that exclude the fit spoil the residuals too, so only they are then reported."""
    distance = posterior.limits_distance
    if distance > _CONFLICT:
        message = (
            f"The limits and the data conflict: without them the fit lies about {distance:.0f} "
            "standard errors outside. Check the limits and their units, and the model's terms."
        )
        return [Notice("limits", message)]
    objections = posterior.objections()
    held = _held_by_limits(problem, posterior)
    if held and any(notice.code == "model_form" for notice in objections):
        message = (
            f"The limits and the data conflict: the best fit rests on the limit of "
            f"{listing(held)}, and misses the data. Check the limits and their units."
        )
        return [Notice("limits", message)]
    return objections


def _held_by_limits(problem: Problem, posterior: Posterior) -> list[str]:
    """A curve's plane cannot tell how far beyond a limit the fit would go."""
    tangent = posterior.equations.tangent
    if posterior.chart is None or tangent is None or tangent.least_squares is None:
        return []
    gaps = np.abs(tangent.least_squares - tangent.objective.box).min(axis=0)
    is_held = gaps <= _RESTING * posterior.chart.carrier.standard_errors
    return [name for name, held in zip(problem.parameters, is_held, strict=True) if held]


def _imprecision(posterior: Posterior) -> list[Notice]:
    roundoff = posterior.geometry.roundoff
    if roundoff > _MOST_ROUNDOFF:
        message = (
            f"Floating-point error is about {roundoff:.0%} of the set's thickness, so the "
            "answer may be off by as much. Subtract a constant from large columns."
        )
        return [Notice("precision", message)]
    return []
