"""How a model does on rows that it was not fitted to."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from distprob.errors import InputError
from distprob.models.dynamics.system import System
from distprob.models.rows import Rows, ages_of
from distprob.results.display import percent
from distprob.results.findings import Validation
from distprob.results.notice import Notice
from distprob.sampling.compiled import rows_of
from distprob.solving.analysis import Analysis
from distprob.support.arrays import Floats, lp_norm

_FALSE_ALARMS = 0.005
_ROWS = 1024  # at a time
_DRAW_STRIDE = 2  # of the pilot's draws, which are correlated


@dataclass(frozen=True)
class Validated:
    """The scores, and for each held-out row what was read and what was foreseen."""

    scores: Validation
    y: Floats
    one_step: Floats
    simulated: Floats
    ends: Floats | None  # two rows: each reading's own interval, one step ahead


def scores(analysis: Analysis, epsilon: float) -> tuple[Validation | None, tuple[Notice, ...]]:
    """None without held-out rows. With a warning if far too many miss their intervals."""
    if analysis.problem.held_out is None:
        return None, ()
    found = validate(analysis, epsilon).scores
    missed, excused = round(found.rows * (1 - (found.inside or 0))), 2 * epsilon / (1 + epsilon)
    # The fit is uncertain too, so misses come together: twice the odds of one are excused.
    if found.inside is None or special.bdtrc(missed - 1, found.rows, excused) > _FALSE_ALARMS:
        return found, ()
    message = (
        f"Only {found.inside:.0%} of the held-out readings are inside their {percent(1 - epsilon)} "
        "intervals. The system or its noise differs there, so the ball may describe the fitted "
        "rows alone. Look at the validation in --plot."
    )
    return found, (Notice("validation", message),)


def validate(analysis: Analysis, epsilon: float) -> Validated:
    problem, posterior, rows = analysis.problem, analysis.posterior, analysis.problem.held_out
    if rows is None:
        raise InputError("This problem has no held-out rows. Build it with validate.")
    points = rows_of(posterior.pilot[::_DRAW_STRIDE])
    draws, system = posterior.parameters(points)[:, : problem.own], System.of(problem.terms)
    x = np.median(draws, axis=0) if posterior.freedom <= 2 else draws.mean(axis=0)
    with np.errstate(all="ignore"):  # an unstable model's simulation overflows
        if problem.readings is None:
            simulated, design = _from_measured(system, x, rows), rows.A
            predicted = design @ x
        else:
            simulated, design = _with_fitted_state(system, x, rows)
            predicted = simulated
    if not (seen := ~np.isnan(rows.y)).all():
        ages = ages_of((rows.ages > 0)[seen] & np.roll(seen, 1)[seen])
        rows = Rows(rows.A[seen], rows.y[seen], ages)
        simulated, predicted, design = simulated[seen], predicted[seen], design[seen]
    whole = Rows(np.pad(rows.A, ((0, 0), (0, len(problem.terms) - problem.own))), rows.y, rows.ages)
    white = posterior.surprises(np.column_stack([design, rows.y - predicted]), whole)
    one_step, ends = rows.y - white[:, -1], None
    try:
        noise, rng = posterior.new_noise(), np.random.default_rng(0)
    except InputError:
        inside = None
    else:
        ends = np.empty((2, len(rows.y)))
        for first in range(0, len(rows.y), _ROWS):
            part = slice(first, first + _ROWS)
            errors = white[part, :-1] @ (draws - x).T + noise(
                points, rng, whole.A[part], white=True
            )
            ends[:, part] = one_step[part] + np.quantile(
                errors, [epsilon / 2, 1 - epsilon / 2], axis=1
            )
        inside = float(np.mean((ends[0] <= rows.y) & (rows.y <= ends[1])))
    fits = _fit(rows.y, one_step), _fit(rows.y, simulated)
    scores = Validation(
        rows=len(rows.y), fit_one_step=fits[0], fit_simulated=fits[1], inside=inside
    )
    return Validated(scores, rows.y, one_step, simulated, ends)


def _from_measured(system: System, x: Floats, rows: Rows) -> Floats:
    """Each record is simulated from the outputs measured just before it."""
    A = rows.A.copy()
    for lag, place in enumerate(system.outputs, start=1):
        A[rows.ages >= lag, place] = 0.0
    return system.recursion(x, rows.ages, A @ x)


def _with_fitted_state(system: System, x: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """The output, and how it changes with x when each record's first state is fitted anew."""
    forcing, states = system.forcing(rows.A), system.states(rows.ages)
    seen = ~np.isnan(rows.y)[:, None]
    free = np.nan_to_num(system.recursion(x, rows.ages, states)) * seen
    left = np.nan_to_num(rows.y - system.recursion(x, rows.ages, forcing @ x))
    start = np.append(x, np.linalg.lstsq(free, left)[0])
    output, jacobian = system.linearised(start, rows.ages, np.hstack([forcing, states]))
    design = np.nan_to_num(jacobian[:, : len(x)])
    return output, design - free @ np.linalg.lstsq(free, design)[0]


def _fit(y: Floats, foreseen: Floats) -> float | None:
    """As MATLAB's compare: 100 (1 - ||y - foreseen|| / ||y - mean(y)||)."""
    if not np.ptp(y) or not np.isfinite(foreseen).all():
        return None
    return float(100 * (1 - lp_norm(y - foreseen, 2) / lp_norm(y - y.mean(), 2)))
