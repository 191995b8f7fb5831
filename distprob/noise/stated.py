"""Do the residuals look like the noise that was stated?

Residuals at a fitted centre are too small to test. Residuals at a draw from the posterior have
exactly the law of the true noise, for any m and n, because the posterior is equivariant. So the
tests below need no correction for fitting. Their levels add up to 1%.
"""

import math
from abc import abstractmethod

import numpy as np
from scipy import special

from distprob.arrays import Floats
from distprob.equations import Equations
from distprob.noise.advice import Finding, advice, of_correlation
from distprob.noise.posterior import Posterior
from distprob.result import Notice

_FALSE_ALARMS = 0.01
_LEAST_SPARE_ROWS = 5
_LAGS = 10
_MOST_ROWS = 200_000  # of a longer record, evenly spaced rows stand for the distribution


class Stated(Posterior):
    """A posterior under a law that the user vouched for, and that is therefore tested."""

    @abstractmethod
    def diagnose(self, values: Floats, levels: Floats, has_slack: bool) -> Finding:
        """What is wrong with residuals that failed. `levels` are `distribution` at them."""

    def slack_chance(self) -> float:
        """At most the chance that the smallest bound that fits is this far under the true one."""
        return 1.0

    def objections(self) -> list[Notice]:
        (m, n), in_time = self.equations.A.shape, self.equations.times is not None
        if m - n < _LEAST_SPARE_ROWS:
            return []
        # With few rows the draw matters, so the verdict is that of the median draw.
        drawn = [self.residuals(chain) for chain in range(5 if m < 1000 * n and m < 20_000 else 1)]
        levels = [self.distribution(each[:: math.ceil(m / _MOST_ROWS)]) for each in drawn]
        level = _FALSE_ALARMS * (0.6 if in_time else 1.0)
        size = np.median([_uniformity(np.abs(2 * each - 1)) for each in levels])
        sign = np.median([_uniformity(each) for each in levels])
        findings, slack = [], self.slack_chance()
        if size < 0.7 * level or sign < 0.3 * level or slack < 0.05 * level:
            findings.append(self.diagnose(drawn[0], levels[0], slack < _FALSE_ALARMS))
        if in_time:
            chance, first = np.median([_whiteness(each, self.equations) for each in drawn], axis=0)
            # Short records reject twice as often as they should.
            if chance < (_FALSE_ALARMS - level) / 2:
                findings.append(of_correlation(first))
        return [Notice("noise_model", advice(findings))] if findings else []


def _uniformity(levels: Floats) -> float:
    """The p-value of Anderson and Darling's test, by its upper tail's asymptote."""
    m = len(levels)
    # Quantised data can give a level of exactly 0 or 1, which alone should not decide.
    ordered = np.sort(levels).clip(1e-3 / m, 1 - 1e-9 / m)
    weights = np.arange(1, 2 * m, 2) / m
    statistic = -m - weights @ np.log(ordered * (1 - ordered[::-1]))
    return min(1.0, math.sqrt(3 / (math.pi * max(statistic, 0.1))) * math.exp(-statistic))


def _whiteness(values: Floats, equations: Equations) -> tuple[float, float]:
    """The p-value of a portmanteau test that pairs rows by time, and the first correlation."""
    centred = values - values.mean()
    centred /= math.sqrt(centred @ centred / len(centred)) or 1.0
    correlations, statistic = [], 0.0
    for lag in range(1, min(_LAGS, len(values) // 5) + 1):
        earlier, paired = equations.earlier(lag)
        if pairs := int(paired.sum()):
            correlations.append(float(centred[paired] @ centred[earlier[paired]]) / pairs)
            statistic += pairs * correlations[-1] ** 2
    if not correlations:
        return 1.0, 0.0
    return float(special.chdtrc(len(correlations), statistic)), correlations[0]
