"""Do the residuals look like the noise that was stated?

Residuals at a fitted centre are too small to test. Residuals at a draw from the posterior have
exactly the law of the true noise, for any m and n, because the posterior is equivariant. So the
tests below need no correction for fitting. Their levels add up to 1%.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from distprob.arrays import Floats, Ints, lp_norm
from distprob.geometry.spherical import Bell
from distprob.noise import Noise, Uniform
from distprob.noise.advice import advice, of_correlation, of_shape
from distprob.noise.posterior import Posterior
from distprob.result import Notice

_FALSE_ALARMS = 0.01
_LEAST_SPARE_ROWS = 5
_LAGS = 10
_MOST_ROWS = 200_000  # of a longer record, evenly spaced rows stand for the distribution


@dataclass(frozen=True)
class Residuals:
    """Noise as one posterior draw explains it, in units of its bound or sigma."""

    values: Floats
    levels: Floats  # the stated law's distribution function at them: uniform if it is right


def residuals(posterior: Posterior, chain: int | None) -> Residuals:
    """The residuals at the last pilot draw of one chain; with None, at the pilot's median."""
    frame, region, noise = posterior.set.frame, posterior.region, posterior.problem.noise
    m = len(frame.design)
    pilot = posterior.pilot
    point = (np.median(pilot, axis=(0, 2)) if chain is None else pilot[-1, :, chain]).astype(float)[
        None
    ]
    values = (frame.residual - frame.design @ posterior.in_frame(point)[0]) * region.weight(point)
    if isinstance(region.body, Bell) and region.body.freedom is not None:
        rng = np.random.default_rng(chain or 0)  # the noise's size, drawn given this point
        length = rng.random() ** (1 / m) if isinstance(noise, Uniform) else rng.chisquare(m) ** 0.5
        values *= length / lp_norm(values, 2)
    return Residuals(values, stated_law(noise, m, values[:: math.ceil(m / _MOST_ROWS)]))


def stated_law(noise: Noise, m: int, values: Floats) -> Floats:
    """The distribution function of one of m rows of this noise, at size 1."""
    if not isinstance(noise, Uniform):
        return special.ndtr(values)
    within = size = np.minimum(np.abs(values), 1.0)
    if math.isfinite(p := noise.norm):
        shape = 1 / p, (m - 1) / p + 1
        # For large p the power underflows, where the law is flat to first order.
        flat = size * math.exp(math.log(p) - special.betaln(*shape))
        within = np.where(size**p < 1e-200, flat, special.betainc(*shape, size**p))
    return 0.5 + 0.5 * np.sign(values) * within


def check_noise(posterior: Posterior) -> list[Notice]:
    """A `noise_model` warning if the residuals reject the stated noise."""
    problem = posterior.problem
    m, n = problem.A.shape
    if m - n < _LEAST_SPARE_ROWS:
        return []
    # With few rows the draw matters, so the verdict is that of the median draw.
    drawn = [
        residuals(posterior, chain) for chain in range(5 if m < 1000 * n and m < 20_000 else 1)
    ]
    level = _FALSE_ALARMS * (1.0 if problem.times is None else 0.6)
    size = np.median([_uniformity(np.abs(2 * each.levels - 1)) for each in drawn])
    sign = np.median([_uniformity(each.levels) for each in drawn])
    findings = []
    slack = _slack_chance(posterior)
    if size < 0.7 * level or sign < 0.3 * level or slack < 0.05 * level:
        findings.append(
            of_shape(posterior, drawn[0].values, drawn[0].levels, slack < _FALSE_ALARMS)
        )
    if problem.times is not None:
        chance, first = np.median(
            [_whiteness(each.values, problem.times) for each in drawn], axis=0
        )
        if (
            chance < (_FALSE_ALARMS - level) / 2
        ):  # short records reject twice as often as they should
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


def _slack_chance(posterior: Posterior) -> float:
    """At most the chance that the smallest bound that fits is this far under the true one."""
    if posterior.region.bounded is None:
        return 1.0
    m, n = posterior.problem.A.shape
    return float(special.betainc(m - n, n + 1, min(posterior.set.least_size, 1.0)))


def _whiteness(values: Floats, times: Ints) -> tuple[float, float]:
    """The p-value of a portmanteau test that pairs rows by time, and the first correlation."""
    centred = values - values.mean()
    centred /= math.sqrt(centred @ centred / len(centred)) or 1.0
    correlations, statistic = [], 0.0
    for lag in range(1, min(_LAGS, len(values) // 5) + 1):
        earlier = np.searchsorted(times, times - lag)
        paired = times[earlier] == times - lag
        if pairs := int(paired.sum()):
            correlations.append(float(centred[paired] @ centred[earlier[paired]]) / pairs)
            statistic += pairs * correlations[-1] ** 2
    if not correlations:
        return 1.0, 0.0
    return float(special.chdtrc(len(correlations), statistic)), correlations[0]
