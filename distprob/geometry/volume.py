"""Exact volumes: of polytopes by Qhull, and of lp balls by formula."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from distprob.errors import MethodError
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats

_NO_INTERIOR = 1e-7  # A smaller inscribed radius is too near the LPs' error to give a safe apex.
_CLOSED = 1e-5  # This share of the surface may fail to cancel, which allows for joggling's error.
# Joggled input is the fast and usual way. Merged facets cope where joggling loses accuracy.
_QHULL_OPTIONS = ("QJ", "Qt Qx Q12")


@dataclass(frozen=True)
class Solid:
    """A polytope in n dimensions, cut into simplices that share an interior apex.

    Attributes:
        bases: The corners of each simplex's base, relative to the apex, shaped (simplices, n, n).
        volumes: The volume of each simplex.
        areas: For each row of the polytope, the volume's derivative with respect to its h. For a
            row of length 1 this is the area of its facet.
    """

    apex: Floats
    bases: Floats
    volumes: Floats
    areas: Floats

    @property
    def volume(self) -> float:
        return float(self.volumes.sum())

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the uniform law on the polytope.

        Take a simplex with one corner at 0, whose other corners v add up to w. Its mean is
        `w / (n + 1)`, and its second moment is `(sum(v v') + w w') / ((n + 1) (n + 2))`.
        """
        n = len(self.apex)
        shares = self.volumes / self.volume
        corner_sums = self.bases.sum(axis=1)
        mean = shares @ corner_sums / (n + 1)

        products = np.einsum("k,kci,kcj->ij", shares, self.bases, self.bases)
        products += np.einsum("k,ki,kj->ij", shares, corner_sums, corner_sums)
        second_moment = products / ((n + 1) * (n + 2))
        return self.apex + mean, second_moment - np.outer(mean, mean)


def solid(polytope: Polytope) -> Solid | None:
    """Cut a polytope into simplices. Returns None if it has no interior."""
    apex, radius = polytope.inscribed_ball()
    if radius < _NO_INTERIOR * min(1.0, float(np.abs(polytope.h).max())):
        return None

    n = polytope.dimension
    G = polytope.G
    heights = polytope.h - G @ apex
    for options in _QHULL_OPTIONS:
        try:
            bases = _triangulated_surface(G, heights, options)
        except QhullError:
            continue
        volumes = np.abs(np.linalg.det(bases)) / math.factorial(n)

        # A base belongs to the row that is tightest at its centroid. The simplices on one row
        # form a pyramid, whose volume is `area * height / n`.
        centroids = bases.mean(axis=1)
        row_of_base = (centroids @ (G / heights[:, None]).T).argmax(axis=1)
        areas = n * np.bincount(row_of_base, weights=volumes, minlength=len(heights)) / heights

        # The normals of a closed surface, weighted by area, cancel. Gaps and overlaps do not.
        surface = areas @ np.linalg.norm(G, axis=1)
        if np.linalg.norm(areas @ G) <= _CLOSED * surface:
            return Solid(apex, bases, volumes, areas)
    raise MethodError("Qhull could not measure this set precisely. Use method spsa.")


def _triangulated_surface(G: Floats, heights: Floats, options: str) -> Floats:
    """The boundary of `G t <= heights` as simplices, shaped (simplices, corners, coordinates)."""
    n = G.shape[1]
    if n == 1:  # Qhull needs two dimensions. An interval's boundary is its two ends.
        inverse_ends = G[:, 0] / heights
        ends = 1 / np.array([inverse_ends.max(), inverse_ends.min()])
        return ends[:, None, None]
    corners = HalfspaceIntersection(np.column_stack([G, -heights]), np.zeros(n)).intersections
    return corners[ConvexHull(corners, qhull_options=options).simplices]


def ball_volume(size: int, order: float) -> float:
    """The volume of the unit lp ball: `(2 Gamma(1 + 1/p)) ** size / Gamma(1 + size/p)`."""
    log_numerator = size * math.log(2 * math.gamma(1 + 1 / order))
    return math.exp(log_numerator - math.lgamma(1 + size / order))
