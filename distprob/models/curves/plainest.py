"""Which to report, of several parameters that give one curve.

A width may have either sign, two terms may swap places, and a phase may gain whole turns. The
plainest is the nearest to any hints; then that with the fewest negative values; and then that
whose terms come in rising order.
"""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np

from distprob.models.curves.aliases import roughness
from distprob.models.curves.curve import Curve
from distprob.models.curves.phases import find_phases
from distprob.models.curves.thinning import thinned
from distprob.models.descent import Objective
from distprob.support.arrays import TINY, Floats, Mask

_SAME = 1e-6  # of the fit's sum of squares: curves that differ by less are one
_ROUNDOFF = 1e-22  # of the curve's own sum of squares, for a fit that is exact
_LAST_DIGITS = 1e-15  # of a parameter: a change that rounding alone could make
_MOST_PAIRED = 12  # nonlinear parameters: with more, they are only changed one at a time
_LONGEST_TERM = 3  # in nonlinear parameters, of the terms that are swapped
_ROUNDS = 12
_DIGITS = 6  # to which values are compared, so that rounding errors decide nothing
_MOST_FOUND = 8  # twins from a search that are polished
_STEPS = 20  # of that descent
_ROUGHER = 1e-3  # a twin that is so much rougher between the rows is an alias


def plainest(objective: Objective, x: Floats, hint: Floats) -> Floats:
    """The plainest x that gives the same curve as this one, by a descent over simple changes."""
    if not objective.nonlinear:
        return x
    twins = _Twins(objective, x, hint)
    best = twins.among(twins.wrapped(x[None]))
    x = best[0] if len(best) else x
    for _ in range(_ROUNDS):
        candidates = [x, *twins.among(twins.wrapped(np.array(list(twins.changes(x)))))]
        best_so_far = min(candidates, key=twins.rank)
        if best_so_far is x:
            break
        x = best_so_far
    return x


def plainest_of_found(objective: Objective, x: Floats, hint: Floats, found: Floats) -> Floats:
    """As `plainest`, where some rows of `found` may give about the same curve as x.

    No simple change need lead from x to those: the Bass curve is the same if p and q become -q
    and -p, and its height another. One is taken if it is nearer the hints or has fewer negatives.
    """
    x = plainest(objective, x, hint)
    if not (objective.nonlinear and len(found)):
        return x
    twins = _Twins(objective, x, hint)

    def merit(candidate: Floats) -> tuple[float, ...]:
        distance, *negatives = twins.rank(candidate)[:3]
        return (round(distance, 2), *negatives)  # those that were found are not yet polished

    better = [each for each in twins.wrapped(found) if merit(each) < merit(x)]
    if not better:
        return x
    candidates = twins.polished(np.array(sorted(better, key=merit)[:_MOST_FOUND]))
    model = objective.model
    assert isinstance(model, Curve)
    own, *others = roughness(model, objective.rows.A, np.vstack([x, candidates]))
    best = min([x, *candidates[np.array(others) <= own + _ROUGHER]], key=merit)
    return x if best is x else plainest(objective, best, hint)


class _Twins:
    """Parameters that give the same curve as one fit."""

    def __init__(self, objective: Objective, x: Floats, hint: Floats) -> None:
        self._tolerance = _SAME * np.sum(objective.residuals(x[None]) ** 2)
        objective = thinned(objective, x)
        self._objective = objective
        self._hint = hint
        self._curve = objective.model.values(x[None], objective.rows)
        self._tolerance += _ROUNDOFF * np.sum((self._curve * objective.weights) ** 2)
        # A phase of very many turns has few digits left for its fraction.
        last_digits = x * (1 + _LAST_DIGITS * np.eye(len(x))[objective.nonlinear])
        self._tolerance += np.nansum(objective.residuals(last_digits, self._curve) ** 2)
        self._phases = find_phases(objective, x, self._is_same)

    def among(self, candidates: Floats) -> Floats:
        """Those that give the curve, once their linear parameters are solved for."""
        x, squares = self._objective.settled(candidates, self._curve)
        return x[squares <= self._tolerance]

    def polished(self, candidates: Floats) -> Floats:
        """Those that give the curve after a descent toward it."""
        x, squares = self._objective.descend(candidates, self._curve, steps=_STEPS)
        return x[squares <= self._tolerance]

    @np.errstate(all="ignore")
    def wrapped(self, x: Floats) -> Floats:
        """With each phase within half a turn of where it is wanted."""
        x = x.copy()
        for phase in self._phases:
            x[:, phase.place] = phase.wrapped(x, self._hint, self._objective.box)
        return x

    def changes(self, x: Floats) -> Iterator[Floats]:
        """x with signs flipped, phases turned or terms swapped."""
        places = self._objective.nonlinear
        flips = [[place] for place in places]
        if len(places) <= _MOST_PAIRED:
            flips += [list(pair) for pair in combinations(places, 2)]
            flips.append(places)
            yield from self._swapped(x)
        for flipped in ([], *flips):
            changed = x.copy()
            changed[flipped] *= -1
            yield changed
            for phase in self._phases:
                if len(places) <= _MOST_PAIRED or not flipped:
                    yield phase.turned(changed, 0.5)

    def rank(self, x: Floats) -> tuple[float, ...]:
        """The lower, the plainer."""
        hinted = np.isfinite(self._hint)
        distances = np.abs(x - self._hint)[hinted] / (np.abs(x) + np.abs(self._hint) + TINY)[hinted]
        negative = x < 0
        places = self._objective.nonlinear
        sizes = sorted(set(places) - {phase.place for phase in self._phases})
        return (
            round(float(distances.sum()), _DIGITS),
            int(negative[sizes].sum()),
            int(negative[self._objective.linear].sum()),
            *negative[places].tolist(),
            *(float(f"{value:.{_DIGITS}g}") for value in x[places]),
        )

    def _swapped(self, x: Floats) -> Iterator[Floats]:
        """Like terms have their parameters in the same order."""
        places = self._objective.nonlinear
        for length in range(1, _LONGEST_TERM + 1):
            for first, second in permutations(range(len(places) - length + 1), 2):
                if first + length <= second:
                    one = places[first : first + length]
                    other = places[second : second + length]
                    changed = x.copy()
                    changed[one + other] = x[other + one]
                    yield changed

    def _is_same(self, x: Floats) -> Mask:
        return np.sum(self._objective.residuals(x, self._curve) ** 2, axis=1) <= self._tolerance
