"""Consistency sets of noise bounded in an lp norm, p finite."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from distprob.errors import InputError
from distprob.geometry.barrier import NormProgram
from distprob.geometry.frame import Frame
from distprob.geometry.lp import Infeasible, Program, Unbounded
from distprob.geometry.minimax import Fit
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats, lp_norm

if TYPE_CHECKING:
    import cvxpy as cp

_GAUGE_HALVINGS = 45  # narrows a bracket of ten decades to a relative 1e-12
_SIMPLEX_ROWS = 200  # up to here an l1 set's dense LP, which gives exact vertices, is the faster
# The duality gaps accepted where rounding stops the barrier method short of its goal.
_EXTREME_GAP = 1e-6  # the thinnest sets are known to little better
_LEAST_GAP = 1e-8  # below the share of the bound at which an lp set counts as flat
_ON_LIMIT = 1e-6  # a start this near a limit would cost the barrier method many steps
_NO_LIMIT = 1e100  # keeps a distant limit finite when the residual is tiny
_SEARCH_CUBES = np.geomspace(2, 2e12, 13)  # half-widths: limits that meet at an angle lie far out
_UNSEEN = 1e-11  # a smaller share of the largest singular value is rounding error
# Accuracy and step fraction, tight first: Clarabel can stall just short of a tight goal.
_CONIC_ATTEMPTS = ((1e-10, 0.99), (1e-8, 0.9), (1e-6, 0.7))


@dataclass(frozen=True)
class NormBall:
    """The points of `prior` with `||residual - design @ t||_order <= 1`."""

    design: Floats
    residual: Floats
    order: float
    prior: Polytope

    @property
    def dimension(self) -> int:
        return self.design.shape[1]

    @property
    def polyhedral(self) -> bool:
        return self.order == 1

    @property
    def half_spaces(self) -> None:
        return None

    @property
    def norm_ball(self) -> "NormBall":
        return self

    def moved(self, center: Floats, axes: Floats) -> "NormBall":
        """The set of p with `center + axes @ p` inside."""
        residual = self.residual - self.design @ center
        return NormBall(self.design @ axes, residual, self.order, self.prior.moved(center, axes))

    def gauge(self, points: Floats) -> Floats:
        """By what factor each point must shrink toward 0 to reach the boundary."""
        push = points @ self.design.T
        length = lp_norm(push, self.order)
        # The triangle inequality brackets the factor.
        used = lp_norm(self.residual, self.order)
        low, high = length / (1 + used), length / (1 - used)
        for _ in range(_GAUGE_HALVINGS):
            middle = np.sqrt(low * high)
            outside = lp_norm(self.residual * middle[..., None] - push, self.order) > middle
            low, high = np.where(outside, middle, low), np.where(outside, high, middle)
        return np.maximum(high, self.prior.gauge(points))

    def constraints(self, t: "cp.Expression") -> "list[cp.Constraint]":
        """Membership, for CVXPY. Scaled so that the residuals are of order 1."""
        size = len(self.residual) ** (1 / self.order)
        inside = conic_norm(size * self.residual - size * self.design @ t, self.order) <= size
        return [inside, *self.prior.constraints(t)]

    def extremes(self, directions: Floats) -> Floats:
        """For each direction, a point that lies farthest along it."""
        _check_bounded(self.design, self.prior)
        farthest = self._by_simplex() if self._small_polytope else self._by_barrier()
        points = np.zeros(directions.shape)
        for index, direction in enumerate(directions):
            if direction.any():
                points[index] = farthest(direction / np.abs(direction).max())
        return points

    @property
    def _small_polytope(self) -> bool:
        return self.order == 1 and len(self.residual) <= _SIMPLEX_ROWS

    def _by_simplex(self) -> Callable[[Floats], Floats]:
        """An LP in t and each residual's size, scaled so that those are of order 1."""
        m, n = self.design.shape
        G = np.block(
            [
                [m * self.design, -np.eye(m)],
                [-m * self.design, -np.eye(m)],
                [np.zeros((1, n)), np.ones((1, m))],
                [self.prior.G, np.zeros((len(self.prior.h), m))],
            ]
        )
        h = np.concatenate([m * self.residual, -m * self.residual, [m], self.prior.h])
        program = Program(G, h)
        return lambda direction: program.maximise(np.append(direction, np.zeros(m)))[:n]

    def _by_barrier(self) -> Callable[[Floats], Floats]:
        start = np.zeros(self.dimension)
        if (self.prior.h < _ON_LIMIT).any():
            # A cube this small around the origin is within the bound.
            spare = 1 - float(lp_norm(self.residual, self.order))
            reach = max(lp_norm(self.design.T, self.order).sum(), spare)
            start = self.prior.room_near_origin(spare / reach)[0]
        program = NormProgram(
            self.design, self.residual, self.order, 1.0, np.zeros(self.dimension), self.prior
        )
        return lambda direction: program.minimise(-direction, start, _EXTREME_GAP)


