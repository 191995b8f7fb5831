"""Spall's simultaneous perturbation stochastic approximation (SPSA), for many radii at once."""

from functools import cache

import numpy as np
from scipy.linalg import hadamard

from distprob.search.domain import Domain, Oracle, violations
from distprob.support.arrays import TINY, Floats

_PERTURBATIONS = 16  # at each step, which gives the whole gradient in up to 16 directions
_LEAST_RISK = 1e-7  # keeps the log-odds finite where a count is zero
_LEAST_PROBE_WIDTH = 0.04  # in standard deviations; narrower probes would mostly measure noise


def descend(
    oracle: Oracle,
    domain: Domain,
    states: Floats,
    radii: Floats,
    gains: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Move each row of `states` toward the centre with the least violation at its radius.

    There is one step for each gain. With f the log-odds of the violation, a step estimates the
    gradient as the sum of `(f(state + c d) - f(state - c d)) d` over vectors d of random signs, for
    a probe width c. It calls the oracle once, for all radii and perturbations.

    The gradient's size varies by orders of magnitude, so only its direction is used: the step's
    length is the gain, in standard deviations. The mean of the later half of the iterates is
    returned, which averages out their noise.
    """
    path = []
    for step, gain in enumerate(gains):
        axes = domain.axes(step, float(radii.min()))
        signs = _random_signs(rng, len(axes))
        moves = max(gain, _LEAST_PROBE_WIDTH) * signs @ axes
        # The probes are shaped (radii, 2, perturbations, coordinates).
        probes = states[:, None, None] + np.stack([moves, -moves])
        risks = violations(oracle, domain, probes, radii[:, None, None])
        risks = risks.clip(_LEAST_RISK, 1 - _LEAST_RISK)
        log_odds = np.log(risks / (1 - risks))

        gradient = (log_odds[:, 0] - log_odds[:, 1]) @ signs
        root_mean_square = np.sqrt((gradient**2).mean(axis=1, keepdims=True))
        uphill = gradient / (root_mean_square + TINY)
        states = domain.confine(states - gain * uphill @ axes, radii)
        path.append(states)
    return np.mean(path[len(path) // 2 :], axis=0)


def _random_signs(rng: np.random.Generator, size: int) -> Floats:
    """Return rows of `size` random signs.

    They are rows of a Hadamard matrix whose columns are flipped at random. Those rows are
    orthogonal, so no two measure the same slope.
    """
    rows = _hadamard_columns(size)
    if len(rows) > _PERTURBATIONS:
        rows = rows[rng.permutation(len(rows))[:_PERTURBATIONS]]
    flips = np.sign(rng.random(size) - 0.5)
    return rows * flips


@cache
def _hadamard_columns(size: int) -> Floats:
    """Return the first `size` columns of the smallest of Sylvester's matrices that has as many."""
    next_power_of_two = 1 << (size - 1).bit_length()
    return hadamard(next_power_of_two, dtype=np.int8)[:, :size]
