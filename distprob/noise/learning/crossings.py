"""A slow noise beneath a coarse rounding, as seen where the signal crosses from step to step.

A crossing comes early or late by as much as the noise then is. The rows between crossings say
little, and row by row they hide a slow wander behind bursts. So the rows around each crossing are
averaged into one, and the wander is weighed on that short table.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from distprob.noise.learning.allowance import Allowance
from distprob.noise.learning.coarse import beneath_rounding, shows_noise
from distprob.noise.learning.doubt import Doubt
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.shared.effects import plain_errors
from distprob.noise.learning.shared.sources import TIME
from distprob.noise.learning.shared.weighing import weigh_wander
from distprob.support.arrays import Floats

_LEAST_SPARE_CROSSINGS = 6  # beyond the number of parameters
_LEAST_SPANNED = 1e-3  # of the longest combination of columns: the table cannot settle a shorter
_TOO_FEW = 3  # times (parameters + 2) rows: tempered to fewer, a posterior has very long tails
_ENOUGH = 10  # the same: so it is tempered to this many, and the crossings' errors are added


@dataclass(frozen=True)
class CoarseNoise:
    """How a coarse record's correlated or shared noise is allowed for.

    Attributes:
        variance_factor: The likelihood is tempered by this.
        independent_rows: What the record is worth, for the warning of a drift. By default there
            is none, as when it is the groups that are few.
        doubt: What is added to the tempered walk.
    """

    variance_factor: float
    independent_rows: float = math.inf
    doubt: Doubt = field(default_factory=Doubt)


def judged_at_crossings(walk: Learnt, variance_factor: float) -> CoarseNoise:
    """Refine the factor that was found row by row. `walk` must not be tempered by it yet."""
    m, n = walk.mixture.design.shape
    worth = m * walk.mixture.core.power / variance_factor
    table = _at_crossings(walk) if variance_factor > 1 else None
    if table is None:
        return CoarseNoise(variance_factor, worth)

    weighed = weigh_wander(table)
    if weighed.probability_of(TIME) > 0.5:
        worth = min(worth, len(table) / weighed.median(TIME).inflation)
    if m / variance_factor >= _TOO_FEW * (n + 2):
        return CoarseNoise(variance_factor, worth)
    freedom = len(table) - n
    doubt = Doubt(Allowance([plain_errors(weighed)], freedom), freedom=freedom)
    return CoarseNoise(max(m / (_ENOUGH * (n + 2)), 1.0), worth, doubt)


def _at_crossings(walk: Learnt) -> Floats | None:
    """`[design, noise]`, averaged over each run of rows whose fit lies between the same two steps.

    None if the runs are too few to settle the parameters, or show no noise.
    """
    rows = walk.start.rows
    step = walk.shape.core.step
    noise = beneath_rounding(walk)[rows]
    design = walk.mixture.design[rows]
    readings = walk.equations.readings[rows] / walk.geometry.unit
    errors = walk.mixture.residual[rows] - design @ walk.middle[: design.shape[1]]
    below = np.floor((readings - readings[0] - errors) / step)
    starts = np.flatnonzero(np.diff(below, prepend=np.inf))
    if len(starts) < design.shape[1] + _LEAST_SPARE_CROSSINGS or not shows_noise(noise / step):
        return None

    if walk.weights is not None:
        design = design * walk.weights[rows, None]
    lengths = np.diff(starts, append=len(rows))
    table = np.add.reduceat(np.column_stack([design, noise]), starts) / lengths[:, None]
    spans = np.linalg.svd(table[:, :-1], compute_uv=False)
    return table if spans[-1] > _LEAST_SPANNED * spans[0] else None
