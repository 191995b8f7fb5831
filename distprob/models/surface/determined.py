"""Parameters that the data cannot tell apart, or that the best fit does not depend on."""

import math
from dataclasses import replace

import numpy as np

from distprob.errors import InputError, UnboundedSetError, listing
from distprob.models.curves.formula import Formula
from distprob.models.curves.rounding import is_rounded
from distprob.models.descent import Objective
from distprob.support.arrays import TINY, Floats

# Columns of length 1 are dependent if some combination is this short. Differences are less exact.
_DEPENDENT = 1e-12
_DEPENDENT_BY_DIFFERENCES = 1e-8
_INVOLVED = 1e-4  # a parameter with a smaller part in such a combination is not named
_WELL_DETERMINED = 1e-5  # if no combination is shorter, the point is left where it is
_FACTORS = 3.0 ** np.arange(1, 25)  # by which a parameter is multiplied and divided
_FARTHER = 3.0 ** np.arange(1, 73)  # and those that are tried if none of them is enough
_AS_GOOD = 0.05  # of the noise's variance: a rise in the sum of squares that changes nothing
_FAR_BETTER = 30.0  # times as well determined, for another point to be preferred
_STEPS = 20
_MOST_DECADES = 250  # of a parameter, which leaves room for its interval


def determined_point(objective: Objective, x: Floats) -> Floats:
    """x; or, if a parameter ran off to 0 or infinity, an equally good x from before it was lost.

    Raises:
        UnboundedSetError: The Jacobian is singular all the same.
    """
    rows = np.count_nonzero(objective.weights)
    if rows < len(x):
        raise UnboundedSetError(
            f"{rows} rows cannot determine the {len(x)} parameters "
            f"{listing(objective.model.parameters)}. Add rows, or give some a value with --fix."
        )
    _require_representable(objective, x)
    for factors in (_FACTORS, _FARTHER):
        if _may_have_run_off(objective, x):
            for place in objective.nonlinear:
                x = _brought_back(objective, x, place, np.append(factors, 1 / factors))
    _require_independent(objective, x)
    return x


def _require_representable(objective: Objective, x: Floats) -> None:
    """The true value may lie beyond what floating-point numbers hold, where no descent can go."""
    for place in objective.linear:
        if x[place] and abs(math.log10(abs(x[place]))) > _MOST_DECADES:
            if len(_dependent(objective, x)) > 1:  # it drifted there along a level valley
                _require_independent(objective, x)
            raise InputError(
                f"{objective.model.parameters[place]} comes to {x[place]:.0e}, at the end of what "
                "floating-point numbers hold. That happens where a curve is extrapolated to a far "
                "origin, such as the year 0. Count from near the data, as in exp(r*(year - 2000))."
            )


def _may_have_run_off(objective: Objective, x: Floats) -> bool:
    """Rounding errors can make a point seem determined, though a third of a value fits as well."""
    if _shortest(objective, x[None])[0] < _WELL_DETERMINED:
        return True
    if not is_rounded(objective, x[None])[0]:
        return False
    thirds = x * np.where(np.eye(len(x), dtype=bool)[objective.nonlinear], 1 / 3, 1.0)
    least = np.sum(objective.residuals(x[None]) ** 2)
    variance = least / np.count_nonzero(objective.weights)
    return bool(objective.settled(thirds)[1].min() < least + variance)


def _brought_back(objective: Objective, x: Floats, place: int, factors: Floats) -> Floats:
    least = float(np.sum(objective.residuals(x[None]) ** 2))
    allowed = _AS_GOOD * least / np.count_nonzero(objective.weights)
    trials = np.tile(x, (len(factors), 1))
    trials[:, place] *= factors
    others = replace(objective, free=[other for other in objective.free if other != place])
    trials, squares = others.descend(trials, steps=_STEPS, absolute=allowed / 100)
    trials = np.vstack([x, trials[squares <= least + allowed]])
    lengths = _shortest(objective, trials) * ~is_rounded(objective, trials)
    lengths[0] *= _FAR_BETTER
    return trials[np.argmax(lengths)]


def _unit_columns(objective: Objective, x: Floats) -> Floats:
    """The weighted Jacobians with columns of length 1, shaped (draws, rows, parameters)."""
    columns = objective.model.derivatives(x, objective.rows, objective.free)[1] * objective.weights
    columns /= np.abs(columns).max(axis=2, keepdims=True) + TINY
    columns /= np.linalg.norm(columns, axis=2, keepdims=True) + TINY
    return np.nan_to_num(columns).swapaxes(1, 2)


def _shortest(objective: Objective, x: Floats) -> Floats:
    return np.array([np.linalg.svdvals(_unit_columns(objective, each[None])[0])[-1] for each in x])


def _dependent(objective: Objective, x: Floats) -> list[str]:
    _, lengths, directions = np.linalg.svd(
        _unit_columns(objective, x[None])[0], full_matrices=False
    )
    is_exact = isinstance(objective.model, Formula)
    null_space = directions[lengths <= (_DEPENDENT if is_exact else _DEPENDENT_BY_DIFFERENCES)]
    involved = np.flatnonzero(np.linalg.norm(null_space, axis=0) > _INVOLVED)
    return [objective.model.parameters[place] for place in involved]


def _require_independent(objective: Objective, x: Floats) -> None:
    names = _dependent(objective, x)
    if not names:
        return
    acts = dict(
        zip(
            objective.model.parameters,
            _unit_columns(objective, x[None])[0].any(axis=0),
            strict=True,
        )
    )
    idle = [name for name in names if not acts[name]]
    if len(names) > 1 and not idle:
        raise UnboundedSetError(
            f"On these rows the parameters {listing(names)} only act together, so the data cannot "
            "tell them apart. Write them as one, give one a value with --fix, or add rows that "
            "separate them."
        )
    name = (idle or names)[0]
    value = x[objective.model.parameters.index(name)]
    raise UnboundedSetError(
        f"Near the best fit, where {name} is {value:.4g}, the curve does not change with {name} at "
        "any row. Give it a value with --fix, or drop its term. If it is the place of a step, "
        f"write a smooth one, such as tanh((x - {name})/width)."
    )
