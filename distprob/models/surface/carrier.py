"""From a point u of the tangent plane to parameters x of the model itself.

x is the point of the surface that is nearest to u. That is a statement about readings, so it does
not depend on how the model is parametrised.

Where the surface bends away from the plane, the likelihood falls faster or slower along it than
along the plane. u is then first moved along its ray, until the sum of squares at x has risen by as
much as the plane's has at u. This is the likelihood root (Barndorff-Nielsen, 1986): each region of
the plane becomes the model's own likelihood region of the same level.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distprob.models.descent import Objective
from distprob.models.surface.log_scale import LogScale, flattest_scale
from distprob.models.surface.tangent import Tangent
from distprob.support.arrays import TINY, Floats, Mask, no_limits

_STEPS = 40
_ACCURACY = 0.02  # of the noise: a descent ends when it can get no nearer than by this much
_FIRST_FACTOR = 3.0  # the most by which a start may differ, in a parameter that keeps its sign
_FAR_OFF = 0.5  # of u's distance: a descent that ends farther from the plane is tried again
_STRETCHES = (0.5, 2.5)  # the least and the greatest factor along a ray
_STRETCH_ROUNDS = 3
_STRETCHED_ENOUGH = 0.02  # a ray that needs a smaller change is left as it is
_SAME = 1e-16  # of a curve's sum of squares, within which a change of sign changes nothing


@dataclass(frozen=True)
class Carrier:
    """It holds the model's rows, and is sent to Ray's actors.

    Attributes:
        tangent: The plane.
        noise: The weighted distance on the plane that is one standard error.
    """

    tangent: Tangent
    noise: float

    def nearest(self, u: Floats) -> Floats:
        """For each row of u, the x whose readings are nearest to those of u."""
        return self.nearest_to(self.tangent.on_plane(u), self._starts(u))

    def nearest_to(self, readings: Floats, starts: Floats) -> Floats:
        """The nearest x to each row of readings, on the branch of the tangent point."""
        x, squares = self._descend(starts, readings)
        offsets = (readings - self.tangent.values) * self._objective.weights
        again = np.flatnonzero(~(squares <= _FAR_OFF**2 * _squares(offsets)))
        if len(again):
            from_point = np.tile(self.tangent.point, (len(again), 1))
            other_x, other_squares = self._descend(from_point, readings[again])
            better = other_squares < squares[again]
            x[again[better]] = other_x[better]
        return x

    @np.errstate(all="ignore")
    def stretched(self, u: Floats) -> Floats:
        """For each row of u, the x along its ray at which the likelihood has fallen as far."""
        offsets = u - self.tangent.point
        wanted = _squares(np.einsum("dj,ij->di", offsets, self.tangent.root))
        x = self.nearest(u)
        factors = np.ones(len(u))
        rows = np.arange(len(u))
        for _ in range(_STRETCH_ROUNDS):
            ratios = wanted[rows] / np.maximum(self.rises(x[rows]), TINY)
            new_factors = (factors[rows] * np.sqrt(ratios)).clip(*_STRETCHES)
            moves = np.abs(new_factors / factors[rows] - 1) > _STRETCHED_ENOUGH
            rows = rows[moves]
            if not len(rows):
                break
            factors[rows] = new_factors[moves]
            farther = self.tangent.point + offsets[rows] * factors[rows, None]
            x[rows] = self._descend(x[rows], self.tangent.on_plane(farther))[0]
        return x

    def changes(self, x: Floats) -> Floats:
        """The weighted readings of each row of x, less those of the tangent point."""
        return -self._objective.residuals(x, self.tangent.values)

    def rises(self, x: Floats) -> Floats:
        """The sum of squares at each row of x, less that at the tangent point."""
        changes = self.changes(x)
        return _squares(changes) - 2 * np.einsum("dm,m->d", changes, self._residual)

    @cached_property
    def variance(self) -> float:
        """Of a weighted row's noise, as a sum of squares sees it. A sharp edge lowers `noise`."""
        return max(self.noise**2, self.squares / np.count_nonzero(self.tangent.objective.weights))

    @cached_property
    def squares(self) -> float:
        """The sum of squares at the tangent point."""
        return float(np.sum(self.tangent.objective.residuals(self.tangent.point[None]) ** 2))

    @cached_property
    def standard_errors(self) -> Floats:
        """Of the parameters, on the plane."""
        return np.linalg.norm(np.linalg.inv(self.tangent.root), axis=1) * self.noise

    @cached_property
    def _residual(self) -> Floats:
        """The residuals at right angles to the plane. Under a sharp edge they pull less."""
        tangent = self.tangent
        objective = tangent.objective
        residual = objective.residuals(tangent.point[None])[0]
        residual -= tangent.basis @ (tangent.basis.T @ residual)
        deviation = np.sqrt(residual @ residual / np.count_nonzero(objective.weights))
        return residual * min(self.noise / (deviation + TINY), 1.0)

    @cached_property
    def scale(self) -> LogScale:
        """The coordinates in which the surface is flattest."""
        return flattest_scale(self._unlimited, self.tangent, self.noise)

    @cached_property
    def _unlimited(self) -> Objective:
        """Limits are walls on the plane, and no concern of a descent."""
        return replace(self.tangent.objective, box=no_limits(len(self.tangent.point)))

    @cached_property
    def _objective(self) -> Objective:
        keeps_sign = _keeps_sign(self._unlimited, self.tangent)
        return replace(self._unlimited, keeps_sign=keeps_sign, in_logs=self.scale.chosen)

    def _starts(self, u: Floats) -> Floats:
        point = self.tangent.point
        assert self._objective.keeps_sign is not None
        with np.errstate(all="ignore"):
            factors = (u / point).clip(1 / _FIRST_FACTOR, _FIRST_FACTOR)
            starts = np.where(self._objective.keeps_sign, point * factors, u)
        return np.where(self.scale.chosen, self.scale.parameters(u), starts)

    def _descend(self, starts: Floats, readings: Floats) -> tuple[Floats, Floats]:
        gain = (_ACCURACY * self.noise) ** 2
        return self._objective.descend(starts, readings, steps=_STEPS, absolute=gain)


def _squares(rows: Floats) -> Floats:
    return np.einsum("dm,dm->d", rows, rows)


def _keeps_sign(objective: Objective, tangent: Tangent) -> Mask:
    """The parameters at whose 0 the model breaks down, or whose sign makes no difference."""
    point = tangent.point
    keeps = np.zeros(len(point), dtype=bool)
    size = float(np.sum((tangent.values * objective.weights) ** 2))
    for place in objective.nonlinear:
        is_place = np.arange(len(point)) == place
        at_zero = np.where(is_place, 0.0, point)[None]
        values, slopes = objective.model.derivatives(at_zero, objective.rows, [place])
        flipped = np.where(is_place, -point, point)[None]
        is_even = objective.settled(flipped, tangent.values[None])[1][0] <= _SAME * size
        keeps[place] = is_even or not np.isfinite(values).all() or not slopes.any()
    return keeps & (point != 0)
