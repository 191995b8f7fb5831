"""The largest ellipsoid in the consistency set whose image fits in a ball of radius r.

This is the semidefinite program of the paper's Theorem 3. The ellipsoid is `center + P w` for
`||w|| <= 1`, and the program maximises `log det P`. The ellipsoid's image is symmetric about
`operator @ center`, so that point is an optimal centre for the ball, which then constrains P alone.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize_scalar

from distprob.errors import MethodError
from distprob.geometry.conic import solve_conic
from distprob.geometry.convex import ConsistencySet
from distprob.geometry.hull import sign_vectors
from distprob.geometry.norm_ball import NormBall
from distprob.support.arrays import Floats

_PROTRUSION = 1e-4  # An ellipsoid too large by this share is shrunk. More means a failed solve.
_LEAST_SLACK = 1e-300  # A centre on or past a face then gives a huge fill, not a division by 0.
_EXCESS_BRACKET = (1e-12, 10)  # Holds the dual's minimum, for an ellipsoid in about the unit ball.


class _Quadric(NamedTuple):
    """The constraint `||R t - q|| <= 1`, which is the consistency set of l2 noise."""

    R: Floats
    q: Floats


class Inscribed:
    """One CVXPY program with r as a parameter, so that only its first solve pays for compiling.

    The body is a polytope, or an l2 ball within limits. `operator` has shape (s, n). `order` is the
    norm of the ball around the image, and is 1, 2 or inf unless s is 1.
    """

    def __init__(self, body: ConsistencySet, operator: Floats, order: float) -> None:
        n = body.dimension
        self._center = cp.Variable(n)
        self._shape = cp.Variable((n, n), symmetric=True)
        self._radius = cp.Parameter(nonneg=True)

        self._quadric: _Quadric | None = None
        faces = body.half_spaces
        ball = body.norm_ball
        if ball is not None:
            faces = ball.prior
            self._quadric = _as_quadric(ball)
        assert faces is not None
        self._faces = faces

        # The image fits an l2 ball if the spectral norm of `operator @ P` is at most r. It fits a
        # ball with flat faces if its half-width along each face's normal is at most r.
        self._euclidean = order == 2
        self._ball_normals = operator
        if order == 1:
            self._ball_normals = sign_vectors(len(operator)) @ operator

        self._program = cp.Problem(cp.Maximize(cp.log_det(self._shape)), self._constraints())

    def solve(self, radius: float) -> tuple[Floats, Floats]:
        """The ellipsoid's centre and P, checked to lie in the set and to fit the ball."""
        self._radius.value = radius
        solve_conic(self._program, "Use method spsa.")
        center = self._center.value
        shape = self._shape.value
        fill = self._fill(center, shape, radius)
        if not 0 < fill <= 1 + _PROTRUSION:
            raise MethodError("The solver's ellipsoid sticks out of the set. Use method spsa.")
        return center, shape / max(fill, 1.0)

    def _constraints(self) -> list[cp.Constraint]:
        image = self._ball_normals @ self._shape
        half_widths = cp.sigma_max(image) if self._euclidean else cp.norm(image, axis=1)
        constraints = [half_widths <= self._radius]
        if len(self._faces.h):
            # The paper's matrix inequalities are equivalent to these second-order cones.
            G = self._faces.G
            reach = cp.norm(G @ self._shape, axis=1) + G @ self._center
            constraints.append(reach <= self._faces.h)
        if self._quadric is not None:
            constraints.append(self._within_quadric(self._quadric))
        return constraints

    def _within_quadric(self, quadric: _Quadric) -> cp.Constraint:
        """The matrix inequality, from the S-lemma, that puts one ellipsoid inside another."""
        R, q = quadric
        n = len(q)
        P = self._shape
        multiplier = cp.Variable(nonneg=True)
        offset = cp.reshape(R @ self._center - q, (n, 1), order="F")
        corner = cp.reshape(1 - multiplier, (1, 1), order="F")
        zero = np.zeros((n, 1))
        blocks = [
            [corner, zero.T, offset.T],
            [zero, multiplier * np.eye(n), (R @ P).T],
            [offset, R @ P, np.eye(n)],
        ]
        return cp.bmat(blocks) >> 0

    def _fill(self, center: Floats, shape: Floats, radius: float) -> float:
        """The largest share of any constraint that the ellipsoid uses. Above 1 it sticks out.

        This is computed without the solver, as a check on it.
        """
        image = self._ball_normals @ shape
        if self._euclidean:
            half_width = np.linalg.norm(image, 2)
        else:
            half_width = np.linalg.norm(image, axis=1).max()
        fills = [half_width / radius]

        G = self._faces.G
        slack = np.maximum(self._faces.h - G @ center, _LEAST_SLACK)
        fills.extend(np.linalg.norm(G @ shape, axis=1) / slack)

        if self._quadric is not None:
            R, q = self._quadric
            fills.append(_greatest_length(R @ center - q, R @ shape))
        return float(max(fills))


def _as_quadric(ball: NormBall) -> _Quadric:
    """An l2 ball's constraint on m residuals, reduced by QR to one on n."""
    Q, R = np.linalg.qr(ball.design)
    q = Q.T @ ball.residual
    least_squares = np.sum((ball.residual - Q @ q) ** 2)
    radius = np.sqrt(1 - least_squares)
    return _Quadric(R / radius, q / radius)


def _greatest_length(center: Floats, axes: Floats) -> float:
    """The greatest length of `center + axes @ w` for `||w|| <= 1`, from its Lagrange dual.

    Let s be the singular values of `axes`, and c the centre along its left singular vectors.
    Every multiplier k above `max(s) ** 2` bounds the squared length from above by
    `k * (1 + sum(c**2 / (k - s**2)))`. That bound has a single minimum, which is exact.
    """
    U, singular_values, _ = np.linalg.svd(axes)
    largest = singular_values[0] ** 2
    center_squares = (U.T @ center) ** 2

    def upper_bound(log_excess: float) -> float:
        excess = np.exp(log_excess)  # of the multiplier over `largest`
        terms = center_squares / (largest - singular_values**2 + excess)
        return float((largest + excess) * (1 + terms.sum()))

    minimum = minimize_scalar(upper_bound, bounds=np.log(_EXCESS_BRACKET), method="bounded")
    return float(np.sqrt(minimum.fun))
