"""Nonlinear least squares from many starts at once, or toward many targets at once.

This is Levenberg and Marquardt's method with variable projection (Golub and Pereyra, 1973), in
Kaufman's form: the parameters that enter linearly are solved for at every step. A long curved
valley, as between the two parameters of `a*exp(-e/T)`, is then no obstacle.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distprob.models.batched import factored, solved
from distprob.models.model import CurvedModel
from distprob.models.rows import Rows
from distprob.support.arrays import Floats, Ints, Mask

_VALUES_AT_A_TIME = 2**18  # of the Jacobians, so that they stay in the processor's cache
_FIRST_DAMPING = 1e-4
_DAMPING_AFTER_FAILURE = 0.03  # at least: less would hardly shorten the step
_MOST_DAMPING = 1e4  # a start that fails even with this much has stopped
_MOST_FACTOR = 8.0  # by which one step may change a parameter that keeps its sign
_MOST_LOG_STEP = 5.0  # the same, as a logarithm, for one that is stepped in those


@dataclass(frozen=True)
class Objective:
    """The sum over rows of `(weights * (targets - f(x)))^2`.

    Every method takes many x, one in each row. `targets` has one row for all, or one for each.

    Attributes:
        model: It gives f.
        rows: Those that f is evaluated at.
        weights: One for each row. A row that should not count has 0.
        free: The places in x that may change.
        box: The least and the greatest x, as two rows.
        keeps_sign: The parameters that no step may take across 0.
        in_logs: The parameters whose steps are taken in their logarithms.
    """

    model: CurvedModel
    rows: Rows
    weights: Floats
    free: list[int]
    box: Floats
    keeps_sign: Mask | None = None
    in_logs: Mask | None = None

    @cached_property
    def linear(self) -> list[int]:
        return [place for place in self.model.linear_places if place in self.free]

    @cached_property
    def nonlinear(self) -> list[int]:
        return [place for place in self.free if place not in self.linear]

    @cached_property
    def readings(self) -> Floats:
        """The readings as `targets`."""
        return np.nan_to_num(self.rows.y)[None]

    def part(self, kept: Ints | Mask) -> "Objective":
        """The same for some rows of a model in which each row stands alone."""
        rows = Rows(self.rows.A[kept], self.rows.y[kept], self.rows.ages[kept])
        return replace(self, rows=rows, weights=self.weights[kept])

    def residuals(self, x: Floats, targets: Floats | None = None) -> Floats:
        """Weighted, and shaped (draws, rows). The default targets are the readings."""
        if targets is None:
            targets = self.readings
        with np.errstate(all="ignore"):
            return (targets - self.model.values(x, self.rows)) * self.weights

    def settled(self, x: Floats, targets: Floats | None = None) -> tuple[Floats, Floats]:
        """x with the best values of its linear parameters, and the sums of squares there.

        A sum is infinite where the model is not defined.
        """
        return self.descend(x, targets, steps=0)

    def descend(
        self,
        x: Floats,
        targets: Floats | None = None,
        *,
        steps: int,
        relative: float = 0.0,
        absolute: float = 0.0,
    ) -> tuple[Floats, Floats]:
        """The minimum below each x, and its sum of squares.

        A descent ends when it can gain no more than `absolute` plus `relative` times that sum.
        """
        if targets is None:
            targets = self.readings
        targets = np.broadcast_to(targets, (len(x), len(self.weights)))
        x = x.clip(*self.box)
        squares = np.empty(len(x))
        stride = max(_VALUES_AT_A_TIME // (len(self.weights) * (len(self.free) + 1)), 1)
        with np.errstate(all="ignore"):
            for first in range(0, len(x), stride):
                part = slice(first, first + stride)
                x[part], squares[part] = self._descend(
                    x[part], targets[part], steps if self.nonlinear else 0, relative, absolute
                )
        return x, squares

    def _descend(
        self, x: Floats, targets: Floats, steps: int, relative: float, absolute: float
    ) -> tuple[Floats, Floats]:
        x, squares = self._settled(x, targets)
        damping = np.full(len(x), _FIRST_DAMPING)
        moving = np.flatnonzero(np.isfinite(squares))
        for _ in range(steps):
            if not len(moving):
                break
            trial, promised = self._stepped(x[moving], targets[moving], damping[moving])
            trial, trial_squares = self._settled(trial, targets[moving])
            gain = squares[moving] - trial_squares
            improved = gain > 0
            x[moving[improved]] = trial[improved]
            squares[moving[improved]] = trial_squares[improved]

            negligible = absolute + relative * squares[moving]
            has_levelled = improved & (gain <= negligible) & (damping[moving] < 1)
            raised = np.maximum(damping[moving] * 10, _DAMPING_AFTER_FAILURE)
            damping[moving] = np.where(improved, damping[moving] / 10, raised)
            # A step that gains what it promised leaves about nothing.
            has_arrived = (promised <= negligible) | (np.abs(promised - gain) <= negligible / 10)
            moving = moving[~(has_arrived | has_levelled | (damping[moving] > _MOST_DAMPING))]
        return x, squares

    def _settled(self, x: Floats, targets: Floats) -> tuple[Floats, Floats]:
        x = x.copy()
        linear = self.linear
        if not linear:
            return x, _sums_of_squares(self.residuals(x, targets))
        x[:, linear] = 0.0
        values, columns = self.model.derivatives(x, self.rows, linear)
        residuals = (targets - values) * self.weights
        columns *= self.weights
        best = solved(columns, residuals)

        low, high = self.box[:, linear]
        allowed = best.clip(low, high)
        is_held = allowed != best
        if is_held.any():  # the others adjust to those that a limit holds
            remainders = residuals - np.einsum("dk,dkm->dm", allowed, columns)
            allowed += solved(columns * ~is_held[:, :, None], remainders)
            allowed = allowed.clip(low, high)
        x[:, linear] = allowed
        return x, _sums_of_squares(residuals - np.einsum("dk,dkm->dm", allowed, columns))

    def _stepped(self, x: Floats, targets: Floats, damping: Floats) -> tuple[Floats, Floats]:
        """x after a damped step in its nonlinear parameters, and what an undamped one promises."""
        places = [*self.linear, *self.nonlinear]
        values, columns = self.model.derivatives(x, self.rows, places)
        residuals = (targets - values) * self.weights
        columns *= self.weights
        if np.isfinite(self.box).any():
            pull = np.einsum("dkm,dm->dk", columns, residuals)
            pull[:, : len(self.linear)] = 0.0
            low, high = self.box[:, places]
            columns[
                ((x[:, places] <= low) & (pull <= 0)) | ((x[:, places] >= high) & (pull >= 0))
            ] = 0

        # The factor's trailing block is that of the columns less their part in the linear ones.
        factor, lengths = factored(columns, residuals)
        rest = slice(len(self.linear), len(places))
        projected = factor[:, rest, rest].swapaxes(1, 2)
        reachable = factor[:, rest, -1]
        step = solved(projected, reachable, damping) / lengths[:, rest]

        trial = x.copy()
        trial[:, self.nonlinear] += step
        ratios = trial / x
        if self.keeps_sign is not None:
            factors = ratios.clip(1 / _MOST_FACTOR, _MOST_FACTOR)
            trial = np.where(self.keeps_sign & (x != 0), x * factors, trial)
        if self.in_logs is not None:
            factors = np.exp((ratios - 1).clip(-_MOST_LOG_STEP, _MOST_LOG_STEP))
            trial = np.where(self.in_logs, x * factors, trial)
        return trial.clip(*self.box), (reachable**2).sum(axis=1)


def _sums_of_squares(residuals: Floats) -> Floats:
    sums = np.einsum("dm,dm->d", residuals, residuals)
    return np.where(np.isfinite(sums), sums, np.inf)
