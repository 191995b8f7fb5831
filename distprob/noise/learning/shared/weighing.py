"""Which ways of sharing error a table may have, with their prior odds."""

import math
from dataclasses import replace

import numpy as np

from distprob.models.equations import Equations
from distprob.noise.learning.shared import sources
from distprob.noise.learning.shared.evidence import Weighed, weigh
from distprob.noise.learning.shared.loadings import Sizes
from distprob.noise.learning.shared.sources import Sharing
from distprob.noise.learning.shared.two_scales import Layered, beneath_groups, beneath_slow_wander
from distprob.support.arrays import Floats, Ints, Mask, rows_of

# The prior odds of each way of sharing against none at all.
_TIME_ODDS = 0.5
_SECOND_ODDS = 0.2  # of a second, slower wander: most correlated noise has one time scale
_GROUP_ODDS = 3.0  # replicates and files seldom share nothing
_LEAST_TIMED = 24  # rows: in fewer, a wander would only be the replicates' error over again
_GAIN_ODDS = 0.5  # that each file or batch has a gain of its own, beside its offset


def weigh_sharing(
    equations: Equations,
    table: Floats,
    replicates: Ints | None,
    most_variance: float = math.inf,
    *,
    sizes: Sizes,
    usable: Mask | None = None,
) -> list[Weighed]:
    """Weigh the ways of sharing for a table `[design, residual]` whose rows have one spread.

    Time, replicates and files are rival explanations, since each can mimic the others. These are
    weighed on their own instead, and come first:

    - batches that the user named, which certainly share an error;
    - files that hold the same standards, whose offsets cannot mimic those of the standards;
    - the gains of batches or files, which come on top of their offsets.

    Args:
        equations: Those that the table's rows belong to.
        table: Shaped (m, n + 1).
        replicates: The labels that `replicate_labels` gave.
        most_variance: The shared error's variance is known to be under this.
        sizes: What a shared error may be proportional to.
        usable: The rows to go by; by default, all. Outliers must be left out and not set to 0,
            since two of them would then look like replicates that agree exactly.
    """
    batches = equations.batches
    files = equations.source.file_of_row
    if usable is not None and not usable.all():
        table = table[usable]
        batches = rows_of(batches, usable)
        files = rows_of(files, usable)
        replicates = rows_of(replicates, usable)
        sizes = sizes.part(usable)
    if files is not None and files[0] == files[-1]:
        files = None

    results = []
    name = sources.FILE if batches is None else equations.source.batch_name
    labels = files if batches is None else batches
    gains = None if labels is None else sizes.of_gains(labels)
    if labels is not None and gains is not None:
        centred = _without_group_means(table, labels)
        rivals = _of_groups(name, labels, centred, [(gains, 1.0)], _GAIN_ODDS)
        results.append(replace(weigh(rivals, centred, most_variance), is_of_gains=True))
    if batches is not None:
        rivals = _of_groups(name, batches, table, sizes.of_offsets(relative=False), math.inf)
        if rivals:
            results.insert(0, weigh(rivals, table, math.inf))
            table = _without_group_means(table, batches)
    elif files is not None and replicates is not None and _are_crossed(files, replicates):
        loadings = sizes.of_offsets(relative=False)
        timed = bool(equations.follows.any())
        rivals = _of_groups(name, files, table, loadings, _GROUP_ODDS, timed)
        if rivals:
            results.insert(0, weigh(rivals, table, most_variance))
            table = _without_group_means(table, files)
            files = None

    is_timed = equations.follows.any() and may_be_correlated(len(table), replicates)
    rivals = _of_time(table) if is_timed else []
    timed = bool(rivals)
    if replicates is not None:
        loadings = sizes.of_offsets(relative=True)
        # Duplicates can hardly refute a shared error, so high odds would decide their ball's size.
        repeats = len(replicates) / len(np.unique(replicates)) - 1
        odds = min(max(repeats, 1.0), _GROUP_ODDS)
        rivals += _of_groups(sources.REPLICATES, replicates, table, loadings, odds, timed)
    if replicates is not None and labels is not None:  # each batch may prepare its own standards
        nested = replicates * (labels.max() + 1) + labels
        loadings = sizes.of_offsets(relative=False)
        rivals += _of_groups(sources.REPLICATES, nested, table, loadings, _GROUP_ODDS, timed)
    if files is not None:
        loadings = sizes.of_offsets(relative=False)
        rivals += _of_groups(sources.FILE, files, table, loadings, _GROUP_ODDS, timed)
    return [*results, weigh(rivals, table, most_variance)]


def may_be_correlated(rows: int, replicates: Ints | None) -> bool:
    """Whether correlation in time could be told from the error that replicates share."""
    return replicates is None or rows >= _LEAST_TIMED


def weigh_wander(table: Floats) -> Weighed:
    """`weigh_sharing` for time alone."""
    return weigh(_of_time(table), table, math.inf)


def _of_time(table: Floats) -> list[tuple[Sharing, float]]:
    """One wander, and two, each with its prior odds."""
    in_time = sources.in_time(table)
    if in_time is None:
        return []
    return [(in_time, _TIME_ODDS), *_over_wander(beneath_slow_wander(in_time), _SECOND_ODDS)]


def _of_groups(
    name: str,
    labels: Ints,
    table: Floats,
    loadings: list[tuple[Floats, float]],
    odds: float,
    timed: bool = False,
) -> list[tuple[Sharing, float]]:
    """A way of sharing for each of the loadings that the rows can show, with a part of the odds.

    If the rows are `timed`, the first loadings must be 1, and are tried over a wander too.
    """
    total = sum(weight for _, weight in loadings)
    rivals = []
    for values, weight in loadings:
        sharing = sources.in_groups(name, labels, table, values)
        if sharing is not None:
            rivals.append((sharing, odds * weight / total))
            if timed and values is loadings[0][0]:
                rivals += _over_wander(beneath_groups(sharing, labels, table), odds)
    return rivals


def _over_wander(layered: Layered | None, odds: float) -> list[tuple[Sharing, float]]:
    """Its odds are those of both its parts."""
    if layered is None:
        return []
    return [(layered.sharing, odds * _TIME_ODDS * layered.occam_factor)]


def _are_crossed(files: Ints, replicates: Ints) -> bool:
    """Whether a file holds several settings, and a setting is in several files, on average."""
    pairs = len(np.unique(replicates * (files.max() + 1) + files))
    return pairs >= 2 * max(len(np.unique(files)), len(np.unique(replicates)))


def _without_group_means(table: Floats, labels: Ints) -> Floats:
    """The table with each group's mean taken out of its residuals."""
    _, of_row, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    centred = table.copy()
    centred[:, -1] -= (np.bincount(of_row, table[:, -1]) / sizes)[of_row]
    return centred
