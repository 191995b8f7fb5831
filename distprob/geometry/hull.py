"""Convex hulls: the vertices of a set's shadow in a few dimensions, and a set's facets."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from distprob.geometry.convex import ConsistencySet
from distprob.geometry.norm_ball import NormBall
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    from scipy.spatial import ConvexHull

SIGN_ROWS = 12  # An l1 ball has 2 ** rows facets. With more rows than this they are not listed.
SHADOW_DIMENSION = 3  # Each face of a shadow costs a probe, and above this they are too many.
_QHULL_DIMENSION = 6  # The most given to Qhull, whose work grows exponentially with the dimension.
_LP_FACETS = 512  # The most rows that are worth testing with one LP each.
_RANK = 1e-12  # Singular values below this share of the largest are rounding error.
_FACE_DIGITS = 9  # Faces that agree to this many decimals are one face.
_LISTING_SECONDS = 20  # The longest that listing an l1 set's facets may take.

# Rough speeds. A probe is the search for one extreme point.
_POLYTOPE_PROBES_PER_SECOND = 1500
_BALL_ROWS_PER_SECOND = 20_000  # A probe of a norm ball takes a time in proportion to its rows.
_BALL_OVERHEAD_ROWS = 50  # The fixed cost of such a probe, counted in rows.


def sign_vectors(size: int) -> Floats:
    """Every vector of +1 and -1, as the rows of an array of shape (2 ** size, size)."""
    return np.array(list(itertools.product((1.0, -1.0), repeat=size)))


def row_space(matrix: Floats) -> Floats:
    """Orthonormal rows that span the rows of a matrix, however much those differ in scale."""
    row_sizes = np.abs(matrix).max(axis=1, keepdims=True)
    scaled = matrix / np.where(row_sizes > 0, row_sizes, 1.0)
    _, singular_values, directions = np.linalg.svd(scaled, full_matrices=False)
    return directions[singular_values > _RANK * singular_values[0]]


def probes_within(body: ConsistencySet, seconds: float) -> float:
    """Roughly how many extreme points of the body can be found in that time.

    The figure depends on sizes alone and not on a clock, so that results repeat.
    """
    ball = body.norm_ball
    if ball is None:
        return seconds * _POLYTOPE_PROBES_PER_SECOND
    probes_per_second = _BALL_ROWS_PER_SECOND / (len(ball.residual) + _BALL_OVERHEAD_ROWS)
    return seconds * probes_per_second


def shadow(
    body: ConsistencySet, operator: Floats, accuracy: float = 1e-8, seconds: float = 2
) -> tuple[Floats, bool]:
    """Points of the body whose images have the shadow `operator @ body` as their convex hull.

    Each face of the hull so far is probed for the body's extreme point beyond it, until no face
    moves by the share `accuracy` of the shadow's size.

    Returns the points, one per row, and whether their hull is complete. It is not if Qhull fails,
    or if the probes would take more than about `seconds`.
    """
    basis = row_space(operator)
    spokes = np.vstack([basis, -basis])
    spoke_extremes = body.extremes(spokes)
    if len(basis) == 1:
        return spoke_extremes, True

    # Points around the origin, which is inside, keep the first hull from being flat.
    halfway_points = 0.5 * spokes / body.gauge(spokes)[:, None]
    points = np.vstack([spoke_extremes, halfway_points])
    size = np.abs(points @ basis.T).max()
    probed: set[bytes] = set()
    while True:
        hull = _convex_hull(points @ basis.T)
        if hull is None and not probed:
            return spoke_extremes, False  # The halfway points are not on the boundary.
        if hull is None:
            return points, False

        points = points[hull.vertices]
        faces = {_face_key(face): face for face in hull.equations}
        new_faces = np.array([face for key, face in faces.items() if key not in probed])
        if not len(new_faces):
            return points, True
        if len(probed) + len(new_faces) > probes_within(body, seconds):
            return points, False

        # Qhull gives a face as `[normal, offset]`, with `normal @ image + offset <= 0` inside.
        probed.update(faces)
        normals = new_faces[:, :-1] @ basis
        extremes = body.extremes(normals)
        heights = (extremes * normals).sum(axis=1) + new_faces[:, -1]
        points = np.vstack([points, extremes[heights > accuracy * size]])


def _face_key(face: Floats) -> bytes:
    """A key that is the same for faces which differ only by rounding."""
    return (face.round(_FACE_DIGITS) + 0.0).tobytes()  # Adding 0.0 turns -0.0 into 0.0.


def as_polytope(body: ConsistencySet) -> Polytope | None:
    """The body by its facets alone, or None if it is curved or they are too many to list."""
    if body.half_spaces is not None:
        return body.half_spaces.facets()
    if body.dimension == 1:  # On a line, every convex set is an interval.
        directions = np.array([[1.0], [-1.0]])
        return Polytope(directions, 1 / body.gauge(directions))

    ball = body.norm_ball
    if ball is None or not ball.polyhedral:
        return None
    if len(ball.residual) <= SIGN_ROWS:
        return _facets_from_signs(ball)
    if body.dimension <= SHADOW_DIMENSION:
        return _facets_from_vertices(body)
    return None


def _facets_from_signs(ball: NormBall) -> Polytope | None:
    """The facets of an l1 set with few rows, from `signs @ z <= 1` for every vector of signs."""
    signs = sign_vectors(len(ball.residual))
    G = np.vstack([-signs @ ball.design, ball.prior.G])
    h = np.append(1 - signs @ ball.residual, ball.prior.h)
    candidates = Polytope(G, h).without_repeats()

    if ball.dimension <= _QHULL_DIMENSION:
        # The facets are the vertices of the polar body.
        polar = _convex_hull(candidates.G / candidates.h[:, None])
        if polar is not None:
            return Polytope(candidates.G[polar.vertices], candidates.h[polar.vertices])
    if len(candidates.h) <= _LP_FACETS:
        return candidates.facets()
    return None


def _facets_from_vertices(body: ConsistencySet) -> Polytope | None:
    """The facets of a polyhedral set in few dimensions, from the hull of its vertices."""
    vertices, complete = shadow(body, np.eye(body.dimension), seconds=_LISTING_SECONDS)
    if not complete:
        return None
    hull = _convex_hull(vertices)
    if hull is None:
        return None
    return Polytope(hull.equations[:, :-1], -hull.equations[:, -1]).facets()


def _convex_hull(points: Floats) -> "ConvexHull | None":
    """The convex hull, or None if Qhull fails.

    Qhull's looser modes are not tried, because they can lose a vertex unnoticed.
    """
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and seldom needed

    try:
        return ConvexHull(points)
    except QhullError:
        return None
