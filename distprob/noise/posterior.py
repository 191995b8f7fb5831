"""The interface of a posterior: all that methods, reports and pictures may ask of a law.

Three coordinates are in use. x holds the model's parameters. The frame's t is x without units,
with orthogonal regressors. A point p of the region is what the sampler draws, and may also hold
the noise's parameters.
"""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from distprob.geometry.frame import Frame
from distprob.geometry.hull import as_polytope
from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Geometry, Region
from distprob.models.equations import Equations
from distprob.models.rows import Rows
from distprob.models.surface.chart import Chart
from distprob.models.surface.tangent import Tangent
from distprob.noise.new_readings import NewNoise, unknowable
from distprob.results.findings import LearntNoise
from distprob.results.notice import Notice
from distprob.results.parts import NoiseScale
from distprob.sampling.compiled import CHAINS, rows_of
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, Singles
from distprob.support.threads import map_on_threads

_PILOT_DRAWS = 64  # from each chain
_MOST_LONG_DRAWS = 1024  # from each chain, in the long pilot
_LEAST_LONG_DRAWS = 128  # however dear they are
_LONG_WORK = 10**9  # the long pilot's budget, as Sampler.work counts: about a tenth of a second
_LEAST_RISK = 0.01  # the long pilot resolves tails down to this
_WILD_WEIGHT = 0.01  # of such rows in a chart: not 0, since a parameter may rest on them alone
_MOST_LOG = 700.0  # exp of more than this overflows


class _TimedPilot(NamedTuple):
    points: Singles
    seconds_per_sample: float


