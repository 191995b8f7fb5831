"""Reduce a long record's inequalities to the few half-spaces that can touch the set.

Each of the m rows bounds a slab, and so has two faces. Face i keeps row i's residual above -1, and
face m + i keeps it below 1.
"""

from contextlib import suppress

import numpy as np

from distprob.geometry.frame import CHUNK
from distprob.geometry.lp import Unbounded, smallest
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats, Ints

# The box is widened by far more than the LPs' error: removing a real facet gives a wrong answer.
_BOX_MARGIN = 1e-6
_GROWTH = 4  # Each subset of the faces is this many times as large as the one before.


def half_spaces(design: Floats, residual: Floats, prior: Polytope, unit: float) -> Polytope:
    """The set of p in `prior` with `|residual - unit * design @ p| <= 1`. It must hold p = 0.

    Any subset of the faces gives a box around the set, and a face that misses the box is redundant.
    The subset is of the faces nearest 0, and grows until few others are left.
    """
    m, n = design.shape

    def polytope_of(faces: Ints) -> Polytope:
        signs = np.where(faces < m, 1.0, -1.0)
        G = design[faces % m] * signs[:, None]
        h = (1 + signs * residual[faces % m]) / unit
        return Polytope(np.vstack([G, prior.G]), np.append(h, prior.h)).without_repeats()

    def faces_left_by(subset_size: int) -> Ints:
        """The faces that the box of so many nearest ones cannot discard. Raises Unbounded."""
        rows = smallest(-np.abs(residual), subset_size)
        nearest = np.where(residual[rows] < 0, rows, rows + m)
        lower, upper = polytope_of(nearest).box()
        touching = _faces_touching_box(design, residual, unit, lower, upper)
        # The box holds only while the faces that made it stay, even those that do not touch it.
        return np.union1d(touching, nearest)

    # On typical data about 1.5 n^2 faces reach the box, so below that it is not worth its LPs.
    subset_size = 4 * n * n + 20
    kept = None  # stands for all the faces, which are too many to list in a long record
    kept_count = 2 * m
    while kept_count > 2 * subset_size:
        with suppress(Unbounded):  # Too few faces may leave the box open.
            kept = faces_left_by(subset_size)
            kept_count = len(kept)
        subset_size *= _GROWTH

    if kept is None:
        kept = np.arange(2 * m)
    return polytope_of(kept)


def _faces_touching_box(
    design: Floats, residual: Floats, unit: float, lower: Floats, upper: Floats
) -> Ints:
    """The faces that some point of the box, slightly widened, reaches or breaks."""
    m = len(residual)
    middle = (upper + lower) / 2
    half_widths = (upper - lower) / 2 * (1 + _BOX_MARGIN) + _BOX_MARGIN
    touching = np.empty((2, m), dtype=bool)
    for start in range(0, m, CHUNK):
        rows = slice(start, start + CHUNK)
        # Along each row: the box's middle less the slab's, and its half-width less the slab's.
        offset = design[rows] @ middle - residual[rows] / unit
        overhang = np.abs(design[rows]) @ half_widths - 1 / unit
        touching[0, rows] = overhang + offset >= 0
        touching[1, rows] = overhang - offset >= 0
    return np.flatnonzero(touching)
