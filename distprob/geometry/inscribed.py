"""Theorem 3: the largest ellipsoid in the consistency set whose image fits a ball of radius r.

The set's ellipsoid is `center + P w`, `||w|| <= 1`. Its image is symmetric about
`operator @ center`, so that is an optimal z, and the ball constrains P alone.
"""

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize_scalar

from distprob.errors import MethodError
from distprob.geometry.convex import ConsistencySet
from distprob.geometry.hull import sign_vectors
from distprob.geometry.norm_ball import NormBall, solve_conic
from distprob.support.arrays import Floats

_PROTRUSION = 1e-4  # an ellipsoid too large by this share is shrunk; more means a failed solve
_LEAST_SLACK = 1e-300  # a centre on or past a face gives a huge fill, not a division by 0
_EXCESS = (1e-12, 10)  # brackets the dual's variable, for an ellipsoid in about the unit ball


class Inscribed:
    """One CVXPY program, parametrised in r, so that only its first solve pays for compiling."""

    def __init__(self, body: ConsistencySet, operator: Floats, order: float) -> None:
        n = body.dimension
        self._center, self._shape = cp.Variable(n), cp.Variable((n, n), symmetric=True)
        self._radius = cp.Parameter(nonneg=True)
        ball = body.norm_ball
        faces = body.half_spaces if ball is None else ball.prior
        assert faces is not None
        self._faces, self._round = faces, None if ball is None else _as_ellipsoid(ball)
        self._spectral = order == 2
        self._widths = sign_vectors(len(operator)) @ operator if order == 1 else operator
        self._program = cp.Problem(cp.Maximize(cp.log_det(self._shape)), self._constraints())

    def solve(self, radius: float) -> tuple[Floats, Floats]:
        """The ellipsoid's centre and P, checked to lie in the set and to fit the ball."""
        self._radius.value = radius
        solve_conic(self._program, "Use method spsa.")
        center, shape = self._center.value, self._shape.value
        fill = self._fill(center, shape, radius)
        if not 0 < fill <= 1 + _PROTRUSION:
            raise MethodError("The solver's ellipsoid sticks out of the set. Use method spsa.")
        return center, shape / max(fill, 1.0)

    def _constraints(self) -> list[cp.Constraint]:
        center, P = self._center, self._shape
        image = self._widths @ P
        rows = [(cp.sigma_max(image) if self._spectral else cp.norm(image, axis=1)) <= self._radius]
        if len(self._faces.h):  # the paper's matrix inequalities are these second-order cones
            G = self._faces.G
            rows.append(cp.norm(G @ P, axis=1) + G @ center <= self._faces.h)
        if self._round is not None:  # the S-lemma
            R, q = self._round
            n, weight = len(q), cp.Variable(nonneg=True)
            gap, zero = cp.reshape(R @ center - q, (n, 1), order="F"), np.zeros((n, 1))
            corner = cp.reshape(1 - weight, (1, 1), order="F")
            blocks = [
                [corner, zero.T, gap.T],
                [zero, weight * np.eye(n), (R @ P).T],
                [gap, R @ P, np.eye(n)],
            ]
            rows.append(cp.bmat(blocks) >> 0)
        return rows

    def _fill(self, center: Floats, shape: Floats, radius: float) -> float:
        """The factor by which the ellipsoid must shrink to fit: computed without the solver."""
        image, G = self._widths @ shape, self._faces.G
        width = np.linalg.norm(image, 2) if self._spectral else np.linalg.norm(image, axis=1).max()
        slack = np.maximum(self._faces.h - G @ center, _LEAST_SLACK)
        fills = [width / radius, *(np.linalg.norm(G @ shape, axis=1) / slack)]
        if self._round is not None:
            R, q = self._round
            fills.append(_farthest(R @ center - q, R @ shape))
        return float(max(fills))


def _as_ellipsoid(body: NormBall) -> tuple[Floats, Floats]:
    """R and q such that the l2 ball's constraint reads `||R t - q|| <= 1`."""
    Q, R = np.linalg.qr(body.design)
    q = Q.T @ body.residual
    radius = np.sqrt(1 - np.sum((body.residual - Q @ q) ** 2))
    return R / radius, q / radius


def _farthest(center: Floats, axes: Floats) -> float:
    """The greatest length of `center + axes @ w`, `||w|| <= 1`, from its one-dimensional dual."""
    U, strength, _ = np.linalg.svd(axes)
    top, squares = strength[0] ** 2, (U.T @ center) ** 2

    def dual(log_excess: float) -> float:
        """An upper bound on the squared length wherever it is taken, with a single minimum."""
        excess = np.exp(log_excess)
        return float((top + excess) * (1 + (squares / (top - strength**2 + excess)).sum()))

    return float(np.sqrt(minimize_scalar(dual, bounds=np.log(_EXCESS), method="bounded").fun))
