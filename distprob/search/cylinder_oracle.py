"""The paper's Algorithm 1: draw in a bounded cylinder, and count what is consistent with the data.

The points x whose image `S x` lies in a ball form a cylinder, which is endless along the null space
of S. Cut to the range of the consistency set in those directions, it has a known volume. That
volume times the share of uniform draws that are consistent estimates the set's volume within it.
"""

import math
import time
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distprob.errors import MethodError
from distprob.geometry.hull import row_space
from distprob.geometry.volume import ball_volume
from distprob.sampling.compiled import CHAINS
from distprob.sampling.cylinder import Cylinders
from distprob.search.job import Job
from distprob.search.tally import Tally
from distprob.shards.blocks import DRAWS, Purpose
from distprob.shards.pool import Pool
from distprob.support.arrays import Floats, Ints

MOST_DRAWS = 1_000_000_000  # unless `samples` says otherwise; about a minute's work
LEAST_ACCEPTED = 200  # this many accepted draws give a volume to 7%
_TRIAL_DRAWS = 2**18  # about a hundredth of a second's work
_TRIAL_GROWTH = 4  # a trial that accepts too few draws is made this many times as long
_UNSEEN = 3  # the rule of three: when none is accepted, up to this many were still to be expected
# Redundant rows are removed up to this dimension. Beyond it the method fails anyway, and should
# fail quickly.
_MOST_PRUNED_DIMENSION = 12


@dataclass(frozen=True)
class Shapes:
    """Cylinders `offset + axes @ (a point of the unit cylinder)`, and their volumes.

    The first `round_axes` coordinates of the unit cylinder fill the unit ball, and the others a
    cube. `offsets` is shaped (cylinders, n), and `axes` (cylinders, n, n).
    """

    round_axes: int
    offsets: Floats
    axes: Floats
    volumes: Floats


class _Bounds(NamedTuple):
    """The box that bounds the set along some orthonormal directions."""

    middle: Floats
    half_sides: Floats  # one column for each direction
    volume: float  # in as many dimensions as there are directions


class _UnitCylinder(NamedTuple):
    """The bounded cylinder of the ball of radius 1 about 0, from which all the others follow."""

    inverse: Floats  # the right inverse of S that maps into its row space
    null_bounds: _Bounds  # the set's bounds along the null space of S
    volume: float


class Cylinder:
    """Builds the bounded cylinders of one job, and the pool that draws in them."""

    def __init__(self, job: Job) -> None:
        body = job.posterior.region.consistency_set
        assert body is not None
        self.job = job
        self._body = body

        # Fewer rows make every test cheaper, and where this method can work the LPs are quick.
        half_spaces = body.half_spaces
        if half_spaces and body.dimension <= _MOST_PRUNED_DIMENSION:
            self.source = Cylinders.of(half_spaces.facets(), job.quantity.order)
        else:
            self.source = Cylinders.of(body, job.quantity.order)

    def around(self, centers: Floats, radii: Floats) -> Shapes:
        """Return the bounded cylinder of each ball. One centre may serve all the radii."""
        unit = self._unit_cylinder
        components = self.job.components
        centers = np.broadcast_to(centers, (len(radii), components))
        null_axes = unit.null_bounds.half_sides
        axes = [np.column_stack([radius * unit.inverse, null_axes]) for radius in radii]
        return Shapes(
            round_axes=components,
            offsets=centers @ unit.inverse.T + unit.null_bounds.middle,
            axes=np.array(axes),
            volumes=unit.volume * radii**components,
        )

    @cached_property
    def box(self) -> Shapes:
        """A box around the whole set."""
        bounds = self._bounds(np.eye(self._body.dimension))
        return Shapes(
            round_axes=0,
            offsets=bounds.middle[None],
            axes=bounds.half_sides[None],
            volumes=np.array([bounds.volume]),
        )

    def pool(self) -> AbstractContextManager[Pool]:
        """Open the shards that draw in cylinders."""
        return self.job.pool(self.source, self._seconds_per_draw())

    def _seconds_per_draw(self) -> float:
        """Time one block of draws, for the automatic choice of workers."""
        count = self.source.counter(self.box.offsets[0], self.box.axes[0])
        counts = np.zeros((1, CHAINS), dtype=np.int64)
        round_axes = min(self.job.components, self.source.dimension)
        for _ in range(2):  # Only the second pass is timed, since the first may load the kernel.
            began = time.thread_time()
            points = self.source.draw(np.random.SeedSequence(0), DRAWS, round_axes)
            count(points, counts)
        return (time.thread_time() - began) / (DRAWS * CHAINS)

    @cached_property
    def _unit_cylinder(self) -> _UnitCylinder:
        """The cylinder from the paper's regularisation of the operator S.

        The orthogonal matrix `T = [T1, T2]` spans the rows of S and then its null space. So
        `S T = [S T1, 0]`, where `S T1` is square and invertible.
        """
        S = self.job.quantity.matrix
        components = self.job.components
        if len(row_space(S)) < components:
            raise MethodError(
                "The cylinder method needs an operator with independent rows. Use method spsa."
            )

        T, _ = np.linalg.qr(S.T, mode="complete")
        T1 = T[:, :components]
        T2 = T[:, components:]
        regularised = S @ T1
        null_bounds = self._bounds(T2.T)
        unit_ball_volume = ball_volume(components, self.job.quantity.order)
        cross_section = unit_ball_volume / abs(np.linalg.det(regularised))
        return _UnitCylinder(
            inverse=T1 @ np.linalg.inv(regularised),
            null_bounds=null_bounds,
            volume=cross_section * null_bounds.volume,
        )

    def _bounds(self, directions: Floats) -> _Bounds:
        """Return the set's bounds along the rows of `directions`."""
        high = (self._body.extremes(directions) * directions).sum(axis=1)
        low = (self._body.extremes(-directions) * directions).sum(axis=1)
        return _Bounds(
            middle=(high + low) / 2 @ directions,
            half_sides=directions.T * (high - low) / 2,
            volume=math.prod(high - low),
        )


