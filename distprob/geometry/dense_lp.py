"""Mehrotra's interior-point method on dense rows.

HiGHS works on sparse matrices. With a hundred dense columns it is ten times slower than this, whose
steps are one matrix product and one Cholesky factor.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from distprob.support.arrays import TINY, Floats

_STEPS = 60  # a third of these is usual
_TO_BOUNDARY = 0.995
_DIVERGED = 1e12


def interior_maximum(
    G: Floats, h: Floats, cost: Floats, tolerance: float
) -> tuple[Floats, Floats] | None:
    """A maximiser of `cost @ t` with `G t <= h`, and the rows' multipliers.

    None unless both are feasible, and their objectives agree, to the tolerance.
    """
    t, slack = np.zeros(len(cost)), np.maximum(h, np.median(np.abs(h)) or 1.0)
    dual = 1 / slack / np.sqrt(len(h))
    for _ in range(_STEPS):
        rows, columns, gap = h - G @ t - slack, cost - dual @ G, slack @ dual
        error = max(np.abs(rows).max(), np.abs(columns).max(), gap / max(abs(cost @ t), 1.0))
        if error <= tolerance:
            return t, np.where(dual > slack, dual, 0.0)
        if not error < _DIVERGED:
            break
        scaled = G * np.sqrt(dual / slack)[:, None]
        try:
            factor = cho_factor(scaled.T @ scaled, check_finite=False)
        except LinAlgError:
            break
        wanted = -slack * dual
        for corrected in (False, True):
            step = cho_solve(factor, columns - (wanted - dual * rows) / slack @ G, False, False)
            slack_step = rows - G @ step
            dual_step = (wanted - dual * slack_step) / slack
            primal, other = _length(slack, slack_step), _length(dual, dual_step)
            if not corrected:
                left = (slack + primal * slack_step) @ (dual + other * dual_step) / gap
                wanted = wanted - slack_step * dual_step + left**3 * gap / len(h)
        t, slack, dual = t + primal * step, slack + primal * slack_step, dual + other * dual_step
    return None


def _length(values: Floats, step: Floats) -> float:
    return min(1.0, _TO_BOUNDARY / float(np.max(-step / values, initial=TINY)))
