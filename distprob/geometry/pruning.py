"""From a long record's slabs to the few half-spaces that can touch the set."""

import numpy as np

from distprob.arrays import Floats
from distprob.geometry.frame import CHUNK
from distprob.geometry.lp import Unbounded, smallest
from distprob.geometry.polytope import Polytope

_BOX_MARGIN = 1e-6  # far above the LPs' error: removing a real facet would be a wrong answer


def half_spaces(design: Floats, residual: Floats, prior: Polytope, unit: float) -> Polytope:
    """The set `|residual - unit * design @ p| <= 1` within `prior`, which holds p = 0.

    Any subset of the rows gives an outer box, and a row that misses the box is redundant.
    """
    m, n = design.shape
    room = np.concatenate([1 + residual, 1 - residual]) / unit

    def chosen(rows: np.ndarray) -> Polytope:
        G = design[rows % m] * np.where(rows < m, 1.0, -1.0)[:, None]
        return Polytope(np.vstack([G, prior.G]), np.append(room[rows], prior.h)).without_repeats()

    # On typical data about 1.5 n^2 rows reach the box, so below that it is not worth its LPs.
    enough = 4 * n * n + 20
    rows, count = np.arange(2 * m), enough
    while len(rows) > 2 * count:
        nearest = rows[smallest(room[rows], count)]
        count *= 4
        try:
            low, high = chosen(nearest).box()
        except Unbounded:
            continue
        middle, half = (high + low) / 2, (high - low) / 2 * (1 + _BOX_MARGIN) + _BOX_MARGIN
        reach = np.empty((2, m))
        for start in range(0, m, CHUNK):
            part = design[start : start + CHUNK]
            shift, spread = part @ middle, np.abs(part) @ half
            reach[:, start : start + CHUNK] = spread + shift, spread - shift
        touching = reach.ravel() >= room
        touching[nearest] = True  # these rows made the box, so they stay
        rows = np.flatnonzero(touching)
    return chosen(rows)
