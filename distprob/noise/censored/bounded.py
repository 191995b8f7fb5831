"""Censored rows under a bound on each row.

A censored row asks only that its margin be at least -1, so the consistency set is still a polytope,
and the worst case is exact. But x is no longer uniform on that set. The chance that uniform noise
carries a reading past its limit is `(1 + margin) / 2`, up to 1, and that is the row's likelihood.
Without it the truth would lie at the very edge of the set, and outside the ball.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, cast

import numpy as np

from distprob.geometry.consistency import cone_chart, cone_frame, within_bound
from distprob.geometry.frame import Frame
from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Geometry, Region, affine
from distprob.models.equations import Equations
from distprob.noise.arguments import Size
from distprob.noise.censored.fit import censored_frame, margin_rows
from distprob.noise.censored.posterior import Censored
from distprob.noise.checks.bound import diagnose_shape, is_half_a_step
from distprob.noise.checks.residuals import Finding
from distprob.noise.new_readings import NewNoise, WithinBound
from distprob.results.notice import Notice
from distprob.sampling.censored_sums import log_chances
from distprob.sampling.compiled import singles
from distprob.sampling.metropolis import prepare_metropolis
from distprob.sampling.polytopes import walk_polytope
from distprob.sampling.sampler import Sampler
from distprob.sampling.walkers import Density
from distprob.support.arrays import TINY, Floats, Singles

_DEVIATION = 1 / math.sqrt(3)  # of uniform noise within a bound of 1
_CENTRINGS = 3  # each finds the rows whose likelihood is below 1, and a centre that allows for them
_LOG_WORK = 10  # a row's logarithm beside its margin, as Sampler.work counts


def bounded_posterior(
    equations: Equations, whiten: Callable[[Floats], Floats], bound: Size
) -> "_CensoredUniform":
    """The posterior under a flat prior on x, and the prior 1 / bound if that is unknown."""
    if bound is None:
        frame, unit = censored_frame(equations, whiten, None)
        geometry = _unknown_bound(frame, unit)
    else:
        frame, _ = censored_frame(equations, whiten, _DEVIATION, bounded=True)
        geometry = _known_bound(within_bound(equations, frame, math.inf, bound))
    return _CensoredUniform(equations, geometry, bound)


def _known_bound(geometry: Geometry) -> Geometry:
    """Weigh the consistency set by the censored rows. Those certain all over it drop out."""
    region = geometry.region
    walls = cast(Polytope, region.body)
    margins = margin_rows(geometry.frame) @ region.chart
    lower, upper = walls.box()
    slopes = margins[:, :-1]
    least_margins = margins[:, -1] + np.minimum(slopes * lower, slopes * upper).sum(axis=1)
    margins = margins[least_margins < 1]
    if not len(margins):
        return geometry
    region = _weighted(walls, margins, region.chart, np.zeros(walls.dimension), power=0)
    return replace(geometry, region=replace(region, support=cast(Density, region.body).prior))


def _unknown_bound(frame: Frame, unit: float) -> Geometry:
    """The joint posterior of t and the bound, in the coordinates of `cone_frame`.

    With k ordinary rows, its density is `u ** (k - n - 1)` times the censored rows' likelihood.
    """
    n = frame.design.shape[1]
    ordinary = frame.censored == 0
    freedom = int(np.sum(ordinary)) - n
    cone = cone_frame(frame)
    margins = margin_rows(cone)
    design = cone.design[ordinary]
    residual = cone.residual[ordinary]
    walls = Polytope(
        G=np.vstack([design, -design, -margins[:, :-1], cone.G]),
        h=np.concatenate([1 + residual, 1 - residual, 1 + margins[:, -1], cone.h]),
    ).without_repeats()
    interior, _ = walls.inscribed_ball()
    region = _weighted(walls, margins, cone_chart(n, 1.0), interior, power=freedom - 1)
    return Geometry(frame, region, unit=unit, freedom=freedom)


def _weighted(
    walls: Polytope, margins: Floats, chart: Floats, interior: Floats, power: int
) -> Region:
    """The density `u ** power * prod((1 + margin) / 2)` within the walls, roughly standardised.

    Each factor is the slack of an inequality. So the analytic centre of those and of the walls is
    toward the mode, which may lie in a far corner of the set.
    """
    weight = chart[-1]
    center = interior
    for _ in range(_CENTRINGS):
        uncertain = margins[margins @ np.append(center, 1.0) < 1]
        barrier = Polytope(
            G=np.vstack([walls.G, -uncertain[:, :-1], np.tile(-weight[:-1], (power, 1))]),
            h=np.concatenate([walls.h, 1 + uncertain[:, -1], np.full(power, weight[-1])]),
        )
        center, axes = barrier.dikin(center)

    moved = affine(center, axes)
    log_density = _LogDensity(singles(margins @ moved), weight @ moved, power)
    d = walls.dimension
    work = len(margins) * (d + _LOG_WORK) + len(walls.h) * d
    body = Density(log_density, np.eye(d, d + 1), walls.moved(center, axes), work)
    return Region(body, chart @ moved)


@dataclass(frozen=True)
class _LogDensity:
    """The log of the density in `_weighted`. At a point p, u is `weight @ [p, 1]`."""

    margins: Singles
    weight: Floats
    power: int

    def __call__(self, points: Singles) -> Floats:
        total = log_chances(self.margins, points, normal=False)
        if self.power:
            u = self.weight[0] * points[0].astype(float) + self.weight[-1]
            total += self.power * np.log(np.maximum(u, TINY))
        return total


@dataclass
class _CensoredUniform(Censored):
    """The posterior of `bounded_posterior`."""

    size_name: ClassVar = "bound"

    @cached_property
    def sampler(self) -> Sampler:
        region = self.geometry.region
        if region.is_consistency_set:
            return walk_polytope(region)
        return prepare_metropolis(region)

    @property
    def reach(self) -> float:
        return 1.0

    def distribution(self, values: Floats) -> Floats:
        return (1 + values.clip(-1, 1)) / 2

    def draw_above(self, floors: Floats, rng: np.random.Generator) -> Floats:
        return rng.uniform(floors.clip(-1, 1), 1.0)

    def new_noise(self) -> NewNoise:
        if isinstance(self.size, np.ndarray):
            return super().new_noise()
        return WithinBound(self.region, self.size or self.geometry.unit)

    def objections(self) -> list[Notice]:
        readings = self.equations.readings[self.equations.censored == 0]
        if isinstance(self.size, float) and is_half_a_step(self.size, readings):
            return []  # rounding explains any residuals within the bound, even in a pattern
        return super().objections()

    def diagnose(self, values: Floats, levels: Floats) -> Finding:
        return diagnose_shape(values, levels)
