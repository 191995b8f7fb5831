"""The map from a posterior's draws on the tangent plane to the model's parameters.

To carry a draw exactly takes several passes over the rows. So a few hundred are carried, and a
polynomial is fitted to those. It serves for the rest if it foresees other carried draws well.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from distprob.models.surface.carrier import Carrier
from distprob.models.surface.log_scale import LogScale
from distprob.models.surface.polynomial import Polynomial, count_of_terms
from distprob.models.surface.tangent import Tangent
from distprob.support.arrays import TINY, Floats

_CHECKED = 64  # draws, on which a polynomial is judged
_DRAWS_PER_TERM = 4  # that it is fitted to
_MOST_TERMS = 400
_MOST_DEGREE = 5
_WIDER = 1.3  # those draws lie this much farther out than the posterior's, so the tails are seen
# The root mean square errors that are allowed, in standard errors: in any parameter, and in the
# readings. A polynomial's errors average to 0, so they add to the true spread only in quadrature.
_FLAT = (0.02, 0.1)
_CLOSE = (0.05, 0.15)
_ROUGH = (0.3, 1.0)  # a polynomial that is worse still, and has to serve, is warned of
_MOST_DEPARTURE = 0.5  # of the surface from the plane, in standard errors, for a typical draw
_MOST_VALUES = 30_000  # of a Jacobian: with more, it takes too long to carry every draw
# As `Sampler.work` counts, an exact draw costs the first, and the second for each Jacobian entry.
_OVERHEAD = 120_000
_PASSES = 1000
_VALUES_AT_A_TIME = 2**20


@dataclass(frozen=True)
class Chart:
    """Call it with draws of the plane's coordinates u, one in each row, and it gives x.

    Attributes:
        carrier: The exact map.
        whitening: It takes `u - point` to coordinates in which the posterior is about round.
        scale: It takes coordinates w to x.
        polynomial: `w - u` in the round coordinates. None if x is u, or if every draw is carried.
        reach: Draws that lie farther out than this in those coordinates are carried exactly.
        is_rough: The surface is so curved that the posterior on the plane says little of it.
    """

    carrier: Carrier
    whitening: Floats
    scale: LogScale | None = None
    polynomial: Polynomial | None = None
    reach: float = np.inf
    is_rough: bool = False

    @classmethod
    def of(cls, tangent: Tangent, draws: Floats) -> Chart:
        """The quickest chart that is accurate for these draws, which should be a few thousand."""
        offsets = (draws - tangent.point) * tangent.inflation
        on_plane = offsets @ tangent.root.T
        lengths = np.linalg.norm(on_plane, axis=1)
        typical = np.median(lengths)
        # Heavy tails must not decide what is round.
        tamed = on_plane * np.minimum(2 * typical / (lengths + TINY), 1.0)[:, None]
        covariance = tamed.T @ tamed / len(tamed)
        covariance += 1e-12 * np.trace(covariance) * np.eye(len(covariance))
        whitening = np.linalg.solve(np.linalg.cholesky(covariance), tangent.root).astype(float)
        noise = float(np.sqrt(np.trace(covariance) / len(covariance)))
        chart = cls(Carrier(tangent, noise), whitening)
        if tangent.objective.model.linear:
            return chart
        offsets = np.random.default_rng(0).permutation(offsets[lengths < 3 * typical])
        return _Fitting(chart, tangent.point + _WIDER * offsets).best()

    @property
    def deviations(self) -> Floats:
        """Each parameter's standard deviation on the plane, without heavy tails."""
        return np.linalg.norm(np.linalg.inv(self.whitening), axis=1)

    @property
    def is_flat(self) -> bool:
        """Whether x is u, for all but far draws."""
        return self.polynomial is None and self.reach > 0 and self.carrier.tangent.inflation == 1

    @property
    def carries_each_draw(self) -> bool:
        """Whether no polynomial would do."""
        return self.reach == 0

    @property
    def work(self) -> int:
        """The cost of one draw, as `Sampler.work` counts."""
        if self.carries_each_draw:
            return _OVERHEAD + _PASSES * self.carrier.tangent.jacobian.size
        return 0 if self.polynomial is None else 4 * self.polynomial.coefficients.size

    def __call__(self, u: Floats) -> Floats:
        tangent = self.carrier.tangent
        u = tangent.point + (u - tangent.point) * tangent.inflation
        terms = 1 if self.polynomial is None else len(self.polynomial.coefficients)
        values_of_draw = len(tangent.values) if self.carries_each_draw else terms
        stride = max(_VALUES_AT_A_TIME // values_of_draw, 1)
        parts = [self.carried(u[first : first + stride]) for first in range(0, len(u), stride)]
        return self._within_limits(np.concatenate(parts))

    def whitened(self, u: Floats) -> Floats:
        return np.einsum("dj,ij->di", u - self.carrier.tangent.point, self.whitening)

    def carried(self, u: Floats) -> Floats:
        """x, whatever the limits."""
        if self.carries_each_draw:
            return self.carrier.stretched(u)
        t = self.whitened(u)
        x = u.copy()
        if self.polynomial is not None and self.scale is not None:
            x = self.scale.parameters(u + self.polynomial(t))
        beyond = np.einsum("dj,dj->d", t, t) > self.reach**2
        if beyond.any():
            x[beyond] = self.carrier.stretched(u[beyond])
        return x

    def _within_limits(self, x: Floats) -> Floats:
        """A wall is flat on the plane and not on the surface, so a few draws overstep it."""
        tangent = self.carrier.tangent
        C, d = tangent.constraints
        if not len(d):
            return x
        x = x.clip(*tangent.objective.box)
        room = np.maximum(d - C @ tangent.point, 0.0)
        used = np.einsum("dj,ij->di", x - tangent.point, C)
        is_over = (used > room) & (np.count_nonzero(C, axis=1) > 1)  # the others were clipped
        shares = np.where(is_over, room / np.maximum(used, TINY), 1.0).min(axis=1)
        over = shares < 1
        x[over] = tangent.point + (x[over] - tangent.point) * shares[over, None]
        return x.clip(*tangent.objective.box)


class _Fitting:
    """Polynomials of rising degree, fitted to ever more carried draws."""

    def __init__(self, chart: Chart, u: Floats) -> None:
        self._chart = chart
        self._carrier = chart.carrier
        self._u = u
        self._x = self._carrier.stretched(u[:_CHECKED])

    @np.errstate(all="ignore")
    def best(self) -> Chart:
        tangent = self._carrier.tangent
        is_affordable = tangent.objective.model.is_batched and tangent.jacobian.size <= _MOST_VALUES
        is_rough = self._departure() > _MOST_DEPARTURE
        chart = self._chart
        excess = self._excess(chart, _FLAT)
        most_terms = _MOST_TERMS if tangent.objective.model.is_batched else _MOST_TERMS // 5
        for degree in range(2, _MOST_DEGREE + 1):
            if excess <= 1 or count_of_terms(len(tangent.point), degree) > most_terms:
                break
            other = self._of_degree(degree)
            other_excess = self._excess(other, _CLOSE)
            if not other_excess < excess:
                break
            chart = other
            excess = other_excess

        if not is_affordable:
            return replace(chart, is_rough=is_rough or self._excess(chart, _ROUGH) > 1)
        reach = 0.0
        if excess <= 1:
            reach = np.linalg.norm(chart.whitened(self._u[: len(self._x)]), axis=1).max()
        return replace(chart, reach=reach, is_rough=is_rough)

    def _of_degree(self, degree: int) -> Chart:
        terms = count_of_terms(self._u.shape[1], degree)
        wanted = _CHECKED + max(_DRAWS_PER_TERM * terms, _CHECKED)
        more = self._u[len(self._x) : wanted]
        if len(more):
            self._x = np.concatenate([self._x, self._carrier.stretched(more)])
        u = self._u[_CHECKED : len(self._x)]
        scale = self._carrier.scale.for_draws(self._x)
        w = scale.coordinates(self._x[_CHECKED:])
        polynomial = Polynomial.fitted(self._chart.whitened(u), w - u, degree)
        return replace(self._chart, scale=scale, polynomial=polynomial)

    def _excess(self, chart: Chart, allowed: tuple[float, float]) -> float:
        """The chart's errors on the checked draws, over those that are allowed."""
        exact = self._x[:_CHECKED]
        x = chart.carried(self._u[:_CHECKED])
        widths = np.subtract(*np.quantile(exact, [0.84, 0.16], axis=0)) / 2 + TINY
        with np.errstate(all="ignore"):
            in_parameters = np.sqrt(np.mean(((x - exact) / widths) ** 2, axis=0)).max()
            misses = self._carrier.changes(x) - self._carrier.changes(exact)
            in_readings = np.sqrt(np.sum(misses**2) / x.size) / self._carrier.noise
        excesses = np.array([in_parameters, in_readings]) / allowed
        return float(np.nan_to_num(excesses, nan=np.inf).max())

    def _departure(self) -> float:
        """The median distance of the checked draws from the plane, over their distance along it."""
        tangent = self._carrier.tangent
        changes = self._carrier.changes(self._x[:_CHECKED])
        along = np.linalg.norm(changes @ tangent.basis, axis=1)
        across = np.sqrt(np.maximum(np.sum(changes**2, axis=1) - along**2, 0.0))
        return float(np.median(across / (along + TINY)))
