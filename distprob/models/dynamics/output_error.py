"""Noise on the sensor, outside the recursion.

The simulated output is fitted, with each record's first state as further parameters. About that fit
it is linear in x, with the Jacobian as A, and all else applies.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from distprob.errors import InputError, NoAnswerError
from distprob.models.dynamics.spikes import smoothed
from distprob.models.dynamics.system import System
from distprob.models.rows import Rows
from distprob.models.terms import Term
from distprob.noise.choice import usual_law
from distprob.problem import Problem, with_noise
from distprob.sampling.compiled import rows_of
from distprob.solving.analysis import Analysis
from distprob.support import sizes
from distprob.support.arrays import TINY, Floats
from distprob.support.threads import working

_PREFILTERINGS = 6  # Steiglitz and McBride's iterations, which find the right valley
_INSIDE = 0.999  # the largest pole that a start may have
_EVALUATIONS = 60
_RELINEARISATIONS = 8
_SETTLED = 0.3  # standard deviations: a mean that moves less needs no new linearisation
_UNSETTLED = 3.0  # and one that still moves more at the end is warned of
_CURVED = 0.3  # the linearisation's error, over the change that it describes
_CHECKED_DRAWS = 32
_ADVICE_ROWS, _ADVICE_STATES = 3000, 40  # which show sensor noise, and keep the look quick
_CORRELATED = 3.0  # standard errors of the residuals' first correlation
_BETTER = 12.0  # in deviance, by which the output-error model must predict better


def initial_terms(system: System, rows: Rows) -> list[Term]:
    count = int((rows.ages < len(system.outputs)).sum())
    remedy = "Each gap adds a first state: fit fewer, longer stretches."
    sizes.check("Parameters", rows.A.shape[1] + count, sizes.PARAMETERS, remedy)
    return [Term(f"first state {k + 1}", role="initial") for k in range(count)]


def fit_output(system: System, rows: Rows) -> tuple[Floats, Floats]:
    """x with the first states, by least squares on the simulated output; and its residuals.

    A spike counts as read or as smoothed, whichever the simulation is nearer to.
    """
    from scipy.optimize import least_squares

    seen = ~np.isnan(rows.y)
    read, rows = rows.y[seen], smoothed(rows, system.outputs)
    states, n = system.states(rows.ages), rows.A.shape[1]
    forcing, x = np.hstack([system.forcing(rows.A), states]), np.zeros(n + states.shape[1])
    table = np.column_stack([rows.A, states, rows.y])
    for _ in range(_PREFILTERINGS):
        filtered = system.recursion(x, rows.ages, table)
        x = _solved(filtered[:, :-1], filtered[:, -1])
        poles = np.roots(np.append(1, -x[system.outputs]))
        poles = poles * np.minimum(1, _INSIDE / np.maximum(np.abs(poles), TINY))
        x[system.outputs] = -np.pad(
            np.atleast_1d(np.poly(poles)).real, (0, len(system.outputs) - len(poles))
        )[1:]
    linear = np.setdiff1d(np.arange(len(x)), system.outputs)
    x[linear] = _solved(system.recursion(x, rows.ages, forcing[:, linear]), rows.y)
    unit = float(np.abs(rows.y).max()) or 1.0

    def residuals(x: Floats) -> Floats:
        output = system.recursion(x, rows.ages, forcing @ x)[seen]
        raw, mended = output - read, output - rows.y[seen]
        return np.where(np.abs(raw) < np.abs(mended), raw, mended) / unit

    with np.errstate(all="ignore"):  # a trial step may be unstable
        found = least_squares(
            residuals, x, lambda x: system.linearised(x, rows.ages, forcing)[1][seen] / unit,
            x_scale="jac", max_nfev=_EVALUATIONS, gtol=None,
        )  # fmt: skip
    return found.x, found.fun * unit


def linearise(
    system: System, rows: Rows, make: Callable[[Floats, Floats], Problem]
) -> tuple[Problem, list[tuple[str, str]]]:
    """The problem about its own posterior mean, and a warning if that is too crude."""
    forcing = np.hstack([system.forcing(rows.A), system.states(rows.ages)])
    if (seen := ~np.isnan(rows.y)).sum() <= forcing.shape[1]:
        raise InputError(
            "The records are too short for an output-error model. Lower --na, or add rows."
        )
    with working():
        x = fit_output(system, rows)[0]
        for _ in range(_RELINEARISATIONS):
            output, jacobian = system.linearised(x, rows.ages, forcing)
            problem = make(jacobian[seen], (rows.y - output + jacobian @ x)[seen])
            if (found := _draws(problem)) is None:
                return problem, []  # estimate will say what is wrong
            about, x, draws = x, np.median(found, axis=0), found
            moved = np.max(np.abs(x - about) / draws.std(axis=0))
            if moved <= _SETTLED or not system.stable(x[None])[0]:
                break
    ratios = []
    with np.errstate(all="ignore"):
        for draw in draws[-_CHECKED_DRAWS:]:
            change = jacobian @ (draw - about)
            error = system.recursion(draw, rows.ages, forcing @ draw) - output - change
            ratios.append(np.linalg.norm(error) / np.linalg.norm(change))
    if moved <= _UNSETTLED and np.median(np.nan_to_num(ratios, nan=np.inf)) <= _CURVED:
        return problem, []
    message = (
        "The output-error model is far from linear across the likely parameters, so the ball is "
        "rough. Lower the orders, or add data that excite the system more."
    )
    return problem, [("linearisation", message)]


def sensor_noise_advice(terms: Sequence[Term], rows: Rows) -> list[tuple[str, str]]:
    """For an ARX model with correlated residuals, which predicts worse than a simulation."""
    system = System.of(terms)
    rows = Rows(rows.A[:_ADVICE_ROWS], rows.y[:_ADVICE_ROWS], rows.ages[:_ADVICE_ROWS])
    (m, n), states = rows.A.shape, int((rows.ages < len(system.outputs)).sum())
    if not system.outputs or not system.inputs or states > _ADVICE_STATES or m < 3 * (n + states):
        return []
    rows = smoothed(rows, system.outputs)
    left = rows.y - rows.A @ _solved(rows.A, rows.y)
    left /= (unit := np.abs(left).max() or 1.0)
    if abs(left[1:] @ left[:-1]) * math.sqrt(m) <= _CORRELATED * (left @ left):
        return []
    simulated = fit_output(system, rows)[1] / unit
    if m * math.log((left @ left) / (simulated @ simulated + TINY)) < _BETTER + 2 * states:
        return []
    message = (
        "The residuals look like noise on the sensor, outside the recursion. An ARX model is then "
        "biased, and the truth may lie far outside the ball. Add --output-error."
    )
    return [("model_form", message)]


def _draws(problem: Problem) -> Floats | None:
    """A stated bound may be broken by a first, rough linearisation. Learnt noise then moves it."""
    for each in (problem, with_noise(problem, usual_law())):
        try:
            posterior = Analysis(each).posterior
            return posterior.parameters(rows_of(posterior.pilot))
        except NoAnswerError:
            continue
    return None


def _solved(A: Floats, y: Floats) -> Floats:
    size = np.maximum(np.abs(A).max(axis=0), TINY)
    return np.linalg.lstsq(A / size, y)[0] / size
