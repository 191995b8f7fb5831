"""Parameters that give the same curve again after a whole turn: phases, and the delays of tones."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.models.descent import Objective
from distprob.support.arrays import Floats, Mask

# The units that an angle may be in, each after its half, which is the turn of a squared sine.
_TURNS = (math.pi, 2 * math.pi, 0.5, 1.0, 180.0, 360.0)
_PART = 0.37  # of a turn, which must change the curve
_MOST_RATES = 12  # nonlinear parameters: with more, no delays are sought


@dataclass(frozen=True)
class Phase:
    """A parameter whose whole turn is `factor * |x[rate]|^power`.

    In `sin(w*(t - t0))` the turn of t0 is 2 pi / w. That of a plain phase has the power 0.

    Attributes:
        home: The value that it is reported nearest to, if nothing else is known.
    """

    place: int
    factor: float
    rate: int
    power: int
    home: float

    def turns(self, x: Floats) -> Floats:
        """For each row of x."""
        return self.factor * np.abs(x[:, self.rate]) ** self.power

    def turned(self, x: Floats, share: float) -> Floats:
        """One x, after that share of a turn."""
        turned = x.copy()
        turned[self.place] += share * self.turns(x[None])[0]
        return turned

    def wrapped(self, x: Floats, hint: Floats, box: Floats) -> Floats:
        """Its value for each row of x: within the limits, and nearest to its hint or its home."""
        low, high = box[:, self.place]
        values = x[:, self.place]
        turns = self.turns(x)
        wanted = hint[self.place] if np.isfinite(hint[self.place]) else self.home
        middles = np.clip(wanted, low + turns / 2, high - turns / 2)
        nearest = values - turns * np.round((values - middles) / turns)
        return np.where(high - low > turns, nearest, low + (values - low) % turns)


@np.errstate(all="ignore")
def find_phases(objective: Objective, x: Floats, is_same: Callable[[Floats], Mask]) -> list[Phase]:
    """`is_same` tells which of many parameters give the curve of x."""
    phases = []
    for place in objective.nonlinear:
        candidates = _candidates(objective, place)
        turns = np.concatenate([candidate.turns(x[None]) for candidate in candidates])
        shifts = np.outer(np.outer([1, _PART], turns), np.arange(len(x)) == place)
        whole, part = is_same(x + shifts).reshape(2, -1)
        if (whole & ~part).any():
            phases.append(candidates[int(np.argmax(whole & ~part))])
    return phases


def _candidates(objective: Objective, place: int) -> list[Phase]:
    plain = [Phase(place, turn, place, 0, home=0.0) for turn in _TURNS]
    if len(objective.nonlinear) > _MOST_RATES:
        return plain
    # A delay that is counted from far outside the data would take on all the error of its rate.
    model = objective.model
    home = 0.0
    if isinstance(model, Curve) and len(model.columns) == 1:
        column = objective.rows.A[:, 0]
        home = float(np.clip(0.0, np.nanmin(column), np.nanmax(column)))
    return plain + [
        Phase(place, turn, rate, power, home)
        for rate in objective.nonlinear
        if rate != place
        for power in (-1, 1)
        for turn in _TURNS
    ]
