"""A compass search, which finishes the work of SPSA on posteriors that are not log-concave.

SPSA's steps are a share of a standard deviation. Where tails are heavy or one-sided, the best
centre can lie many of those away, at the bottom of a kink. Steps here are a share of the radius.
"""

import numpy as np

from distprob.search.domain import Domain, Oracle, violations
from distprob.support.arrays import Floats

_STEPS = 0.5 ** np.arange(2, 10)  # shares of the radius, down to the default tolerance
# The lengths of the moves tried, in steps. The longest finds a move that saves only a ninth of its
# own length in radius.
_STRIDES = np.array([1.0, 3.0, 9.0])
_MOST_REPEATS = 8  # of one step, so that the longest can mend a radius ten times too large


def shrink_ball(
    oracle: Oracle, domain: Domain, axes: Floats, center: Floats, radius: float, epsilon: float
) -> tuple[Floats, float]:
    """Shrink the ball for as long as some move of its centre keeps the risk within epsilon."""
    for step in _STEPS:
        for _ in range(_MOST_REPEATS):
            smaller_radii = np.array([radius * (1 - step)])
            lengths = step * radius * _STRIDES[None]
            moved, risks = _best_move(oracle, domain, axes, center[None], smaller_radii, lengths)
            if risks[0] > epsilon:
                break
            center = moved[0]
            radius = float(smaller_radii[0])
    return center, radius


def improve_centers(
    oracle: Oracle, domain: Domain, axes: Floats, centers: Floats, radii: Floats
) -> Floats:
    """Move each centre so as to lessen the violation at its own radius."""
    for step in _STEPS:
        lengths = step * radii[:, None]
        centers, _ = _best_move(oracle, domain, axes, centers, radii, lengths)
    return centers


def _best_move(
    oracle: Oracle, domain: Domain, axes: Floats, centers: Floats, radii: Floats, lengths: Floats
) -> tuple[Floats, Floats]:
    """Return each ball's centre after its best move, and the violation there.

    `axes` is shaped (axes, components), `centers` (balls, components) and `lengths`
    (balls, lengths). First the best offset along each axis is found, which may be 0. Those moves
    then compete with each other and with their sum.
    """
    offsets = np.column_stack([0 * radii, lengths, -lengths])
    # The probes are shaped (balls, axes, offsets, components).
    probes = centers[:, None, None] + offsets[:, None, :, None] * axes[:, None]
    probe_risks = violations(oracle, domain, probes, radii[:, None, None])
    best_offsets = np.take_along_axis(offsets, probe_risks.argmin(axis=2), axis=1)

    single_moves = best_offsets[:, :, None] * axes
    joint_move = single_moves.sum(axis=1, keepdims=True)
    rivals = centers[:, None] + np.concatenate([single_moves, joint_move], axis=1)
    risks = violations(oracle, domain, rivals, radii[:, None])

    balls = np.arange(len(radii))
    winners = risks.argmin(axis=1)
    return domain.confine(rivals[balls, winners], radii), risks[balls, winners]
