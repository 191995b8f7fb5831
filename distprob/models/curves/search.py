"""The lowest valleys of a curve's sum of squares, found from random guesses.

Only the parameters that enter nonlinearly are guessed. The first round descends from the best of
many fresh guesses, and from some fair ones. Each later round guesses a few parameters of the best
fits again, in the light of their residuals, so a second peak or tone is sought where the first
leaves one. The guesses have a fixed seed: the same data always give the same fit.
"""

from dataclasses import dataclass, replace

import numpy as np

from distprob.models.curves.aliases import roughness
from distprob.models.curves.anchors import Anchors
from distprob.models.curves.clues import Clues
from distprob.models.curves.curve import Curve
from distprob.models.curves.formula import Formula
from distprob.models.curves.guesses import guesses, within
from distprob.models.curves.rounding import handicaps, sums_of_squares
from distprob.models.descent import Objective
from distprob.support.arrays import TINY, Floats, Ints

_MOST_ROWS = 256  # that guesses are tried on
_BUMP_ROWS = 48  # of those, which are chosen for lying farthest from the usual reading
_GUESSES = 160  # fresh ones, times the number of nonlinear parameters to the power 1.5
_MOST_GUESSES = 3000
_DESCENTS = 8  # in a round, times that number
_MOST_DESCENTS = 40
_GUESSES_PER_DESCENT = 12  # in the later rounds
_STEPS = 30  # of a descent
_ROUGH = 1e-5  # the relative gain at which it ends
_PARENTS = 4  # the best fits, which the later rounds start from
_KEPT = 12  # valleys
_MOST_ROUNDS = 12
_BETTER = 0.999  # a round has gained if it lowers the sum of squares to less than this share
_DISTINCT = 2e-3  # of the sum of squares: curves that are nearer than this are one valley
_TIE = 1e-4  # sums of squares that differ by a smaller share are told apart by roughness
_ANCHORED = 0.75  # the share of guesses that come from a formula's anchors
_HINTED = 0.3  # and the share that take the user's hints
_EXACT = 1e-26  # of the readings' sum of squares: nothing can be gained below this


@dataclass(frozen=True)
class Valleys:
    """Local minima, one in each row of x, with the lowest first. There may be none.

    `twins` are the ends of other descents, which may give the lowest one's curve in another way.
    """

    x: Floats
    squares: Floats
    twins: Floats

    @classmethod
    def below(cls, objective: Objective, x: Floats, steps: int, rows: Floats) -> "Valleys":
        """Those that descents from x reach. Of several with one curve, the least rough is kept.

        Roughness is judged between these `rows`, which may be more than the objective has.
        """
        assert isinstance(objective.model, Curve)
        x = objective.descend(x, steps=steps, relative=_ROUGH)[0]
        residuals = objective.residuals(x)
        squares = sums_of_squares(residuals) * handicaps(objective, x)
        scores = squares * (1 + _TIE * roughness(objective.model, rows, x))
        kept: list[int] = []
        for index in np.argsort(scores, kind="stable"):
            if not np.isfinite(squares[index]) or len(kept) == _KEPT:
                break
            distances = np.sum((residuals[kept] - residuals[index]) ** 2, axis=1)
            if np.all(distances > _DISTINCT * squares[index]):
                kept.append(int(index))
        lowest = squares.min(initial=np.inf)
        return cls(x[kept], squares[kept], x[squares < (1 + _DISTINCT) * lowest])


