"""Spall's simultaneous perturbation stochastic approximation, for many radii at once."""

from functools import cache

import numpy as np
from scipy.linalg import hadamard

from distprob.search.domain import Domain, Oracle, violations
from distprob.support.arrays import TINY, Floats

_PERTURBATIONS = 16  # at each step: the exact gradient for up to 16 directions
_FLOOR = 1e-7  # keeps the log-odds finite where a count is zero
_LEAST_WIDTH = 0.04  # in standard deviations: narrower probes would mostly measure noise


def descend(
    oracle: Oracle,
    domain: Domain,
    states: Floats,
    radii: Floats,
    gains: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Move each state toward the centre with the least violation at its radius.

    A step asks the oracle once, for all radii and perturbations. Its length is the gain, in
    standard deviations, whatever the gradient's size: that size varies by orders of magnitude.
    The mean of the later iterates is returned.
    """
    path = []
    for step, gain in enumerate(gains):
        axes = domain.axes(step, float(radii.min()))
        signs = _signs(rng, len(axes))
        moves = max(gain, _LEAST_WIDTH) * signs @ axes
        probes = states[:, None, None] + np.stack([moves, -moves])
        risk = violations(oracle, domain, probes, radii[:, None, None]).clip(_FLOOR, 1 - _FLOOR)
        odds = np.log(risk / (1 - risk))
        gradient = (odds[:, 0] - odds[:, 1]) @ signs
        size = np.sqrt((gradient**2).mean(axis=1, keepdims=True))
        states = domain.confine(states - gain * (gradient / (size + TINY)) @ axes, radii)
        path.append(states)
    return np.mean(path[len(path) // 2 :], axis=0)


def _signs(rng: np.random.Generator, size: int) -> Floats:
    """Rows of random signs. They are orthogonal, so no two measure the same slope."""
    table = _hadamard(size)
    rows = (
        table
        if len(table) <= _PERTURBATIONS
        else table[rng.permutation(len(table))[:_PERTURBATIONS]]
    )
    return rows * np.sign(rng.random(size) - 0.5)


@cache
def _hadamard(size: int) -> Floats:
    return hadamard(1 << (size - 1).bit_length(), dtype=np.int8)[:, :size]
