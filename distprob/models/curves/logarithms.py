"""A descent in the logarithms of the parameters.

In `1/(1 + a*exp(-r*year))`, a small change of r must be met by a large factor in a. The valley of
the sum of squares is then so bent that a descent crawls along it. In log(a) it is almost straight.
"""

from dataclasses import dataclass, replace

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.models.descent import Objective
from distprob.models.rows import Rows
from distprob.support.arrays import Floats

_STEPS = 100
_ROUGH = 1e-7  # the relative gain at which the descent ends
# Of the noise's variance. A smaller gain is not taken, since it may come from a parameter that
# has run off toward 0 or infinity, and be lost there.
_WORTHWHILE = 0.05


def descended_in_logs(objective: Objective, x: Floats) -> Floats:
    """The minimum below x; or x itself, if little is gained."""
    model = objective.model
    assert isinstance(model, Curve)
    signs = np.zeros(len(x))
    signs[objective.nonlinear] = np.sign(x[objective.nonlinear])
    if np.count_nonzero(signs) < 2:
        return x
    in_logs = _InLogs(model.terms, model.columns, model, signs)
    box = np.sort(in_logs.coordinates(objective.box), axis=0)
    logged = replace(objective, model=in_logs, box=box)
    ends = logged.descend(in_logs.coordinates(x[None]), steps=_STEPS, relative=_ROUGH)[0]
    end = in_logs.original(ends)[0].clip(*objective.box)
    before, after = np.sum(objective.residuals(np.array([x, end])) ** 2, axis=1)
    variance = before / np.count_nonzero(objective.weights)
    return end if before - after > _WORTHWHILE * variance else x


@dataclass(frozen=True)
class _InLogs(Curve):
    """`inner` in coordinates u, where `x = signs * exp(u)`. Where a sign is 0, x is u."""

    inner: Curve
    signs: Floats

    @property
    def description(self) -> str:
        return self.inner.description

    @property
    def linear_places(self) -> list[int]:
        return self.inner.linear_places

    def coordinates(self, x: Floats) -> Floats:
        """A value of the wrong sign, as a limit may be, gives minus infinity."""
        return np.where(self.signs == 0, x, np.log(np.maximum(self.signs * x, 0.0)))

    def original(self, u: Floats) -> Floats:
        return np.where(self.signs == 0, u, self.signs * np.exp(u))

    def values(self, draws: Floats, rows: Rows) -> Floats:
        return self.inner.values(self.original(draws), rows)

    def derivatives(self, draws: Floats, rows: Rows, places: list[int]) -> tuple[Floats, Floats]:
        x = self.original(draws)
        values, slopes = self.inner.derivatives(x, rows, places)
        chain = np.where(self.signs == 0, 1.0, x)
        return values, slopes * chain[:, places, None]