def search(objective: Objective, hint: Floats) -> Valleys:
    """Valleys of the objective on a thinned copy of its rows.

    `hint` is an x with NaN where nothing is known. It must give the parameters that are not free.
    """
    searcher = _Searcher(objective, hint)
    valleys = searcher.first_round()
    count = len(objective.nonlinear)
    if count == 1 and len(valleys.x) == 1:  # every descent along one line ended in the same place
        return valleys
    patience = min((count + 1) // 2, 4)
    rounds_without_gain = 0
    for _ in range(_MOST_ROUNDS if count else 0):
        if not len(valleys.x):
            valleys = searcher.first_round()
            continue
        lowest = valleys.squares[0]
        if rounds_without_gain == patience or lowest < searcher.exact:
            break
        later = searcher.later_round(valleys)
        valleys = replace(later, twins=np.concatenate([valleys.twins, later.twins]))
        rounds_without_gain = (
            0 if valleys.squares[0] < _BETTER * lowest else rounds_without_gain + 1
        )
    return valleys


class _Searcher:
    def __init__(self, objective: Objective, hint: Floats) -> None:
        model = objective.model
        assert isinstance(model, Curve)
        self._model = model
        self._whole = objective
        self._hint = hint
        self._rng = np.random.default_rng(0)
        self._anchors = Anchors(model) if isinstance(model, Formula) else None
        self._nonlinear = objective.nonlinear
        if self._anchors is not None:  # a width's anchor needs the location that it is about
            self._nonlinear = sorted(self._nonlinear, key=self._anchors.is_location, reverse=True)

        counted = objective.weights > 0
        level = np.median(objective.rows.y[counted])
        self._departures = (objective.readings[0] - level) * objective.weights
        self._objective = objective
        if model.is_row_wise:
            self._objective = objective.part(self._thinned(np.flatnonzero(counted)))
        self.exact = _EXACT * float(
            np.sum((self._objective.readings * self._objective.weights) ** 2)
        )

        count = max(len(self._nonlinear), 1)
        self._guesses = min(round(_GUESSES * count**1.5), _MOST_GUESSES)
        self._descents = min(_DESCENTS * count, _MOST_DESCENTS)
        if not model.is_batched and np.isfinite(hint).all():  # each evaluation may be dear
            self._guesses //= 8
            self._descents //= 4

    def first_round(self) -> Valleys:
        rng = self._rng
        clues = self._clues(self._departures)
        x = np.tile(np.nan_to_num(self._hint, nan=1.0), (self._guesses, 1))
        for place in self._nonlinear:
            x[1:, place] = guesses(clues, len(x) - 1, rng)
        for place in self._nonlinear:
            anchored = np.flatnonzero(rng.random(len(x)) < _ANCHORED)
            x[anchored[1:], place] = self._anchored(place, x[anchored[1:]], clues)
        takes_hints = rng.random(len(x)) < _HINTED
        x[takes_hints] = np.where(np.isfinite(self._hint), self._hint, x[takes_hints])
        x, squares = self._objective.settled(self._within_limits(x))

        # Many guesses give one flat curve, and should not crowd out the others.
        ranked = np.unique(np.log(squares + TINY).round(6), return_index=True)[1]
        ranked = ranked[np.isfinite(squares[ranked])]
        half = self._descents // 2
        fair = rng.permutation(ranked[half : len(ranked) // 2 + half])[:half]
        return self._descended(x[[0, *ranked[:half], *fair]])

    def later_round(self, valleys: Valleys) -> Valleys:
        """Each descent starts from the best of a few guesses at some of one parent's parameters."""
        rng = self._rng
        residuals = np.nan_to_num(self._whole.residuals(valleys.x[:1])[0], posinf=0, neginf=0)
        clues = self._clues(residuals)
        parents = rng.geometric(0.6, self._descents).clip(max=min(_PARENTS, len(valleys.x))) - 1
        x = np.repeat(valleys.x[parents], _GUESSES_PER_DESCENT, axis=0)
        redrawn = np.repeat(self._subsets(), _GUESSES_PER_DESCENT, axis=0)
        for place in self._nonlinear:
            chosen = np.flatnonzero(redrawn[:, place])
            x[chosen, place] = guesses(clues, len(chosen), rng)
            chosen = chosen[rng.random(len(chosen)) < _ANCHORED]
            x[chosen, place] = self._anchored(place, x[chosen], clues)
        x, squares = self._objective.settled(self._within_limits(x))
        best = squares.reshape(self._descents, -1).argmin(axis=1)
        starts = x[best + _GUESSES_PER_DESCENT * np.arange(self._descents)]
        return self._descended(np.concatenate([valleys.x, starts]))

    def _subsets(self) -> np.ndarray:
        """For each descent, a mask of parameters that stand together in the formula, or of any."""
        rng = self._rng
        places = np.array(sorted(self._nonlinear))
        masks = np.zeros((self._descents, len(self._hint)), dtype=bool)
        for mask in masks:
            size = min(rng.choice([1, 2, 2, 3, len(places)]), len(places))
            first = rng.integers(len(places) - size + 1)
            order = places if rng.random() < 0.7 else rng.permutation(places)
            mask[order[first : first + size]] = True
        return masks

    def _anchored(self, place: int, x: Floats, clues: Clues) -> Floats:
        if self._anchors is None:
            return x[:, place]
        values = self._anchors.guesses(place, x, clues, self._rng)
        return np.where(np.isfinite(values), values, x[:, place])

    def _within_limits(self, x: Floats) -> Floats:
        for place in self._nonlinear:
            low, high = self._objective.box[:, place]
            x[:, place] = within(x[:, place], low, high, self._rng)
        return x

    def _descended(self, x: Floats) -> Valleys:
        return Valleys.below(self._objective, x, _STEPS, self._whole.rows.A)

    def _clues(self, residuals: Floats) -> Clues:
        counted = self._whole.weights > 0
        rows = self._whole.rows
        return Clues(rows.A[counted], len(self._model.columns), rows.y[counted], residuals[counted])

    def _thinned(self, rows: Ints) -> Ints:
        """Random rows, since evenly spaced ones would give a tone aliases; and any narrow bump."""
        if len(rows) <= _MOST_ROWS:
            return rows
        bumps = rows[np.argsort(-np.abs(self._departures[rows]))[: 4 * _BUMP_ROWS : 4]]
        return np.union1d(bumps, self._rng.choice(rows, _MOST_ROWS - _BUMP_ROWS, replace=False))