@dataclass
class Posterior(ABC):
    """The law of x given the data. Nothing here depends on the run's seed."""

    equations: Equations
    geometry: Geometry
    size_name: ClassVar[str] = "size"  # what pictures call the unit of `residuals`

    # What every law must give.

    @cached_property
    @abstractmethod
    def sampler(self) -> Sampler:
        """The sampler of the region's points, ready to draw."""

    @abstractmethod
    def distribution(self, values: Floats) -> Floats:
        """The distribution function of one row's noise, in the unit of `residuals`."""

    # What a law may give.

    def objections(self) -> list[Notice]:
        """Warnings that the residuals contradict the law or the model."""
        return []

    def sizes(self, levels: Floats) -> Floats | None:
        """The posterior quantiles of an unknown bound or sigma, or None if there is none."""
        return None

    @property
    def learnt(self) -> LearntNoise | None:
        """What the data showed of the noise, beyond a size."""
        return None

    @cached_property
    def outliers(self) -> np.ndarray:
        """The rows that are more likely outliers than not."""
        return np.zeros(0, dtype=int)

    @property
    def weights(self) -> Floats | None:
        """One over each row's relative spread, if that was learnt."""
        return None

    def in_problem(self, rows: np.ndarray) -> np.ndarray:
        """Rows of these equations as rows of the problem, which has more if some were repeats."""
        return rows

    @property
    def reading_unit(self) -> float | None:
        """What a residual of 1 is in the units of y, if pictures should show those."""
        return None

    @property
    def reach(self) -> float | None:
        """The most that one residual can be, if each row has a bound."""
        return None

    def new_noise(self) -> NewNoise:
        """The noise of new readings. Raises an InputError if the law does not extend to them."""
        raise unknowable()

    def surprises(self, values: Floats, rows: Rows) -> Floats:
        """The part of residuals at other rows that the earlier of those rows do not predict.

        `values` is shaped (rows, any number of series).
        """
        return values

    @property
    def limits_distance(self) -> float:
        """About how many standard errors the limits lie from the fit that ignores them."""
        beyond_limits = -float(self.frame.h.min(initial=0.0))
        return beyond_limits * math.sqrt(len(self.frame.residual))

    def residuals(self, chain: int | None) -> Floats:
        """The noise that one chain's last pilot draw implies; with None, the pilot's median."""
        if chain is None:
            return self._residuals_at(np.median(self.pilot, axis=(0, 2)))
        return self._residuals_at(self.pilot[-1, :, chain])

    def _residuals_at(self, draw: Singles) -> Floats:
        point = draw.astype(float)[None]
        fitted = self.frame.design @ self.in_frame(point)[0]
        return (self.frame.residual - fitted) * self.region.weight(point)

    # What follows from those, for any law.

    @property
    def frame(self) -> Frame:
        return self.geometry.frame

    @property
    def region(self) -> Region:
        """The region in the sampler's own coordinates, in which it is about round."""
        return self.sampler.region

    @property
    def freedom(self) -> float:
        """Moments of x exist below this order. It is finite only if the noise's size is unknown."""
        return self.geometry.freedom

    def in_frame(self, points: Floats) -> Floats:
        """The frame's t for points of the region, one per row."""
        region = self.region
        return region.center + points @ region.linear.T / region.weight(points)[:, None]

    def parameters(self, points: Floats) -> Floats:
        """x for points of the region, one per row."""
        on_plane = self.on_plane(points)
        return on_plane if self.chart is None else self.chart(on_plane)

    def on_plane(self, points: Floats) -> Floats:
        """The x of the equations. Under a curved model that is not yet the model's x."""
        return self.frame.origin + self.in_frame(points) @ self.frame.basis.T

    @cached_property
    def tangent(self) -> Tangent | None:
        """That of a curved model's equations, with this law's weights. Wild rows have no say."""
        equations = self.equations
        tangent = equations.tangent
        if tangent is None:
            return None
        weights = self.weights
        if weights is None:
            weights = tangent.objective.weights[tangent.fitted]
        ordinary = np.ones(len(weights), dtype=bool)
        ordinary[self.outliers] = False
        if equations.censored is not None:
            ordinary &= equations.censored == 0
        return tangent.weighted(weights * np.where(ordinary, 1.0, _WILD_WEIGHT), ordinary)

    @cached_property
    def chart(self) -> Chart | None:
        """The map from the equations' x to a curved model's."""
        if self.tangent is None:
            return None
        return Chart.of(self.tangent.thinned(), self.on_plane(rows_of(self.pilot)))

    @cached_property
    def pilot_parameters(self) -> Floats:
        """x at the pilot's draws, one per row."""
        return self.parameters(rows_of(self.pilot))

    @property
    def least_squares(self) -> Floats:
        """The x of least squares."""
        tangent = self.equations.tangent
        if tangent is None or self.chart is None:
            return self.frame.fit
        if tangent.least_squares is None:
            return self.chart.carrier.nearest(self.frame.fit[None])[0]
        return tangent.least_squares

    @property
    def work(self) -> int:
        """The cost of one draw of x, as `Sampler.work` counts."""
        return self.sampler.work + (0 if self.chart is None else self.chart.work)

    def noise_scale(self, epsilon: float) -> NoiseScale | None:
        """The median of an unknown bound or sigma, with an equal-tailed interval."""
        risk = max(epsilon, _LEAST_RISK)
        sizes = self.sizes(np.array([0.5, risk / 2, 1 - risk / 2]))
        if sizes is None:
            return None
        value, lower, upper = sizes.tolist()
        return NoiseScale(value, lower, upper, 1 - risk)

    @cached_property
    def polytope(self) -> Polytope | None:
        """The consistency set by its facets alone, where they can be listed."""
        body = self.region.consistency_set
        if body is None:
            return None
        return as_polytope(body)

    @property
    def volume_unit(self) -> float:
        """The volume in x of a unit volume of the region."""
        _, log_frame_volume = np.linalg.slogdet(self.frame.basis)
        _, log_region_volume = np.linalg.slogdet(self.region.linear)
        return math.exp(min(log_frame_volume + log_region_volume, _MOST_LOG))

    @property
    def pilot(self) -> Singles:
        """4,096 points: enough to choose starts, bins and sample sizes, but never an answer.

        They are shaped (draws, coordinates, CHAINS).
        """
        return self._timed_pilot.points

    @property
    def seconds_per_sample(self) -> float:
        """The processor time of one draw. It may decide where samples are drawn, never how many."""
        return self._timed_pilot.seconds_per_sample

    @cached_property
    def long_pilot(self) -> Singles:
        """65,536 points, or down to 8,192 if they are dear, for figures with no standard error."""
        affordable = _LONG_WORK // (CHAINS * self.work)
        draws = min(_MOST_LONG_DRAWS, max(_LEAST_LONG_DRAWS, affordable))
        seeds = np.random.SeedSequence(0, spawn_key=(0, 1)).spawn(2)
        halves = map_on_threads(lambda seed: self.sampler.draw(seed, draws // 2), seeds)
        return np.concatenate(halves)

    @cached_property
    def _timed_pilot(self) -> _TimedPilot:
        sampler = self.sampler  # prepared before the clock starts
        seed = np.random.SeedSequence(0, spawn_key=(0, 0))
        began = time.process_time()
        points = sampler.draw(seed, _PILOT_DRAWS)
        seconds = time.process_time() - began
        return _TimedPilot(points, seconds / (_PILOT_DRAWS * CHAINS))
