"""A compass search that finishes what SPSA began, on posteriors that are not log-concave.

SPSA's steps are a share of a standard deviation. Where tails are heavy or one-sided, the best
centre can lie many of those away, at the bottom of a kink. Steps here are a share of the radius.
"""

import numpy as np

from distprob.search.domain import Domain, Oracle, violations
from distprob.support.arrays import Floats

_STEPS = 0.5 ** np.arange(2, 10)  # of the radius: down to the default tolerance
_STRIDES = np.array([1.0, 3.0, 9.0])  # so that a move is found even if it gains a ninth of itself
_MOST_REPEATS = 8  # of one step: the longest then covers a tenfold error in the radius


def shrunk(
    oracle: Oracle, domain: Domain, axes: Floats, center: Floats, radius: float, epsilon: float
) -> tuple[Floats, float]:
    """Shrink the ball for as long as some move of its centre keeps the risk within epsilon."""
    for step in _STEPS:
        for _ in range(_MOST_REPEATS):
            smaller = np.array([radius * (1 - step)])
            lengths = step * radius * _STRIDES[None]
            moved, risk = _best_move(oracle, domain, axes, center[None], smaller, lengths)
            if risk[0] > epsilon:
                break
            center, radius = moved[0], float(smaller[0])
    return center, radius


def settled(oracle: Oracle, domain: Domain, axes: Floats, centers: Floats, radii: Floats) -> Floats:
    """Move each centre to less risk at its own radius."""
    for step in _STEPS:
        centers, _ = _best_move(oracle, domain, axes, centers, radii, step * radii[:, None])
    return centers


def _best_move(
    oracle: Oracle, domain: Domain, axes: Floats, centers: Floats, radii: Floats, lengths: Floats
) -> tuple[Floats, Floats]:
    """For each ball, the best move along one axis, or along all at once; and its violation."""
    offsets = np.column_stack([0 * radii, lengths, -lengths])
    probes = centers[:, None, None] + offsets[:, None, :, None] * axes[:, None]
    best = violations(oracle, domain, probes, radii[:, None, None]).argmin(axis=2)
    moves = np.take_along_axis(offsets, best, axis=1)[:, :, None] * axes
    rivals = centers[:, None] + np.concatenate([moves, moves.sum(axis=1, keepdims=True)], axis=1)
    risks = violations(oracle, domain, rivals, radii[:, None])
    chosen = np.arange(len(radii)), risks.argmin(axis=1)
    return domain.confine(rivals[chosen], radii), risks[chosen]
