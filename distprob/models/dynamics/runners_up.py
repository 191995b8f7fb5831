"""The orders that a ball allows for: the winner's, and those that the data do not rule out.

A term that is too weak to win can still bias a model that lacks it by several standard errors.
So the ball is that of the smallest model which contains the winner and its runners-up.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from distprob.models.dynamics.order_ranges import Candidate, Ranges
from distprob.support.arrays import TINY, Floats

_CLOSE = 5.0  # a candidate whose score is within this of the best is as good
# A further power widens a curve's band by up to a half, so it needs some sign in the data. These
# are the gains in deviance that chance exceeds in 40% and 10% of tables, which leaves the band of
# most clear cases as it is. The second finds an odd bend where there is no even one.
_NEXT_POWER_GAIN = 0.7
_SECOND_POWER_GAIN = 2.7
_NOT_GAUSSIAN = 2.0  # standard errors of the residuals' kurtosis


def close_rivals(scores: dict[Candidate, float], within: float = _CLOSE) -> list[Candidate]:
    """The candidates whose scores are so near to the best, starting with the best."""
    ranked = sorted(scores, key=scores.__getitem__)
    return [each for each in ranked if scores[each] - scores[ranked[0]] <= within]


def longer_lags(winner: Candidate, ranges: Ranges) -> Iterator[Candidate]:
    """The winner with one more past output, or one more lag at either end of an input's.

    No record rules out that such a term is there and small, and a response's band pays little for
    it. So these are runners-up whatever their scores.
    """
    if winner.na + 1 in ranges.na:
        yield replace(winner, na=winner.na + 1)
    for index, (nb, nk) in enumerate(zip(winner.nb, winner.nk, strict=True)):
        if nb + 1 in ranges.nb[index]:
            yield winner.with_input(index, nb + 1, nk)
            if nk - 1 in ranges.nk[index]:
                yield winner.with_input(index, nb + 1, nk - 1)


def higher_degrees(
    winner: Candidate, ranges: Ranges, residuals_of: Callable[[Candidate], Floats]
) -> Iterator[Candidate]:
    """The winner with one or two more powers, where the data hint at them.

    A power's gain is `m log(squares without it / squares with it)`. If the noise is not Gaussian,
    a ball can be far tighter than least squares, and be misled by a bend which that cannot see.
    The next power is then a runner-up whatever its gain.
    """
    if winner.degree + 1 not in ranges.degree:
        return
    residuals = residuals_of(winner)
    next_power = replace(winner, degree=winner.degree + 1)
    next_residuals = residuals_of(next_power)
    if _gain(residuals, next_residuals) > _NEXT_POWER_GAIN or not _looks_gaussian(residuals):
        yield next_power
    second_power = replace(winner, degree=winner.degree + 2)
    if second_power.degree not in ranges.degree:
        return
    if _gain(next_residuals, residuals_of(second_power)) > _SECOND_POWER_GAIN:
        yield second_power


def _gain(before: Floats, after: Floats) -> float:
    return len(before) * (math.log(before @ before + TINY) - math.log(after @ after + TINY))


def _looks_gaussian(residuals: Floats) -> bool:
    """Whether the kurtosis is near 3. Its standard error is about `sqrt(24 / m)`."""
    standardised = residuals / (math.sqrt(np.mean(residuals**2)) + TINY)
    excess = np.mean(standardised**4) - 3
    return bool(abs(excess) < _NOT_GAUSSIAN * math.sqrt(24 / len(residuals)))


def widened(
    winner: Candidate,
    runners_up: list[Candidate],
    *,
    can_fit: Callable[[Candidate], bool],
    may_cancel: bool,
) -> Candidate:
    """The smallest model that contains the winner, and each runner-up in turn that it can take.

    `may_cancel` says that nothing would determine a factor common to the numerators and the
    denominator. The model then gains a pole or zeros, but not both. Little is lost: to first
    order, `B / (A (1 - c q))` is `B (1 + c q) / A`.
    """
    wider = winner
    for runner_up in runners_up:
        joined = wider.joined(runner_up)
        if joined == wider or (may_cancel and _has_common_factor(joined, winner)):
            continue
        if can_fit(joined):
            wider = joined
    return wider


def _has_common_factor(wider: Candidate, winner: Candidate) -> bool:
    """Whether `wider` can hold the winner with all its polynomials multiplied by `1 - c q`."""
    ends = zip(wider.last_lags(), winner.last_lags(), strict=True)
    return bool(winner.nb) and wider.na > winner.na and all(last > own for last, own in ends)
