"""A long record's mixture likelihood from a few thousand rows, checked against all of them.

Rows at the noise's edge and the wildest ones are kept. The others bear on the noise's parameters
only through the sizes of their residuals, for which evenly spaced strata stand; and on the rest of
q through a quadratic, since in a long record the posterior is narrow beside the noise.
"""

import itertools
from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from distprob.geometry.region import Region
from distprob.noise.learning.correlation import innovations
from distprob.noise.learning.mixture import FARTHEST, Mixture
from distprob.sampling.compiled import CHAINS, singles
from distprob.sampling.density import Density
from distprob.sampling.metropolis import Metropolis, prepare_metropolis
from distprob.support.arrays import Floats, Singles

_EDGE_ROWS = 60  # for each parameter and two more; a few times what shapes a sharp posterior
_EDGED = 6.0  # t from which an edge is narrow enough to need its own rows
_STRATA = 128  # and half as many of the wildest rows
_LONG = 20_000  # rows from which three times as many of all these are taken
_PAYS = 2.5  # times the rows kept, for a record to be worth condensing
_ROWS_PER_PARAMETER = 300  # with fewer the log-likelihood is not quadratic enough
_STEP = 1.5  # standard deviations at which the quadratic is fitted
_REACH = 10.0  # of those steps: the farthest that the quadratic may pull in one round
_SETBACK = 20.0  # in the whole log density, for each coordinate: a round that loses more is dropped
_ROUNDS = 8
_AGREES = 0.1  # the deviation of the error in the log density: it moves a risk by under 0.003


@dataclass(frozen=True)
class Condensed:
    """A log density of the same q as the mixture's."""

    kept: Mixture
    strata: Mixture
    prior: Mixture  # which both of those include
    smooth: np.ndarray  # the coordinates of t, the slope and the lags
    middle: Floats
    gradient: Floats
    curvature: Floats
    by_lanes: ClassVar = True

    def __call__(self, q: Singles) -> Floats:
        own, offset = q[self.kept.design.shape[1] :], q[self.smooth] - self.middle[:, None]
        pull = self.gradient[:, None] - np.einsum("ij,jc->ic", self.curvature, offset) / 2
        return self.kept(q) + self.strata(own) - self.prior(own) + (pull * offset).sum(axis=0)


def condensed_walk(region: Region, mixture: Mixture) -> Metropolis:
    """The walk on the condensed density if that agrees with the whole, and else on the whole."""
    (m, n), whole = mixture.design.shape, cast(Density, region.body)
    edge_rows, strata = (
        count * (3 if m > _LONG else 1) for count in (_EDGE_ROWS * (n + 2), _STRATA)
    )
    pays = m > max(_PAYS * (edge_rows + 1.5 * strata), _ROWS_PER_PARAMETER * n)
    best = mixture(singles(np.tile(whole.onto[:, -1:], CHAINS)))[0] if pays else 0.0
    for _ in range(_ROUNDS if pays else 0):
        body = cast(Density, region.body)
        short = _condense(mixture, body.onto, edge_rows, strata)
        work = whole.work * (len(short.kept.residual) + strata) // m
        walk = prepare_metropolis(replace(region, body=replace(body, log_density=short, work=work)))
        onto = cast(Density, walk.region.body).onto
        q = singles(onto[:, :-1] @ walk.starts + onto[:, -1:])
        centred = q.copy()  # an error that depends on the noise's parameters alone does not move x
        centred[short.smooth] = onto[short.smooth, -1:]
        logs = mixture(q)
        if (level := float(np.median(logs))) < best - _SETBACK * len(q):
            break  # the short density led the chains astray
        region, best = walk.region, max(best, level)
        error = logs - short(q) - mixture(centred) + short(centred)
        if error.std() < _AGREES:
            return walk
    body = replace(cast(Density, region.body), log_density=mixture, work=whole.work)
    return prepare_metropolis(replace(region, body=body))


def _condense(mixture: Mixture, onto: Floats, edge_rows: int, count: int) -> Condensed:
    """About the centre of the region whose chart to q is `onto`."""
    (m, n), center = mixture.design.shape, onto[:, -1]
    shape, lags = mixture.parameters(center), mixture.lags
    sizes = innovations(
        mixture.errors(center).clip(-FARTHEST, FARTHEST).astype(np.float32),
        shape.partials,
        mixture.history,
    )
    sizes = np.abs(sizes, out=sizes)
    rows = np.argpartition(sizes, -count // 2)[-count // 2 :].copy()
    if shape.edge + shape.core.cell > _EDGED * shape.width:
        near = np.argpartition(np.abs(sizes - shape.edge - shape.core.cell), edge_rows)[
            :edge_rows
        ].copy()
        rows = np.union1d(rows, near)
    sizes[rows] = np.inf
    sizes.sort()
    ends = np.linspace(0, m - len(rows), count + 1).astype(int)
    strata = np.array(
        [np.sqrt(np.mean(sizes[a:b].astype(float) ** 2)) for a, b in itertools.pairwise(ends)]
    )

    # Each kept row as its innovation at the centre, from a window of the rows before it.
    back = np.arange(lags + 1)
    windows = (rows[:, None] - back[::-1]).clip(0).ravel()
    table = np.column_stack([mixture.design[windows], mixture.residual[windows]])
    if len(mixture.feature):
        table *= np.exp(-shape.slope * mixture.feature[windows])[:, None]
    if lags:
        history = np.minimum(mixture.history[windows], np.tile(back, len(rows)))
        table = innovations(table, shape.partials, history)[lags :: lags + 1]
    plain = replace(
        mixture, feature=mixture.feature[:0].copy(), history=mixture.history[:0].copy(), lags=0
    )
    kept = replace(plain, design=table[:, :n].copy(), residual=table[:, n].copy())
    heavy = plain.core._replace(power=plain.core.power * (m - len(rows)) / count)
    others = replace(plain, design=np.zeros((count, 0)), residual=strata, core=heavy)
    prior = replace(plain, design=np.zeros((0, 0)), residual=np.zeros(0))
    extra = lags + bool(len(mixture.feature))
    smooth = np.r_[:n, len(center) - extra : len(center)]
    return Condensed(
        kept, others, prior, smooth, center[smooth], *_quadratic(mixture, kept, onto, smooth)
    )


def _quadratic(
    whole: Mixture, kept: Mixture, onto: Floats, smooth: np.ndarray
) -> tuple[Floats, Floats]:
    """The gradient and the curvature of what the kept rows leave out, by differences."""
    k, part = len(smooth), onto[smooth, :-1]
    axes = _STEP * np.linalg.qr(part.T)[1].T
    first, second = np.triu_indices(k, 1)
    steps = np.column_stack([np.zeros(k), axes, -axes, axes[:, first] + axes[:, second]])
    values = []
    for start in range(0, steps.shape[1], CHAINS):
        q, batch = np.tile(onto[:, -1:], CHAINS), steps[:, start : start + CHAINS]
        q[smooth, : batch.shape[1]] += batch
        values.append(whole(singles(q)) - kept(singles(q)))
    drop = values[0][0] - np.concatenate(values)[1 : steps.shape[1]]
    up, down, both = drop[:k], drop[k : 2 * k], drop[2 * k :]
    curvature = np.diag(up + down)
    curvature[first, second] = curvature[second, first] = both - up[first] - up[second]
    strength, directions = np.linalg.eigh(curvature)
    inverse = np.linalg.inv(axes)
    turned = directions.T @ inverse
    strength = np.maximum(strength, np.abs((down - up) / 2 @ directions) / _REACH)
    return (down - up) / 2 @ inverse, turned.T @ (strength[:, None] * turned)
