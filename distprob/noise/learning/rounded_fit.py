"""The likeliest fit of Gaussian noise to readings that are each known only to lie in a cell."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from distprob.support.arrays import Floats, orthonormal_basis
from distprob.support.newton import newton_maximum

_STEPS = 40  # only a cap: readings without noise would go on gaining for ever
_HALVINGS = 20  # of one step
_CONVERGED = 1e-3  # of the log likelihood: a step that promises less is not taken


class RoundedFit(NamedTuple):
    """The fitted values, and the log likelihood of the cells about them."""

    fitted: Floats
    log_likelihood: float


def rounded_fit(A: Floats, cells: Floats, deviation: float) -> RoundedFit:
    """Fit `A x` plus noise to the cells, from x = 0 and this deviation.

    `cells` is shaped (2, m): the lower ends, then the upper. An end may be infinite.
    The search is Newton's, over `[x, 1] / deviation`, in which the log likelihood is concave.
    """
    design = orthonormal_basis(A)
    q = newton_maximum(
        partial(_log_likelihood, design, cells),
        partial(_derivatives, design, cells),
        np.append(np.zeros(design.shape[1]), 1 / deviation),
        most_steps=_STEPS,
        most_halvings=_HALVINGS,
        converged=_CONVERGED,
    )
    return RoundedFit(design @ q[:-1] / q[-1], _log_likelihood(design, cells, q))


def _log_chances(ends: Floats) -> Floats:
    """Of a standard normal value lying between `ends[0]` and `ends[1]`."""
    lower, upper = np.where(ends[0] > 0, -ends[::-1], ends)  # the lower tail keeps its digits
    below = special.log_ndtr(upper)
    with np.errstate(divide="ignore"):
        logs: Floats = below + np.log1p(-np.exp(special.log_ndtr(lower) - below))
    return logs


def _log_likelihood(design: Floats, cells: Floats, q: Floats) -> float:
    if q[-1] <= 0:
        return -math.inf
    return float(_log_chances(q[-1] * cells - design @ q[:-1]).sum())


def _derivatives(design: Floats, cells: Floats, q: Floats) -> tuple[Floats, Floats]:
    """The gradient, and the Hessian with its sign changed."""
    ends = q[-1] * cells - design @ q[:-1]
    densities = np.exp(-(ends**2) / 2 - _log_chances(ends)) / math.sqrt(2 * math.pi)
    is_closed = np.isfinite(cells)
    scores = np.zeros((len(design), len(q)))
    hessian = np.zeros((len(q), len(q)))
    for side, sign in enumerate((-1, 1)):
        slopes = np.column_stack([-design, np.where(is_closed[side], cells[side], 0.0)])
        weights = sign * densities[side]
        scores += weights[:, None] * slopes
        hessian += (slopes.T * weights * np.where(is_closed[side], ends[side], 0.0)) @ slopes
    return scores.sum(axis=0), hessian + scores.T @ scores
