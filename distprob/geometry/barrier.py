"""A barrier method for linear objectives under one lp norm, in the parameters alone.

    minimise cost @ x  subject to  ||residual - design @ x||_p <= bound + slope @ x,  G x <= h

A Newton step costs one QR of a matrix with a column per parameter, where a conic solver needs a
cone per row. Each step also gives multipliers, which bound the optimum by Hölder's inequality.
A point is returned only with that proof. See Boyd and Vandenberghe, Convex Optimization, ch. 11.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from distprob.errors import InputError
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats

ON_LIMIT = 1e-6  # A start this near a limit would cost the method many steps.
# The duality gap sought, as a share of the objective's fall. It is near what rounding allows.
_GOAL = 1e-11
_STEPS = 1000  # A cap on Newton steps. Tens are usual.
_SHRINK = 0.1  # The barrier's weight falls by this factor from one centre to the next.
_CENTRED = 0.05  # Below this squared Newton decrement a point counts as a centre.
_ARMIJO = 0.1  # A step must achieve this share of the fall that is predicted for it.
_LONGER = 4.0  # A step is first tried at this times the length of the last one.
_HALVINGS = 60  # After this many halvings a step no longer changes a float.
_NO_ROOM = 1e-15  # A smaller share of the norm's bound, or of the fall, is rounding error.


@dataclass(frozen=True)
class _Point:
    """A point x strictly inside the constraints, with the barrier's terms there."""

    x: Floats
    smoothing: float
    z: Floats  # `residual - design @ x`
    sizes: Floats  # |z| without its kink at 0: `hypot(z, smoothing)`
    norm: float  # the lp norm of `sizes`
    level: float  # the norm's bound, `bound + slope @ x`
    slack: Floats  # `h - G @ x`
    barrier: float  # `-log(level - norm) - weights @ log(slack)`

    @property
    def room(self) -> float:
        """How far the norm is below its bound."""
        return self.level - self.norm


class _Rows(NamedTuple):
    """The linear constraints `G x <= h`, and the weight of each in the barrier."""

    G: Floats
    h: Floats
    weights: Floats


class _Derivatives(NamedTuple):
    """The barrier's derivatives at a point.

    The Hessian is `root.T @ root`, and `root` stacks four blocks of rows: one row for the gradient
    of the room, m for the curvature of the p-th power, m for the curvature of the smoothing, and
    one for each linear constraint. At p = 1 the power has no curvature, and its block no rows. The
    last four fields are the factors in those rows.
    """

    root: Floats
    normal: Floats  # the norm's gradient in z
    power_factor: Floats
    stretch: Floats  # the norm times the derivative of `log(sizes)` in z
    smoothing_factor: Floats
    row_factor: Floats


class _Newton(NamedTuple):
    """A Newton step, and what it shows. The gaps are in units of the barrier's weight."""

    step: Floats
    decrement: float  # the squared Newton decrement
    gap: float  # the duality gap that the step's multipliers prove; infinite if they prove none
    central_gap: float  # what that gap would be at a centre


