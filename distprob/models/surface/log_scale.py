"""Parameters that the surface is flatter in the logarithms of.

In `1/(1 + a*exp(-b/T))`, one standard error of b must be met by a large factor in a. The plane's
own a may then even change its sign. Read as a change of `log(a)`, it lands near the surface.
"""

from dataclasses import dataclass, replace

import numpy as np

from distprob.models.descent import Objective
from distprob.models.surface.tangent import Tangent
from distprob.support.arrays import Floats, Mask

_LOOSE = 0.05  # a parameter with a smaller relative error is as straight in either form
_PROBE = 1.5  # standard errors
_BETTER = 0.25  # a logarithm must leave less than this share of the probes' squared misses
_WIDE = 1.0  # the range of the draws' logarithms from which those may serve a polynomial better
_MOST_LOG = 200.0  # of a factor, so that a far draw stays finite


@dataclass(frozen=True)
class LogScale:
    """Coordinates w that agree with x near the point: `x = point * exp(w / point - 1)`.

    That holds for the parameters that are `chosen`. For the others, w is x.
    """

    point: Floats
    chosen: Mask

    def parameters(self, w: Floats) -> Floats:
        x = w.copy()
        point = self.point[self.chosen]
        logs = (w[:, self.chosen] / point - 1).clip(-_MOST_LOG, _MOST_LOG)
        x[:, self.chosen] = point * np.exp(logs)
        return x

    def coordinates(self, x: Floats) -> Floats:
        w = x.copy()
        point = self.point[self.chosen]
        w[:, self.chosen] = point * (1 + np.log(x[:, self.chosen] / point))
        return w

    def for_draws(self, x: Floats) -> "LogScale":
        """With the logarithm of any further parameter whose draws are less skewed in it."""
        with np.errstate(all="ignore"):
            ratios = x / self.point
            logs = np.log(ratios)
            is_less_skewed = _skewness(logs) < _skewness(ratios) / 2
            is_wide = np.ptp(logs, axis=0) > _WIDE
        return replace(self, chosen=self.chosen | (is_wide & is_less_skewed))


def _skewness(x: Floats) -> Floats:
    """Its size, for each column."""
    centred = x - x.mean(axis=0)
    return np.abs(np.mean(centred**3, axis=0) / centred.std(axis=0) ** 3)


@np.errstate(all="ignore")
def flattest_scale(objective: Objective, tangent: Tangent, noise: float) -> LogScale:
    """Take each logarithm that brings some points of the plane much nearer to the surface.

    The points lie on either side of the fit, where one parameter is high or low, and the others
    make up for it. `noise` is the weighted distance that is one standard error.
    """
    point = tangent.point
    scale = LogScale(point, np.zeros(len(point), dtype=bool))
    axes = np.linalg.inv(tangent.root) * noise
    errors = np.linalg.norm(axes, axis=1)
    loose = [place for place in objective.nonlinear if errors[place] > _LOOSE * abs(point[place])]
    loose = [place for place in loose if point[place] != 0]
    if not loose:
        return scale
    offsets = _PROBE * (axes[loose] / errors[loose, None]) @ axes.T
    u = point + np.vstack([offsets, -offsets])
    readings = tangent.on_plane(u)

    def misses(trial: LogScale) -> float:
        return float(objective.settled(trial.parameters(u), readings)[1].sum())

    least = misses(scale)
    for place in sorted(loose, key=lambda place: abs(point[place]) / errors[place]):
        trial = replace(scale, chosen=scale.chosen | (np.arange(len(point)) == place))
        of_trial = misses(trial)
        if of_trial < _BETTER * least:
            scale = trial
            least = of_trial
    return scale
