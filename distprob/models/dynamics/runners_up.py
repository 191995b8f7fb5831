"""The orders that a ball allows for: the winner's, and those that the data do not rule out.

A term that is too weak to win can still bias a model that lacks it by several standard errors.
So the ball is that of the smallest model which contains the winner and its runners-up.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from distprob.models.dynamics.order_ranges import Candidate, Ranges
from distprob.support.arrays import Floats

_CLOSE = 5.0  # a candidate whose score is within this of the best is as good
_AKAIKE_GAIN = 2.0  # in deviance: from here on, a term is expected to improve predictions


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
    rivals: list[Candidate], ranges: Ranges, residuals_of: Callable[[Candidate], Floats]
) -> Iterator[Candidate]:
    """The winner with one power more than the data clearly need, and with two if they hint at it.

    `rivals` start with the winner, and their lowest degree is what is clearly needed. The first
    power takes no evidence, since a bend that leaves no hint can still exceed a band without it.
    The second finds an odd bend where there is no even one. Its gain is
    `m log(squares without it / squares with it)`.
    """
    needed = min(rival.degree for rival in rivals)
    one_more = replace(rivals[0], degree=needed + 1)
    two_more = replace(rivals[0], degree=needed + 2)
    if one_more.degree in ranges.degree:
        yield one_more
    if two_more.degree in ranges.degree:
        without = residuals_of(one_more)
        with_it = residuals_of(two_more)
        if without @ without > math.exp(_AKAIKE_GAIN / len(without)) * (with_it @ with_it):
            yield two_more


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