class VolumeTally(Tally):
    """Running estimates of the set's volume within some cylinders, on common draws.

    If `balls` is given, as rows of a centre and then a radius, `shapes` must be the box around the
    set. The estimates are then of the whole set, and of its part outside each ball.
    """

    def __init__(
        self,
        job: Job,
        pool: Pool,
        shapes: Shapes,
        purpose: Purpose,
        draws: float | None = None,
        balls: Floats | None = None,
    ) -> None:
        self.job = job
        self.shapes = shapes
        first_draws = draws or min(_TRIAL_DRAWS, self._allowed_draws)
        blocks = job.blocks(purpose, first_draws)
        if balls is None:
            keep_draws = False
            arguments = (shapes.round_axes, shapes.offsets, shapes.axes, keep_draws)
            super().__init__(pool, "accepted", arguments, blocks)
        else:
            box = np.column_stack([shapes.axes[0], shapes.offsets[0]])
            super().__init__(pool, "escaped", (box, balls, job.quantity.matrix), blocks)

    @property
    def accepted(self) -> Ints:
        """The number of accepted draws behind each estimate."""
        return self.counts[0].sum(axis=1)

    @property
    def values(self) -> Floats:
        """The estimated volumes."""
        return self.accepted / self.samples * self.shapes.volumes

    @property
    def errors(self) -> Floats:
        """The volumes' standard errors. Even a count of 0 is uncertain by one draw."""
        one_draw = 1 / self.samples
        return np.maximum(self.stderr(self.counts[0]), one_draw) * self.shapes.volumes

    def draw_until(self, draws: float) -> "VolumeTally":
        """Draw until there are that many draws in all, and return this object."""
        if draws > self.samples:
            self.extend(draws - self.samples)
        return self

    def require(self, needed: float) -> "VolumeTally":
        """Refuse unless the draws allowed can yield `needed` accepted ones in every cylinder.

        It draws only until the rate of acceptance is known well enough, and returns this object.
        """
        allowed = self._allowed_draws
        fewest = int(self.accepted.min())
        while fewest < min(needed, LEAST_ACCEPTED):
            hopeful_yield = (fewest + _UNSEEN) / self.samples * allowed
            if self.samples >= allowed or hopeful_yield < needed:
                break
            self.draw_until(min(_TRIAL_GROWTH * self.samples, allowed))
            fewest = int(self.accepted.min())

        expected_yield = fewest / self.samples * max(allowed, self.samples)
        if expected_yield < needed:
            raise MethodError(
                f"Too few draws are accepted: {fewest:,} of {self.samples:,} were consistent with "
                f"the data, and an answer needs {needed:,.0f} out of at most {allowed:,}. Use "
                "method spsa, which draws in the set itself, or allow more samples."
            )
        return self

    @property
    def _allowed_draws(self) -> int:
        return self.job.options.samples or MOST_DRAWS
