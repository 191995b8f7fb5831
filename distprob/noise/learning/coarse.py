"""The noise beneath a coarse rounding, which shows only in rows that it moved to another step."""

import numpy as np

from distprob.noise.learning.correlation import choose_lags, history_of, inflation
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.rounding import expected_error
from distprob.noise.learning.shared.sources import TIME
from distprob.noise.learning.shared.weighing import weigh_wander
from distprob.support.arrays import Floats, Ints

_LEAST_MISROUNDED = 8  # rows that noise moved to another step: fewer cannot show a correlation
_LEAST_SPARE_ROWS = 2  # a record counts for so many beyond its parameters, or nothing bounds them
_DOUBT = 2.0  # a few groups show their design effect only to within this factor


def inflation_before_rounding(walk: Learnt, replicates: Ints | None) -> float:
    """How many rows are worth one independent row."""
    rows = walk.start.rows
    in_steps = beneath_rounding(walk)[rows] / walk.shape.core.step
    can_tell = shows_noise(in_steps)
    factors = [1.0]
    if can_tell:
        factors.append(_in_time(walk, in_steps))
    equations = walk.equations
    for labels in (replicates, equations.batches, equations.source.file_of_row):
        if labels is None:
            continue
        if labels is replicates or can_tell or _is_steady(equations.readings[rows], labels[rows]):
            factors.append(_of_groups(in_steps, labels[rows], len(walk.start.fit.x), can_tell))
    return max(factors)


def shows_noise(in_steps: Floats) -> bool:
    """Whether enough rows were misrounded to tell anything. Each adds about 1 to the squares."""
    return bool(in_steps @ in_steps >= _LEAST_MISROUNDED)


def _is_steady(readings: Floats, labels: Ints) -> bool:
    """Whether each group has about one reading. An offset would show in one that has many."""
    pairs = np.unique(np.column_stack([labels, readings]), axis=0)
    return len(pairs) <= 2 * len(np.unique(labels))


def _in_time(walk: Learnt, in_steps: Floats) -> float:
    """By lags or by a wander. An offset that the model lacks a term for is neither."""
    centred = in_steps - in_steps.mean()
    by_lags = inflation(choose_lags(centred, history_of(walk.equations, walk.start.rows)))
    most = len(walk.equations.y) / (len(walk.start.fit.x) + _LEAST_SPARE_ROWS)
    return min(max(by_lags, _of_wander(walk, centred)), most)


def _of_wander(walk: Learnt, in_steps: Floats) -> float:
    """Misrounded rows are few and far between, so they show a slow noise as one beneath white."""
    if not walk.equations.follows.any():
        return 1.0
    table = np.column_stack([walk.mixture.design[walk.start.rows], in_steps])
    weighed = weigh_wander(table)
    if weighed.probability_of(TIME) < 0.5:
        return 1.0
    return 1 + _DOUBT * (weighed.median(TIME).inflation - 1)


def _of_groups(in_steps: Floats, labels: Ints, parameters: int, can_tell: bool) -> float:
    """Kish's design effect. Replicates that never differ are worth one row, whatever they share."""
    _, of_row, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if len(sizes) <= parameters:
        return 1.0
    whole_groups = len(labels) / len(sizes)
    if not can_tell:
        return whole_groups
    effect = float(np.sum(np.bincount(of_row, in_steps) ** 2) / (in_steps @ in_steps))
    effect *= len(sizes) / (len(sizes) - parameters)
    return float(min(1 + _DOUBT * max(effect - 1, 0.0), whole_groups))


def beneath_rounding(walk: Learnt) -> Floats:
    """The tamed residuals, less what coarse rounding of the fitted values accounts for."""
    errors = walk.mixture.errors(walk.middle)
    step = walk.shape.core.step
    weights = np.ones(len(errors)) if walk.weights is None else walk.weights
    pieces = len(errors) // len(walk.start.rows)  # a long record is taken a piece at a time
    for piece, weight in zip(*(np.array_split(a, pieces) for a in (errors, weights)), strict=True):
        cell = step * weight
        # Readings lie on the grid, so `-error` equals the fitted value modulo the step.
        # The pieces are views, so this changes `errors` in place.
        piece -= cell * expected_error(-piece / cell, walk.shape.deviation / cell)
    if walk.equations.censored is not None:
        errors[walk.equations.censored != 0] = 0.0
    return walk.tamed(errors, reach=step)
