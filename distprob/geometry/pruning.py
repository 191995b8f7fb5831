"""From a long record's slabs to the few half-spaces that can touch the set."""

import numpy as np

from distprob.geometry.frame import CHUNK
from distprob.geometry.lp import Unbounded, smallest
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats, Ints

_BOX_MARGIN = 1e-6  # far above the LPs' error: removing a real facet would be a wrong answer


def half_spaces(design: Floats, residual: Floats, prior: Polytope, unit: float) -> Polytope:
    """The set `|residual - unit * design @ p| <= 1` within `prior`, which holds p = 0.

    Any subset of the rows gives an outer box, and a row that misses the box is redundant.
    """
    m, n = design.shape

    def chosen(faces: Ints) -> Polytope:
        """Face i is the upper side of row i, and face m + i its lower side."""
        sign = np.where(faces < m, 1.0, -1.0)
        G, h = design[faces % m] * sign[:, None], (1 + sign * residual[faces % m]) / unit
        return Polytope(np.vstack([G, prior.G]), np.append(h, prior.h)).without_repeats()

    # On typical data about 1.5 n^2 faces reach the box, so below that it is not worth its LPs.
    count, faces = 4 * n * n + 20, None
    while (2 * m if faces is None else len(faces)) > 2 * count:
        rows = smallest(-np.abs(residual), count)
        nearest = np.where(residual[rows] < 0, rows, rows + m)
        count *= 4
        try:
            low, high = chosen(nearest).box()
        except Unbounded:
            continue
        middle, half = (high + low) / 2, (high - low) / 2 * (1 + _BOX_MARGIN) + _BOX_MARGIN
        touching = np.empty((2, m), dtype=bool)
        for start in range(0, m, CHUNK):
            part = slice(start, start + CHUNK)
            shift = design[part] @ middle - residual[part] / unit
            spread = np.abs(design[part]) @ half - 1 / unit
            touching[:, part] = spread + shift >= 0, spread - shift >= 0
        faces = np.union1d(np.flatnonzero(touching), nearest)  # those that made the box stay
    return chosen(np.arange(2 * m) if faces is None else faces)
