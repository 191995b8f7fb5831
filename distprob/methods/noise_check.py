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
from distprob.geometry.region import Bell
from distprob.methods.posterior import Posterior
from distprob.noise import Noise, Uniform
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


def residuals(posterior: Posterior, chain: int = 0) -> Residuals:
    """The residuals at the last pilot draw of one chain."""
    frame, region, noise = posterior.set.frame, posterior.region, posterior.problem.noise
    m, n = frame.design.shape
    point = posterior.pilot[-1, :, chain].astype(float)[None]
    values = (frame.residual - frame.design @ posterior.in_frame(point)[0]) * region.weight(point)
    if isinstance(region.body, Bell) and region.body.freedom is not None:
        rng = np.random.default_rng(chain)  # the noise's size, drawn given this point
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
    if size < 0.7 * level or sign < 0.3 * level or _slack_chance(posterior) < 0.05 * level:
        findings.append(_shape_finding(posterior, drawn[0]))
    if problem.times is not None:
        chance, first = np.median(
            [_whiteness(each.values, problem.times) for each in drawn], axis=0
        )
        if chance < _FALSE_ALARMS - level:
            findings.append(_correlation_finding(first, overrules=bool(findings)))
    if not findings:
        return []
    return [
        Notice("noise_model", " ".join(["The residuals contradict the stated noise.", *findings]))
    ]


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


def _shape_finding(posterior: Posterior, drawn: Residuals) -> str:
    noise, (m, n) = posterior.problem.noise, posterior.problem.A.shape
    size = np.abs(drawn.values)
    kurtosis = float(np.mean(size**4) / max(np.mean(size**2) ** 2, 1e-300))
    if not isinstance(noise, Uniform):
        return _gaussian_finding(posterior, kurtosis)
    least = posterior.set.least_size
    typical = float(np.abs(2 * drawn.levels - 1).mean())
    if posterior.region.bounded is not None and _slack_chance(posterior) < _FALSE_ALARMS:
        # Spare bound protects the answer only if it exceeds the scatter of the largest residuals.
        near_edge = int((np.abs(posterior.set.frame.residual) > 2 * least - 1).sum())
        if near_edge >= min(4 * (n + 1), m // 2) or not math.isinf(noise.norm):
            bell = math.isinf(noise.norm) and kurtosis > 2.3
            return (
                f"They need only {least:.0%} of the bound, so the radius is likely too large. Run "
                + (
                    "with --sigma unknown: they are bell-shaped."
                    if bell
                    else "with --bound unknown."
                )
            )
    if not math.isinf(noise.norm):
        return (
            "Their shape is not that of this norm ball, so the radius is likely too small. Run "
            "with --sigma unknown, or try another --noise-norm."
        )
    if typical > 0.52 and abs(drawn.values.mean()) < 0.1:
        return (
            "They crowd toward the bound more than uniform noise does, so the radius is likely too "
            "large, though safe. Look for a missing term or a periodic disturbance, then run again."
        )
    if typical > 0.45:
        return (
            "They are lopsided, so the radius is likely too small. Run with --intercept if there "
            "is none, or else with --sigma unknown."
        )
    return (
        "They thin out toward the bound, as bell-shaped noise or outliers do, so the radius is "
        "likely too small, perhaps by far. Run with --sigma unknown instead."
    )


def _gaussian_finding(posterior: Posterior, kurtosis: float) -> str:
    m, n = posterior.problem.A.shape
    length = posterior.set.least_size
    chance = special.chdtrc(m - n, length**2)
    if math.isinf(posterior.freedom) and not _FALSE_ALARMS < chance < 1 - _FALSE_ALARMS:
        ratio = length / math.sqrt(m - n)
        return (
            f"Their size is {ratio:.3g} times the stated sigma, so the radius is likely too "
            f"{'small' if ratio > 1 else 'large'}. Run with --sigma unknown."
        )
    if kurtosis < 2.6:
        return (
            "Their tails are lighter than Gaussian, as bounded noise's are, so the radius is "
            "likely too large, though safe. Run with --bound unknown."
        )
    return (
        "They are lopsided or have heavier tails than Gaussian noise, so the radius is likely too "
        "small at low risks. Check the model's terms, or run with --exclude-rows for outliers."
    )


def _correlation_finding(first: float, overrules: bool) -> str:
    lead = "They are also" if overrules else "They are"
    verdict = "large" if first < -0.1 else "small"
    return (
        f"{lead} correlated in time ({first:+.2f} at one step), and on that count the radius is "
        f"likely too {verdict}. Run with higher orders (--na, --nb) or another delay (--nk)."
    )
