"""Vertices of a set's shadow in a few dimensions, and the facets of polyhedral sets."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from distprob.geometry.convex import ConsistencySet
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    from scipy.spatial import ConvexHull

SIGN_ROWS = 12  # an l1 ball has 2 ** rows facets; past this they are not listed
SHADOW_DIMENSION = 3  # each face of a shadow costs a probe, and above this they are too many
_QHULL_DIMENSION = 6  # Qhull's work grows exponentially with the dimension
_LP_FACETS = 512  # the most rows worth testing with one LP each
_RANK = 1e-12  # singular values below this share of the largest are rounding error
_FACE_DIGITS = 9  # faces that agree to this many decimals are one face
_LISTING_SECONDS = 20  # the longest that listing an l1 set's facets may take
# Rough speeds. A polytope's probes per second; a norm ball's rows per second, and the fixed cost
# of its probe in rows.
_LP_RATE, _ROW_RATE, _OVERHEAD_ROWS = 1500, 20_000, 50


def sign_vectors(size: int) -> Floats:
    """Every vector of +1 and -1."""
    return np.array(list(itertools.product((1.0, -1.0), repeat=size)))


def row_space(matrix: Floats) -> Floats:
    """Orthonormal rows that span the rows of a matrix, whatever their scales."""
    top = np.abs(matrix).max(axis=1, keepdims=True)
    _, strength, rows = np.linalg.svd(matrix / np.where(top > 0, top, 1.0), full_matrices=False)
    return rows[strength > _RANK * strength[0]]


def probes_within(body: ConsistencySet, seconds: float) -> float:
    """Roughly how many extreme points can be found in that time. It depends on sizes alone."""
    ball = body.norm_ball
    return seconds * (
        _LP_RATE if ball is None else _ROW_RATE / (len(ball.residual) + _OVERHEAD_ROWS)
    )


def shadow(
    body: ConsistencySet, operator: Floats, accuracy: float = 1e-8, seconds: float = 2
) -> tuple[Floats, bool]:
    """Points of the body whose images span `operator @ body`, and whether the hull is complete.

    Each face of the hull so far is pushed outward until none moves by `accuracy` of the size.
    """
    basis = row_space(operator)
    points = ends = body.extremes(np.vstack([basis, -basis]))
    if len(basis) == 1:
        return points, True
    # Points around the origin, which is inside, keep the first hull from being flat.
    spokes = np.vstack([basis, -basis])
    points = np.vstack([points, 0.5 * spokes / body.gauge(spokes)[:, None]])
    size = np.abs(points @ basis.T).max()
    probed: set[bytes] = set()
    while True:
        if (hull := _convex_hull(points @ basis.T)) is None:
            return (points if probed else ends), False
        points = points[hull.vertices]
        faces = {(face.round(_FACE_DIGITS) + 0.0).tobytes(): face for face in hull.equations}
        fresh = np.array([face for key, face in faces.items() if key not in probed])
        if not len(fresh) or len(probed) + len(fresh) > probes_within(body, seconds):
            return points, not len(fresh)
        probed.update(faces)
        normals = fresh[:, :-1] @ basis
        found = body.extremes(normals)
        beyond = (found * normals).sum(axis=1) + fresh[:, -1] > accuracy * size
        points = np.vstack([points, found[beyond]])


def as_polytope(body: ConsistencySet) -> Polytope | None:
    """The body by its facets alone, or None if it is curved or they are too many to list."""
    if body.half_spaces is not None:
        return body.half_spaces.facets()
    n = body.dimension
    if n == 1:
        ends = np.array([[1.0], [-1.0]])
        return Polytope(ends, 1 / body.gauge(ends))
    if (ball := body.norm_ball) is None or not ball.polyhedral:
        return None
    if len(ball.residual) <= SIGN_ROWS:
        signs = sign_vectors(len(ball.residual))
        G = np.vstack([-signs @ ball.design, ball.prior.G])
        h = np.append(1 - signs @ ball.residual, ball.prior.h)
        every = Polytope(G, h).without_repeats()
        # The facets are the vertices of the polar body.
        if n <= _QHULL_DIMENSION and (polar := _convex_hull(every.G / every.h[:, None])):
            return Polytope(every.G[polar.vertices], every.h[polar.vertices])
        return every.facets() if len(every.h) <= _LP_FACETS else None
    if n > SHADOW_DIMENSION:
        return None
    points, complete = shadow(body, np.eye(n), seconds=_LISTING_SECONDS)
    if not complete or (hull := _convex_hull(points)) is None:
        return None
    return Polytope(hull.equations[:, :-1], -hull.equations[:, -1]).facets()


def _convex_hull(points: Floats) -> "ConvexHull | None":
    """None where Qhull fails. Its looser modes are not tried: they can lose a vertex unnoticed."""
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and seldom needed

    try:
        return ConvexHull(points)
    except QhullError:
        return None
