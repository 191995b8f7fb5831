"""A long record's log density from some hundreds of its rows, checked against all of them.

The wildest rows, and those at the noise's edge, are kept. The others bear on the law's shape only
through the sizes of their innovations, so strata of those sizes stand in for them. They bear on
the rest of q through a quadratic, since a long record's posterior is narrow beside its noise.

If this approximation agrees with the whole density, the walk samples it as it is. If it is only
near, the whole density accepts or rejects each run of its steps, as sampling/screened.py describes.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from distprob.geometry.region import Region
from distprob.noise.density_posterior import density_of
from distprob.noise.learning.correlation import innovations
from distprob.noise.learning.mixture import Mixture
from distprob.noise.learning.quadratic import fit_quadratic
from distprob.noise.learning.shape import FARTHEST, Shape
from distprob.sampling.compiled import CHAINS, singles
from distprob.sampling.metropolis import Metropolis, prepare_metropolis
from distprob.sampling.screened import Screened
from distprob.sampling.walkers import LogDensity
from distprob.support.arrays import Floats, Ints, Singles

_EDGE_ROWS = 60  # times (parameters + 2): a few times what shapes a sharp posterior
_FEW_EDGE_ROWS = 20  # the same, as tried first where the residuals plainly have an edge
_EDGED_KURTOSIS = 2.0  # they have one under this. Uniform noise has 1.8, and Gaussian noise 3
_ROW_WORK = 10  # of a row's density, beside 1 for each parameter
_LEAST_WORK = 15_000  # over all rows: with less, the calls of a condensed density cost as much
_SHARP = 6.0  # the sharpness from which an edge is narrow enough to need its own rows
_STRATA = 128  # that stand in for the rows that are not kept
_VERY_LONG = 20_000  # a record with more rows keeps three times as many rows and strata
_PAYS = 2.5  # a record is condensed if it has this many times the rows that would be left
_ROWS_PER_PARAMETER = 300  # with fewer, the log-likelihood is not quadratic enough
_ROUNDS = 8  # of condensing again about the chains' new centre
_SETBACK = 20.0  # in the whole log density, for each coordinate: losing more ends the attempt
_AGREES = 0.1  # the deviation of the error in the log density: it moves a risk by under 0.003
_SCREENS = 0.5  # the same, up to which the whole density accepts most runs of the condensed walk
_NEAR = 2.0  # the same, up to which that walk has at least found the posterior's place and size
_SCREENED_STRIDE = 2  # runs between looks: a screened walk that needs more is given up


class _Budget(NamedTuple):
    """How many rows of each kind a condensed record has, and how often it may be made anew."""

    edge_rows: int
    wild_rows: int
    strata: int
    rounds: int


class Condensing(NamedTuple):
    """What came of condensing a record.

    Attributes:
        walk: None if no condensed density pays and is near enough to the whole one.
        region: Where a walk on the whole density had best begin instead.
    """

    walk: Metropolis | None
    region: Region


class _Attempt(NamedTuple):
    """A walk on a condensed density, and that density's `_disagreement`."""

    walk: Metropolis
    disagreement: float


def condense(region: Region, mixture: Mixture) -> Condensing:
    """Look for a cheaper walk. The region's density must be that mixture."""
    near = []
    for budget in _budgets(region, mixture):
        for attempt in _attempts(budget, region, mixture):
            if attempt.disagreement < _AGREES:
                return Condensing(attempt.walk, region)
            if attempt.disagreement < _NEAR:
                near.append(attempt)
    if not near:
        return Condensing(None, region)

    walk, disagreement = min(near, key=lambda attempt: attempt.disagreement)
    region = _with_density(walk.region, mixture, density_of(region).work)
    # Free lags have long tails, which no quadratic would propose.
    if disagreement > _SCREENS or mixture.has_free_lags:
        return Condensing(None, region)
    return Condensing(_screened(walk, region), region)


def _attempts(budget: _Budget, region: Region, mixture: Mixture) -> Iterator[_Attempt]:
    """Each is condensed about the centre that the one before reached."""
    m = len(mixture.residual)
    whole = density_of(region)
    best_log_density = _log_density_at(mixture, whole.onto[:, -1])
    for _ in range(budget.rounds):
        condensed = _condensed(mixture, density_of(region).onto, budget)
        work = whole.work * (len(condensed.residual) + budget.strata) // m
        walk = prepare_metropolis(_with_density(region, condensed, work))

        onto = density_of(walk.region).onto
        q = singles(onto[:, :-1] @ walk.starts + onto[:, -1:])
        logs = mixture(q)
        median_log_density = float(np.median(logs))
        if median_log_density < best_log_density - _SETBACK * mixture.coordinates.dimension:
            return  # the condensed density led the chains astray
        yield _Attempt(walk, _disagreement(mixture, condensed, q, logs, center=onto[:, -1]))
        region = walk.region
        best_log_density = max(best_log_density, median_log_density)


def _screened(walk: Metropolis, region: Region) -> Metropolis | None:
    """The walk on the region's density that takes runs of this one as its steps, if it settles."""
    whole = density_of(region)
    runs = walk.thinned().within(max(walk.work, whole.work))
    condensed = cast(Mixture, density_of(walk.region).log_density)
    screened = Screened(whole.log_density, condensed, runs.steps)
    region = _with_density(region, screened, whole.work + runs.work)
    exact = prepare_metropolis(region, most_stride=_SCREENED_STRIDE)
    return exact if exact.settled else None


def _log_density_at(mixture: Mixture, q: Floats) -> float:
    """The mixture at one point. Its kernel takes only whole vectors of chains."""
    return float(mixture(singles(np.tile(q[:, None], CHAINS)))[0])


