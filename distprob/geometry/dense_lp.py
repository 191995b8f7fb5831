"""Mehrotra's predictor-corrector interior-point method, for linear programs with dense rows.

HiGHS works on sparse matrices. With a hundred dense columns it is ten times slower than this, whose
steps are one matrix product and one Cholesky factor. The method solves the optimality conditions

    G t + slack = h,    dual @ G = cost,    slack * dual = 0,

while keeping `slack` and `dual` positive. See Nocedal and Wright, Numerical Optimization, ch. 14.
Several costs are solved side by side, which shares the time that Python takes.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from distprob.support.arrays import TINY, Floats, Mask

_STEPS = 60  # A cap on the steps. A third of these is usual.
_TO_BOUNDARY = 0.995  # A step goes at most this share of the way to a slack or multiplier of 0.
_DIVERGED = 1e12  # An error this large means that the method is not finding an optimum.


class Maxima(NamedTuple):
    """For each cost: a maximiser and the rows' multipliers, which mean nothing unless `solved`."""

    points: Floats
    multipliers: Floats
    solved: Mask


class _Iterate(NamedTuple):
    """For each cost, a point t with slacks and multipliers. They may break the equations yet."""

    t: Floats
    slack: Floats
    dual: Floats


def interior_maxima(G: Floats, h: Floats, costs: Floats, tolerance: float) -> Maxima:
    """For each row of `costs`, maximise `cost @ t` subject to `G t <= h`.

    A program is solved once its point and multipliers are feasible, and their objectives agree, to
    the tolerance.
    """
    count = len(costs)
    maxima = Maxima(np.zeros(costs.shape), np.zeros((count, len(h))), np.zeros(count, dtype=bool))
    typical_end = np.median(np.abs(h)) or 1.0
    slack = np.tile(np.maximum(h, typical_end), (count, 1))
    iterate = _Iterate(t=np.zeros(costs.shape), slack=slack, dual=1 / slack / np.sqrt(len(h)))
    unsolved = np.arange(count)
    for _ in range(_STEPS):
        t, slack, dual = iterate
        primal_residual = h - t @ G.T - slack
        dual_residual = costs[unsolved] - dual @ G
        relative_gap = _dots(slack, dual) / np.maximum(np.abs(_dots(costs[unsolved], t)), 1.0)
        errors = np.abs(np.hstack([primal_residual, dual_residual, relative_gap])).max(axis=1)

        done = errors <= tolerance
        maxima.points[unsolved[done]] = t[done]
        maxima.multipliers[unsolved[done]] = np.where(dual > slack, dual, 0.0)[done]
        maxima.solved[unsolved[done]] = True

        going = ~done & (errors < _DIVERGED)
        unsolved = unsolved[going]
        if not len(unsolved):
            break
        iterate = _Iterate(t[going], slack[going], dual[going])
        iterate = _predict_and_correct(G, iterate, primal_residual[going], dual_residual[going])
    return maxima


def _predict_and_correct(
    G: Floats, iterate: _Iterate, primal_residual: Floats, dual_residual: Floats
) -> _Iterate:
    """The next iterate, from two Newton solves that share one Cholesky factor for each cost."""
    t, slack, dual = iterate
    factors = [_normal_factor(G, weights) for weights in np.sqrt(dual / slack)]

    def newton_step(product_change: Floats) -> _Iterate:
        """The step that, to first order, ends both residuals and so changes `slack * dual`."""
        right_sides = dual_residual - (product_change - dual * primal_residual) / slack @ G
        pairs = zip(factors, right_sides, strict=True)
        t_step = np.array([lapack.dpotrs(factor, side, lower=1)[0] for factor, side in pairs])
        slack_step = primal_residual - t_step @ G.T
        dual_step = (product_change - dual * slack_step) / slack
        return _Iterate(t_step, slack_step, dual_step)

    def advanced(step: _Iterate) -> _Iterate:
        primal_length = _step_lengths(slack, step.slack)
        dual_length = _step_lengths(dual, step.dual)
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
    gap = _dots(slack, dual)
    share_remaining = _dots(predicted.slack, predicted.dual) / gap
    centring = share_remaining**3 * gap / len(G)
    return advanced(newton_step(to_zero - predictor.slack * predictor.dual + centring))


def _normal_factor(G: Floats, weights: Floats) -> Floats:
    """The lower Cholesky factor of the weighted rows' normal matrix. It is NaN if there is none."""
    scaled = G * weights[:, None]
    # The transpose is the same matrix, in the order that LAPACK works in without a copy.
    factor, failed = lapack.dpotrf((scaled.T @ scaled).T, lower=1, clean=0, overwrite_a=1)
    return factor * np.nan if failed else factor


def _step_lengths(values: Floats, steps: Floats) -> Floats:
    """The share of each step, at most all of it, that keeps the values safely positive."""
    fastest_falls = np.max(-steps / values, axis=1, initial=TINY, keepdims=True)
    return np.minimum(1.0, _TO_BOUNDARY / fastest_falls)


def _dots(first: Floats, second: Floats) -> Floats:
    """The dot products of matching rows, as a column."""
    return np.einsum("ij,ij->i", first, second)[:, None]
