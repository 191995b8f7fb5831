"""Mehrotra's predictor-corrector interior-point method, for linear programs with dense rows.

HiGHS works on sparse matrices. With a hundred dense columns it is ten times slower than this, whose
steps are one matrix product and one Cholesky factor. The method solves the optimality conditions

    G t + slack = h,    dual @ G = cost,    slack * dual = 0,

while keeping `slack` and `dual` positive. See Nocedal and Wright, Numerical Optimization, ch. 14.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from distprob.support.arrays import TINY, Floats

_STEPS = 60  # A cap on the steps. A third of these is usual.
_TO_BOUNDARY = 0.995  # A step goes at most this share of the way to a slack or multiplier of 0.
_DIVERGED = 1e12  # An error this large means that the method is not finding an optimum.


class _Iterate(NamedTuple):
    """A point t, with each row's slack and multiplier. It need not satisfy the equations yet."""

    t: Floats
    slack: Floats
    dual: Floats


def interior_maximum(
    G: Floats, h: Floats, cost: Floats, tolerance: float
) -> tuple[Floats, Floats] | None:
    """A maximiser of `cost @ t` subject to `G t <= h`, and the rows' multipliers.

    Returns None unless both are feasible, and their objectives agree, to the tolerance.
    """
    typical_end = np.median(np.abs(h)) or 1.0
    slack = np.maximum(h, typical_end)
    iterate = _Iterate(t=np.zeros(len(cost)), slack=slack, dual=1 / slack / np.sqrt(len(h)))
    for _ in range(_STEPS):
        t, slack, dual = iterate
        primal_residual = h - G @ t - slack
        dual_residual = cost - dual @ G
        relative_gap = slack @ dual / max(abs(float(cost @ t)), 1.0)
        error = max(np.abs(primal_residual).max(), np.abs(dual_residual).max(), relative_gap)
        if error <= tolerance:
            active = dual > slack
            return t, np.where(active, dual, 0.0)
        if not error < _DIVERGED:
            return None
        try:
            iterate = _predict_and_correct(G, iterate, primal_residual, dual_residual)
        except LinAlgError:
            return None
    return None


def _predict_and_correct(
    G: Floats, iterate: _Iterate, primal_residual: Floats, dual_residual: Floats
) -> _Iterate:
    """The next iterate, from two Newton solves that share one Cholesky factor."""
    t, slack, dual = iterate
    scaled = G * np.sqrt(dual / slack)[:, None]
    factor = cho_factor(scaled.T @ scaled, check_finite=False)

    def newton_step(product_change: Floats) -> _Iterate:
        """The step that, to first order, ends both residuals and so changes `slack * dual`."""
        right_side = dual_residual - (product_change - dual * primal_residual) / slack @ G
        t_step = cho_solve(factor, right_side, check_finite=False)
        slack_step = primal_residual - G @ t_step
        dual_step = (product_change - dual * slack_step) / slack
        return _Iterate(t_step, slack_step, dual_step)

    def advanced(step: _Iterate) -> _Iterate:
        primal_length = _step_length(slack, step.slack)
        dual_length = _step_length(dual, step.dual)
        return _Iterate(
            t=t + primal_length * step.t,
            slack=slack + primal_length * step.slack,
            dual=dual + dual_length * step.dual,
        )

    # The predictor aims straight at a duality gap of 0.
    to_zero = -slack * dual
    predictor = newton_step(to_zero)
    predicted = advanced(predictor)

    # The corrector makes up for the predictor's second-order term. The less of the gap the
    # predictor could close, the more it also steers toward the central path.
    gap = slack @ dual
    share_remaining = predicted.slack @ predicted.dual / gap
    centring = share_remaining**3 * gap / len(slack)
    return advanced(newton_step(to_zero - predictor.slack * predictor.dual + centring))


def _step_length(values: Floats, step: Floats) -> float:
    """The share of the step, at most all of it, that keeps the values safely positive."""
    fastest_fall = float(np.max(-step / values, initial=TINY))
    return min(1.0, _TO_BOUNDARY / fastest_fall)