@dataclass(frozen=True)
class NormProgram:
    """The constraints in the module's docstring, with p as `order` and G and h as `limits`.

    `design` has shape (m, n). The set must be bounded in the direction of any cost.
    """

    design: Floats
    residual: Floats
    order: float
    bound: float
    slope: Floats
    limits: Polytope

    def minimise(self, cost: Floats, start: Floats, tolerance: float) -> Floats:
        """A feasible x, above the optimum by at most `tolerance` of its fall from `start`.

        `start` must be strictly inside. The method follows the central path: the minimisers, or
        centres, of `cost @ x / weight + barrier(x)` as the weight falls toward 0.
        """
        point = self._smoothed_start(start)
        weight = float(np.linalg.norm(cost))  # Callers scale their sets to a size of about 1.
        best = start
        best_gap = math.inf
        last_center = None
        length = 1.0
        for _ in range(_STEPS):
            newton = self._newton(point, cost / weight)
            fall = float(cost @ (start - point.x))
            if fall > 0 and newton.gap * weight / fall < best_gap:
                best = point.x
                best_gap = newton.gap * weight / fall
            if best_gap <= _GOAL or point.room <= _NO_ROOM * point.level:
                break

            if last_center is None and fall * _SHRINK > weight * newton.central_gap:
                weight = fall  # The set is far larger than the first weight supposed.
                continue

            moved, length = self._line_search(point, cost / weight, newton, _LONGER * length)
            off_center = newton.decrement > _CENTRED or newton.gap > 2 * newton.central_gap
            if moved is not None and off_center:
                point = moved
                continue

            center = (moved or point).x
            length = 1.0
            weight *= _SHRINK
            if weight < _NO_ROOM * fall:
                break
            smoothing = point.smoothing * _SHRINK
            point = self._predict_center(center, last_center, cost, weight, smoothing) or point
            last_center = center

        if not best_gap <= tolerance:
            raise _unsolved()
        return best

    def _smoothed_start(self, start: Floats) -> _Point:
        """The start, with a smoothing that adds at most half of the room there to the norm."""
        unsmoothed = self._point_at(start, smoothing=0.0)
        if unsmoothed is None:
            raise _unsolved()
        smoothing = unsmoothed.room / 2 / len(self.residual) ** (1 / self.order)
        point = self._point_at(start, smoothing)
        if point is None:
            raise _unsolved()
        return point

    def _predict_center(
        self,
        center: Floats,
        last_center: Floats | None,
        cost: Floats,
        weight: float,
        smoothing: float,
    ) -> _Point | None:
        """Where to start at a new weight: the better of the latest centre and an extrapolation.

        The central path is nearly straight, so the last two centres predict the next.
        Returns None if neither point is strictly inside.
        """
        guess = center
        if last_center is not None:
            guess = center + _SHRINK * (center - last_center)

        def objective(trial: _Point) -> float:
            return float(cost @ (trial.x - center) / weight + trial.barrier)

        trials = [self._point_at(x, smoothing) for x in (center, guess)]
        inside = [trial for trial in trials if trial is not None]
        return min(inside, key=objective, default=None)

    @cached_property
    def _rows(self) -> _Rows:
        """The limits and, for p above 2, a pair of rows for each residual."""
        G = self.limits.G
        h = self.limits.h
        if self.order <= 2:
            return _Rows(G, h, weights=np.ones(len(h)))
        # A high power hides all but the largest residuals from Newton's method. That no residual
        # exceeds the norm's bound is implied, but stating it keeps the others in view.
        m = len(self.residual)
        return _Rows(
            G=np.vstack([G, self.design - self.slope, -self.design - self.slope]),
            h=np.concatenate([h, self.bound + self.residual, self.bound - self.residual]),
            weights=np.append(np.ones(len(h)), np.full(2 * m, 1 / m)),
        )

    def _point_at(self, x: Floats, smoothing: float) -> _Point | None:
        """Evaluate the barrier at x. Returns None unless x is strictly inside."""
        rows = self._rows
        slack = rows.h - rows.G @ x
        if not slack.min(initial=1.0) > 0:
            return None
        z = self.residual - self.design @ x
        sizes = np.sqrt(z * z + smoothing**2)
        norm = _norm(sizes, self.order)
        level = self.bound + float(self.slope @ x)
        if not norm < level:
            return None
        barrier = -math.log(level - norm) - float(rows.weights @ np.log(slack))
        return _Point(x, smoothing, z, sizes, norm, level, slack, barrier)

    def _line_search(
        self, point: _Point, cost: Floats, newton: _Newton, longest: float
    ) -> tuple[_Point | None, float]:
        """Backtrack until Armijo's rule is met, and return the point and the share of the step.

        The point is None if rounding hides any gain.
        """
        for halvings in range(_HALVINGS):
            length = min(longest, 1.0) * 0.5**halvings
            x = point.x + length * newton.step
            if (x == point.x).all():
                break
            trial = self._point_at(x, point.smoothing)
            if trial is None:
                continue
            gain = point.barrier - trial.barrier - cost @ (x - point.x)
            if gain >= _ARMIJO * length * newton.decrement:
                return trial, length
        return None, 1.0

    def _newton(self, point: _Point, cost: Floats) -> _Newton:
        """The Newton step for `cost @ x + barrier(x)`, from a QR of the Hessian's root."""
        rows = self._rows
        derivatives = self._derivatives(point)
        gradient = cost - derivatives.root[0] + (rows.weights / point.slack) @ rows.G
        # SciPy's own `qr` would spend half of its time on checks, and on asking for workspace.
        reflectors, scales, _, _ = lapack.dgeqrf(derivatives.root)
        R = reflectors[: len(cost)]  # only its upper triangle is read
        Q, _, _ = lapack.dorgqr(reflectors, scales)

        # The Hessian is R.T @ R, so two triangular solves give the step.
        whitened, singular = lapack.dtrtrs(R, -gradient, trans=1)
        if singular:
            raise _unsolved()
        step, _ = lapack.dtrtrs(R, whitened)
        unsmoothed_room = point.level - derivatives.normal @ point.z
        return _Newton(
            step=step,
            decrement=float(whitened @ whitened),
            gap=self._duality_gap(point, derivatives, root_step=Q @ whitened),
            central_gap=float(unsmoothed_room / point.room + rows.weights.sum()),
        )

    def _derivatives(self, point: _Point) -> _Derivatives:
        p = self.order
        sizes = point.sizes
        size_gradient = (sizes / point.norm) ** (p - 1)  # of the norm, in `sizes`
        normal = size_gradient * point.z / sizes
        descent = normal @ self.design  # minus the norm's gradient in x

        power_factor = np.sqrt((p - 1) / point.room * size_gradient * sizes) / point.norm
        stretch = point.norm * point.z / sizes**2
        smoothing_factor = point.smoothing / sizes * np.sqrt(size_gradient / sizes / point.room)
        row_factor = np.sqrt(self._rows.weights) / point.slack
        power_block = self.design[:0]
        if p > 1:
            power_block = power_factor[:, None] * (stretch[:, None] * self.design - descent)
        root = np.vstack(
            [
                (self.slope + descent) / point.room,
                power_block,
                smoothing_factor[:, None] * self.design,
                row_factor[:, None] * self._rows.G,
            ]
        )
        return _Derivatives(root, normal, power_factor, stretch, smoothing_factor, row_factor)

    def _duality_gap(self, point: _Point, derivatives: _Derivatives, root_step: Floats) -> float:
        """A bound on how far the point's cost is above the optimum of the unsmoothed problem.

        The multipliers, or prices, are the barrier's own, moved by the Newton step so that they
        cancel the cost exactly. `root_step` is `derivatives.root @ step`.
        """
        m = len(self.residual)
        power_change = np.zeros(m)
        later = root_step[1:]
        if self.order > 1:
            power_change = derivatives.power_factor * later[:m]
            later = later[m:]
        smoothing_change = derivatives.smoothing_factor * later[:m]
        row_change = derivatives.row_factor * later[m:]

        norm_price = (1 - root_step[0]) / point.room
        residual_prices = (
            (norm_price + power_change.sum()) * derivatives.normal
            - power_change * derivatives.stretch
            - smoothing_change
        )
        row_prices = self._rows.weights / point.slack + row_change
        if not row_prices.min(initial=0.0) >= 0:
            return math.inf

        # By Hölder's inequality, `residual_prices @ z` is at most this times the norm of z.
        dual_norm = _norm(np.abs(residual_prices), _dual_order(self.order))
        norm_gap = max(dual_norm, norm_price) * point.level - residual_prices @ point.z
        return float(norm_gap + row_prices @ point.slack)


def _dual_order(p: float) -> float:
    """The q with 1/p + 1/q = 1."""
    if p > 1:
        return p / (p - 1)
    return math.inf


def _norm(sizes: Floats, order: float) -> float:
    """`lp_norm` for one vector with no negative entry, without its overhead in this inner loop."""
    if order == 1:
        return float(sizes.sum())
    largest = float(sizes.max())
    if not largest:
        return 0.0
    return largest * float(((sizes / largest) ** order).sum()) ** (1 / order)


def _unsolved() -> InputError:
    return InputError(
        "The optimum over this lp set could not be confirmed: the set is too thin or too "
        "stretched. Widen the bound or the tightest limits, or bound the noise in the max norm."
    )
