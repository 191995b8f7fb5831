"""How much of a shared error a new row has, by the rule that the fitted rows follow."""

from typing import NamedTuple

import numpy as np

from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.shared.sources import Sharing
from distprob.noise.learning.spread.features import Covariate
from distprob.support.arrays import TINY, Floats, Mask


class Loading(NamedTuple):
    """A row has `of_spread * spread + constant + of_reading * reading` times the shared error."""

    of_spread: float = 0.0
    constant: float = 0.0
    of_reading: float = 0.0

    def at(self, readings: Floats, spread: Floats) -> Floats:
        return self.of_spread * spread + self.constant + self.of_reading * readings


def reading_covariate(walk: Learnt) -> Covariate:
    """The fitted reading. Under a formula it is the last column of the `noise_design`."""
    inputs = walk.equations.inputs
    if inputs is None:
        return Covariate("the reading", walk.start.fit.x)
    return Covariate("the reading", np.eye(inputs.shape[1] + 2)[-1])


def loading_of(sharing: Sharing, walk: Learnt, usable: Mask, *, is_of_gains: bool) -> Loading:
    """The rule behind a sharing's loadings, which are for the usable rows times their weights w.

    An offset follows the spread, has one size, or is a share of the fitted reading f. Its loadings
    are then 1, w or `w |f|`, over their root mean square.
    """
    if sharing.loadings is None:
        return Loading(of_spread=1.0)
    fitted = walk.equations.fitted(walk.start.fit.x)[usable]
    weights = np.ones(len(fitted))
    if walk.weights is not None:
        weights = walk.weights[usable]
    if is_of_gains:
        return _of_gain(sharing.loadings, weights, fitted)

    forms = np.array([np.ones(len(fitted)), weights, weights * np.abs(fitted)])
    sizes = np.hypot.reduce(forms, axis=1) / np.sqrt(len(fitted)) + TINY
    misfits = np.abs(forms / sizes[:, None] - sharing.loadings).max(axis=1)
    nearest = misfits.argmin()
    return Loading(*np.eye(len(forms))[nearest] / sizes[nearest])


def _of_gain(loadings: Floats, weights: Floats, fitted: Floats) -> Loading:
    """The loadings are `l = w (f - the group's mean f) / c`, with a mean square of 1.

    So `c = mean(l w f)`. A new group is taken to have the mean f of all the rows.
    """
    middle = float(np.average(fitted, weights=weights**2))
    size = float(np.mean(loadings * weights * (fitted - middle)))
    return Loading(constant=-middle / size, of_reading=1 / size)