def _budgets(region: Region, mixture: Mixture) -> Iterator[_Budget]:
    """Those that would pay, with the smallest first."""
    if len(mixture.censored):  # strata of sizes cannot stand in for tails
        return
    m, n = mixture.design.shape
    # Deep inside an edge the density is flat, so those rows need no quadratic of their own.
    edge_rows = _FEW_EDGE_ROWS * (n + 2)
    is_dear = _PAYS * edge_rows < m <= _VERY_LONG and m * (n + _ROW_WORK) > _LEAST_WORK
    if is_dear and _shows_edge(mixture, density_of(region).onto[:, -1]):
        yield _Budget(edge_rows, edge_rows, _STRATA // 4, rounds=_ROUNDS // 2)

    factor = 3 if m > _VERY_LONG else 1
    strata = factor * _STRATA
    edge_rows = factor * _EDGE_ROWS * (n + 2)
    if m > max(_PAYS * (edge_rows + strata // 2 + strata), _ROWS_PER_PARAMETER * n):
        yield _Budget(edge_rows, strata // 2, strata, _ROUNDS)


def _shows_edge(mixture: Mixture, q: Floats) -> bool:
    """By the residuals' kurtosis. Lags or a changing spread would move the edge as they vary."""
    if mixture.coordinates.lags or mixture.coordinates.slopes:
        return False
    squares = mixture.errors(q) ** 2
    return bool(np.mean(squares**2) < _EDGED_KURTOSIS * np.mean(squares) ** 2)


def _with_density(region: Region, log_density: LogDensity, work: int) -> Region:
    return replace(region, body=replace(density_of(region), log_density=log_density, work=work))


def _disagreement(
    mixture: Mixture, condensed: Mixture, q: Singles, logs: Floats, center: Floats
) -> float:
    """The standard deviation, over the draws q, of the error in the condensed log density.

    `logs` is the mixture at q. An error that depends on the law's shape alone barely moves x, since
    a long record fixes that shape tightly. So the error that remains when the other coordinates are
    put at the centre is not counted.
    """
    places = condensed.quadratic.places
    centred = q.copy()
    centred[places] = center[places, None]
    error = logs - condensed(q) - mixture(centred) + condensed(centred)
    return float(error.std())


def _condensed(mixture: Mixture, onto: Floats, budget: _Budget) -> Mixture:
    """Condense the mixture about the centre of the region in which `q = onto @ [p, 1]`."""
    center = onto[:, -1]
    shape = mixture.shape_at(center)
    sizes = _innovation_sizes(mixture, center, shape)
    kept_rows = _rows_to_keep(sizes, shape, budget)

    # Sorting in place, with the kept rows last, spares a copy as long as the record.
    sizes[kept_rows] = np.inf
    sizes.sort()
    other_sizes = sizes[: len(sizes) - len(kept_rows)]

    kept = _mixture_of_rows(mixture, kept_rows, shape)
    places = np.array(mixture.coordinates.acting_on_residuals())
    return replace(
        kept,
        strata=_typical_sizes(other_sizes, budget.strata),
        stratum_rows=len(other_sizes) / budget.strata,
        quadratic=fit_quadratic(lambda q: mixture(q) - kept(q), onto, places),
    )


def _innovation_sizes(mixture: Mixture, q: Floats, shape: Shape) -> Floats:
    """The size of every row's innovation at q. The errors are held as float32, to save memory."""
    errors = mixture.errors(q).clip(-FARTHEST, FARTHEST).astype(np.float32)
    sizes = innovations(errors, shape.partials, mixture.history)
    return np.abs(sizes, out=sizes)


def _rows_to_keep(sizes: Floats, shape: Shape, budget: _Budget) -> Ints:
    """The rows with the largest innovations and, if the edge is sharp, those nearest to it."""
    # The copies free the rest of each partition, which is as long as the record.
    wildest = np.argpartition(sizes, -budget.wild_rows)[-budget.wild_rows :].copy()
    if shape.edge + shape.core.cell <= _SHARP * shape.width:
        return wildest
    from_edge = np.abs(sizes - shape.edge - shape.core.cell)
    nearest = np.argpartition(from_edge, budget.edge_rows)[: budget.edge_rows].copy()
    return np.union1d(wildest, nearest)


def _mixture_of_rows(mixture: Mixture, rows: Ints, shape: Shape) -> Mixture:
    """Some rows as a mixture of independent ones, with the shape's spread and lags taken out.

    Each row is whitened within a window that holds it and the rows that predict it.
    """
    lags = mixture.coordinates.lags
    in_window = np.arange(lags + 1)
    windows = (rows[:, None] - lags + in_window).clip(0).ravel()
    table = np.column_stack([mixture.design[windows], mixture.residual[windows]])
    if mixture.coordinates.slopes:
        table *= np.exp(-mixture.features[windows] @ shape.slopes)[:, None]
    if lags:
        history = np.minimum(mixture.history[windows], np.tile(in_window, len(rows)))
        last_of_each_window = slice(lags, None, lags + 1)
        table = innovations(table, shape.partials, history)[last_of_each_window]
    return Mixture(
        design=table[:, :-1].copy(),
        residual=table[:, -1].copy(),
        core=mixture.core,
        coordinates=mixture.coordinates.without_structure(),
    )


def _typical_sizes(sorted_sizes: Floats, count: int) -> Floats:
    """The root mean square of each of `count` equal strata of the sizes."""
    ends = np.linspace(0, len(sorted_sizes), count + 1).astype(int)
    mean_squares = [
        np.mean(sorted_sizes[first:last].astype(float) ** 2)
        for first, last in itertools.pairwise(ends)
    ]
    return np.sqrt(mean_squares)
