"""Exact volumes of polytopes, by Qhull."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from distprob.errors import MethodError
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats

_NO_INTERIOR = 1e-7  # an inscribed radius too near the LPs' error to give Qhull a safe apex
_CLOSED = 1e-7 * 100  # the share of the surface that may fail to cancel, for joggling's error


@dataclass(frozen=True)
class Solid:
    """A polytope cut into simplices that share an interior apex."""

    apex: Floats
    bases: Floats  # (simplices, n, n): each base's corners, relative to the apex
    volumes: Floats
    areas: Floats  # for each row of the polytope, the volume's derivative with respect to its h

    @property
    def volume(self) -> float:
        return float(self.volumes.sum())

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the uniform law."""
        n, share = len(self.apex), self.volumes / self.volume
        sums = self.bases.sum(axis=1)
        mean = share @ sums / (n + 1)
        second = np.einsum("k,kci,kcj->ij", share, self.bases, self.bases)
        second += np.einsum("k,ki,kj->ij", share, sums, sums)
        return self.apex + mean, second / ((n + 1) * (n + 2)) - np.outer(mean, mean)


def solid(polytope: Polytope) -> Solid | None:
    """None if the polytope has no interior."""
    apex, radius = polytope.inscribed_ball()
    if radius < _NO_INTERIOR * min(1.0, float(np.abs(polytope.h).max())):
        return None
    G, height = polytope.G, polytope.h - polytope.G @ apex
    n = polytope.dimension
    # Joggled input is the fast and usual way. Merged facets cope where joggling loses accuracy.
    for options in ("QJ", "Qt Qx Q12"):
        try:
            bases = _bases(G, height, options)
        except QhullError:
            continue
        volumes = np.abs(np.linalg.det(bases)) / math.factorial(n)
        rows = (bases.mean(axis=1) @ (G / height[:, None]).T).argmax(axis=1)
        areas = n * np.bincount(rows, volumes, len(height)) / height
        # The facets of a closed surface, weighted by area, cancel. Gaps and overlaps do not.
        if np.linalg.norm(areas @ G) <= _CLOSED * (areas @ np.linalg.norm(G, axis=1)):
            return Solid(apex, bases, volumes, areas)
    raise MethodError("Qhull could not measure this set precisely. Use method spsa.")


def _bases(G: Floats, height: Floats, options: str) -> Floats:
    if G.shape[1] == 1:
        reach = G[:, 0] / height
        return 1 / np.array([reach.max(), reach.min()])[:, None, None]
    corners = HalfspaceIntersection(
        np.column_stack([G, -height]), np.zeros(G.shape[1])
    ).intersections
    return corners[ConvexHull(corners, qhull_options=options).simplices]


def ball_volume(size: int, order: float) -> float:
    """The volume of the unit lp ball."""
    return math.exp(size * math.log(2 * math.gamma(1 + 1 / order)) - math.lgamma(1 + size / order))
