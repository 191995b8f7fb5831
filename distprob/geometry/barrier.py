"""Linear objectives under one lp norm, by a barrier method in the parameters alone.

    minimise cost @ x  subject to  ||residual - design @ x||_p <= bound + slope @ x,  G x <= h

A Newton step costs one QR of a matrix with a column per parameter, where a conic solver needs a
cone per row. Each step also gives multipliers, which bound the optimum by Hölder's inequality:
a point is returned only with that proof. See Boyd and Vandenberghe, Convex Optimization, ch. 11.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, qr

from distprob.errors import InputError
from distprob.geometry.polytope import Polytope
from distprob.support.arrays import Floats

_GOAL = 1e-11  # a duality gap, as a share of the objective's fall, near what rounding allows
_STEPS = 1000  # only a cap: tens are usual
_SHRINK = 0.1  # the barrier's weight falls by this factor from one centre to the next
_CENTRED = 0.05  # the squared Newton decrement below which a point counts as a centre
_ARMIJO = 0.1  # the share of the predicted fall that a step must achieve
_HALVINGS = 60  # by then a step no longer changes a float
_NO_ROOM = 1e-15  # room under the norm's bound, as a share of it, that is only rounding error


@dataclass(frozen=True)
class _Point:
    """x with what the barrier needs there. `|z|` is smoothed to `hypot(z, smoothing)`."""

    x: Floats
    smoothing: float
    z: Floats
    sizes: Floats
    norm: float
    level: float
    slack: Floats
    barrier: float


@dataclass(frozen=True)
class NormProgram:
    """The constraints above. The set must be bounded in the direction of any cost."""

    design: Floats
    residual: Floats
    order: float
    bound: float
    slope: Floats
    limits: Polytope

    def minimise(self, cost: Floats, start: Floats, tolerance: float) -> Floats:
        """A feasible x, above the optimum by at most `tolerance` of its fall from `start`.

        `start` must be strictly inside.
        """
        plain = self._at(start, 0.0)
        if plain is None:
            raise _unsolved()
        # Smoothing adds at most half the room that there is to the norm.
        smoothing = (plain.level - plain.norm) / 2 / len(self.residual) ** (1 / self.order)
        point = self._at(start, smoothing)
        if point is None:
            raise _unsolved()
        weight = float(np.linalg.norm(cost))  # callers scale their sets to a size of about 1
        best, best_gap, previous = start, math.inf, None
        for _ in range(_STEPS):
            step, decrement, gap, central_gap = self._newton(point, cost / weight)
            fall = float(cost @ (start - point.x))
            if fall > 0 and gap * weight / fall < best_gap:
                best, best_gap = point.x, gap * weight / fall
            if best_gap <= _GOAL or point.level - point.norm <= _NO_ROOM * point.level:
                break
            if fall * _SHRINK > weight * central_gap and previous is None:  # the set is far larger
                weight = fall
                continue
            moved = self._descend(point, cost / weight, step, decrement)
            if moved is not None and (decrement > _CENTRED or gap > 2 * central_gap):
                point = moved
                continue
            center, weight = (moved or point).x, weight * _SHRINK
            if weight < _NO_ROOM * fall:
                break
            # The path of centres is nearly straight, so the last two predict the next.
            guess = center if previous is None else center + _SHRINK * (center - previous)
            trials = [self._at(x, point.smoothing * _SHRINK) for x in (center, guess)]
            point, previous = (
                min(
                    (trial for trial in trials if trial is not None),
                    key=lambda trial: cost @ (trial.x - center) / weight + trial.barrier,
                    default=point,
                ),
                center,
            )
        if not best_gap <= tolerance:
            raise _unsolved()
        return best

    @cached_property
    def _rows(self) -> tuple[Floats, Floats, Floats]:
        """The linear constraints, and their weights in the barrier."""
        G, h, m = self.limits.G, self.limits.h, len(self.residual)
        if self.order <= 2:
            return G, h, np.ones(len(h))
        # A high power hides all but the largest residuals from Newton's method. That no residual
        # exceeds the norm's bound is implied, but stating it keeps the others in view.
        return (
            np.vstack([G, self.design - self.slope, -self.design - self.slope]),
            np.concatenate([h, self.bound + self.residual, self.bound - self.residual]),
            np.append(np.ones(len(h)), np.full(2 * m, 1 / m)),
        )

    def _at(self, x: Floats, smoothing: float) -> _Point | None:
        """None unless x is strictly inside."""
        G, h, weights = self._rows
        slack = h - G @ x
        if not slack.min(initial=1.0) > 0:
            return None
        z = self.residual - self.design @ x
        sizes = np.sqrt(z * z + smoothing**2)
        norm, level = _norm(sizes, self.order), self.bound + float(self.slope @ x)
        if not norm < level:
            return None
        barrier = -math.log(level - norm) - float(weights @ np.log(slack))
        return _Point(x, smoothing, z, sizes, norm, level, slack, barrier)

    def _descend(
        self, point: _Point, cost: Floats, step: Floats, decrement: float
    ) -> _Point | None:
        """Backtrack along the step. None if rounding hides any gain."""
        for halvings in range(_HALVINGS):
            length = 0.5**halvings
            x = point.x + length * step
            if (x == point.x).all():
                break
            if (trial := self._at(x, point.smoothing)) is not None:
                gain = point.barrier - trial.barrier - cost @ (x - point.x)
                if gain >= _ARMIJO * length * decrement:
                    return trial
        return None

    def _newton(self, point: _Point, cost: Floats) -> tuple[Floats, float, float, float]:
        """The step, its squared decrement, the duality gap it proves, and that gap at a centre."""
        D, p, m = self.design, self.order, len(self.residual)
        G, _, weights = self._rows
        z, sizes, norm, room = point.z, point.sizes, point.norm, point.level - point.norm
        share = (sizes / norm) ** (p - 1)
        normal = share * z / sizes  # the norm's gradient in z
        pull = normal @ D
        # The Hessian is B.T @ B, with rows for the room, the power, the smoothing and the limits.
        bend = np.sqrt((p - 1) / room * share * sizes) / norm
        stretch = norm * z / sizes**2
        kink = point.smoothing / sizes * np.sqrt(share / sizes / room)
        push = np.sqrt(weights) / point.slack
        B = np.vstack(
            [
                (self.slope + pull) / room,
                bend[:, None] * (stretch[:, None] * D - pull),
                kink[:, None] * D,
                push[:, None] * G,
            ]
        )
        gradient = cost - B[0] + (weights / point.slack) @ G
        Q, R = qr(B, mode="economic", check_finite=False)
        whitened, singular = lapack.dtrtrs(R, -gradient, trans=1)
        if singular:
            raise _unsolved()
        # These multipliers are the barrier's, moved by the step so that they cancel the cost.
        y = Q @ whitened
        price, bent = (1 - y[0]) / room, bend * y[1 : m + 1]
        u = (price + bent.sum()) * normal - bent * stretch - kink * y[m + 1 : 2 * m + 1]
        prices = weights / point.slack + push * y[2 * m + 1 :]
        dual = _norm(np.abs(u), p / (p - 1) if p > 1 else math.inf)
        gap = max(dual, price) * point.level - u @ z + prices @ point.slack
        return (
            lapack.dtrtrs(R, whitened)[0],
            float(whitened @ whitened),
            float(gap) if prices.min(initial=0.0) >= 0 else math.inf,
            float((point.level - normal @ z) / room + weights.sum()),
        )


def _norm(sizes: Floats, order: float) -> float:
    """`lp_norm` for one vector of sizes, without its overhead in this inner loop."""
    top = float(sizes.max())
    return top * float(((sizes / top) ** order).sum()) ** (1 / order) if top else 0.0


def _unsolved() -> InputError:
    return InputError(
        "The optimum over this lp set could not be confirmed: the set is too thin or too "
        "stretched. Widen the bound or the tightest limits, or bound the noise in the max norm."
    )