def least_norm(frame: Frame, order: float) -> Fit:
    """The fit whose residual has the least lp norm, and the rows that add most to that norm."""
    n = frame.design.shape[1]
    point = np.zeros(n)  # least squares
    if (frame.h < 0).any() or (order != 2 and frame.residual.any()):
        unit = max(float(np.abs(frame.residual).max()), -frame.h.min(initial=0.0))
        if frame.dependent:  # the fit drifts to the middle of the limits, and loses finer digits
            unit = max(unit, 1.0)
        with np.errstate(over="ignore"):
            limits = Polytope(frame.G, np.minimum(frame.h / unit, _NO_LIMIT))
        _check_bounded(frame.design, limits)
        point = unit * _least_norm(frame.design, frame.residual / unit, order, limits)
    residual = frame.residual - frame.design @ point
    worst = np.sort(np.argsort(-np.abs(residual))[: n + 1])
    return Fit(point, float(lp_norm(residual, order)), tuple(worst.tolist()))


def _least_norm(design: Floats, residual: Floats, order: float, limits: Polytope) -> Floats:
    """Minimise a last coordinate that bounds the norm, in units of the norm at the start."""
    start = _inside(limits)
    residual = residual - design @ start
    size = max(float(lp_norm(residual, order)), 1.0)
    level = np.eye(len(start) + 1)[-1]
    program = NormProgram(
        np.pad(design / size, ((0, 0), (0, 1))),
        residual / size,
        order,
        0.0,
        level,
        Polytope(np.pad(limits.G, ((0, 0), (0, 1))), limits.h - limits.G @ start),
    )
    return start + program.minimise(level, 2 * level, _LEAST_GAP)[:-1]


def _inside(limits: Polytope) -> Floats:
    """A point strictly within the limits, not much farther from 0 than it has to be."""
    axes = np.eye(limits.dimension)
    if (limits.h >= _ON_LIMIT).all():
        return np.zeros(limits.dimension)
    for half in _SEARCH_CUBES:
        near = limits.h < half * limits.dimension  # the others miss the cube
        ends = np.append(np.full(2 * len(axes), half), limits.h[near])
        center = Polytope(np.vstack([axes, -axes, limits.G[near]]), ends).inscribed_ball()[0]
        if (limits.G @ center < limits.h).all():
            return center
    raise Infeasible


def _check_bounded(design: Floats, limits: Polytope) -> None:
    """Raise Unbounded if the limits leave open a direction that the design does not see."""
    _, strength, rows = np.linalg.svd(np.linalg.qr(design, mode="r"))
    unseen = rows[(strength > _UNSEEN * strength[0]).sum() :]
    if len(unseen):
        G = limits.G @ unseen.T
        G = G[np.abs(G).max(axis=1) > _UNSEEN]
        if not len(G):
            raise Unbounded
        Polytope(G, np.ones(len(G))).box()


def solve_conic(program: "cp.Problem", remedy: str = "Leave out the interpolatory option.") -> None:
    """Solve with Clarabel, and accept only a verdict that the solver stands behind.

    `remedy` says how to do without this program. The default is for finding consistent centres.
    """
    import cvxpy as cp

    for accuracy, step in _CONIC_ATTEMPTS:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                program.solve(
                    solver=cp.CLARABEL,
                    warm_start=False,
                    tol_gap_abs=accuracy,
                    tol_gap_rel=accuracy,
                    tol_feas=accuracy,
                    max_step_fraction=step,
                    max_threads=1,
                )
        except cp.SolverError:
            continue
        if program.status == cp.OPTIMAL:
            return
        if program.status == cp.INFEASIBLE:
            raise Infeasible
        if program.status == cp.UNBOUNDED:
            raise Unbounded
    raise InputError(f"The conic solver did not reach an optimum ({program.status}). {remedy}")


def conic_norm(expression: "cp.Expression", order: float) -> "cp.Expression":
    """An lp norm for CVXPY, with exact power cones rather than a rational approximation of p."""
    import cvxpy as cp

    return (
        cp.norm(expression, order) if order in (1, 2) else cp.pnorm(expression, order, approx=False)
    )
