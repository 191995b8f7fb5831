"""The search where a nonlinear parameter has a value for each group, as `tau[run]` has.

Guessing them all at once would be hopeless. So the shared parameters come from a fit without
groups, and each group's own are then sought in its rows alone.
"""

from dataclasses import replace

import numpy as np

from distprob.models.curves.formula import Formula
from distprob.models.curves.plainest import plainest
from distprob.models.curves.search import Valleys, search
from distprob.models.descent import Objective
from distprob.support.arrays import Floats, Mask

_FEW_GROUPS = 8  # up to this many, several values of the shared parameters are tried
_LONE_GROUPS = 2  # that are then fitted alone to get such values
_STEPS = 60


def has_nonlinear_groups(model: Formula) -> bool:
    curved = (name for name in model.symbols if name not in model.linear_symbols)
    return any(len(model.places[name]) > 1 for name in curved)


def grouped_search(objective: Objective, hint: Floats) -> Valleys:
    """As `search`, for a formula."""
    groups = _Groups(objective, hint)
    starts = [groups.own_values(shared) for shared in groups.shared_values()]
    x = np.reshape(starts, (-1, len(hint)))
    return Valleys.below(objective, x, _STEPS, objective.rows.A)


class _Groups:
    def __init__(self, objective: Objective, hint: Floats) -> None:
        model = objective.model
        assert isinstance(model, Formula)
        self._model = model
        self._objective = objective
        self._hint = hint
        self._tied = model.without_groups()
        self._tied_place = np.empty(len(hint), dtype=np.int64)  # of each place in x
        for name, places in model.places.items():
            self._tied_place[places] = self._tied.places[name] or 0
        self._groupings = list(dict.fromkeys(name.index for name in model.symbols if name.index))

    def shared_values(self) -> list[Floats]:
        """Fits without groups: to the groups with the largest readings alone, and to all rows."""
        grouping = self._groupings[0]
        levels = self._model.levels_of(grouping, self._objective.rows.A)
        weighted = self._objective.readings[0] * self._objective.weights
        sizes = np.array([np.ptp(weighted[levels == level]) for level in np.unique(levels)])
        largest = np.unique(levels)[np.argsort(-sizes)]
        is_few = len(largest) <= _FEW_GROUPS
        masks = [levels == level for level in largest[: _LONE_GROUPS if is_few else 1]]
        masks = [mask for mask in masks if mask.sum() > len(self._tied.terms)]
        if is_few or not masks:
            masks.append(np.ones(len(levels), dtype=bool))

        first_members = np.unique(self._tied_place, return_index=True)[1]
        everything = list(range(len(first_members)))
        fits = [self._fit(mask, first_members, everything, None) for mask in masks]
        return [fit for fit in fits if fit is not None]

    def own_values(self, tied_x: Floats) -> Floats:
        """An x with those shared values, and with each group's best values given them."""
        model = self._model
        x = tied_x[self._tied_place]
        members = np.unique(self._tied_place, return_index=True)[1]
        for grouping in self._groupings:
            levels = model.levels_of(grouping, self._objective.rows.A)
            names = [name for name in model.symbols if name.index == grouping]
            for level in np.unique(levels):
                own = [model.members(name)[level] for name in names]
                places = [model.parameters.index(each) for each in own if each in model.parameters]
                free = self._tied_place[places].tolist()
                members[free] = places
                fit = self._fit(levels == level, members, free, tied_x) if free else None
                if fit is not None:
                    x[places] = fit[free]
        return x

    def _fit(
        self, rows: Mask, members: np.ndarray, free: list[int], others: Floats | None
    ) -> Floats | None:
        """The fit without groups to some rows. `members` are the places in x that it stands for."""
        if not self._objective.weights[rows].any():
            return None
        hint = self._hint[members]
        if others is not None:
            hint = np.where(np.isfinite(hint) & np.isin(range(len(hint)), free), hint, others)
        box = self._objective.box[:, members]
        objective = replace(self._objective, model=self._tied, free=free, box=box).part(rows)
        valleys = search(objective, hint)
        if not len(valleys.x):
            return None
        return plainest(objective, valleys.x[0], hint)
