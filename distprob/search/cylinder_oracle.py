"""Algorithm 1: draw in the bounded cylinder, and count what is consistent with the data."""

import math
import time
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distprob.errors import MethodError
from distprob.geometry.hull import row_space
from distprob.geometry.volume import ball_volume
from distprob.sampling.compiled import CHAINS
from distprob.sampling.cylinder import Cylinders
from distprob.search.job import Job
from distprob.search.tally import Tally
from distprob.shards.pool import Pool
from distprob.shards.shard import DRAWS, Purpose
from distprob.support.arrays import Floats, Ints

MOST_DRAWS = 1_000_000_000  # unless `samples` says otherwise: about a minute's work
LEAST_ACCEPTED = 200  # these tell a volume to 7%
_TRIAL_DRAWS = 2**18  # a hundredth of a second's worth
_UNSEEN = 3  # with none accepted, up to this many were still to be expected
_QUICK_FACETS = 12  # in more dimensions the method fails anyway, so it should fail quickly


@dataclass(frozen=True)
class Shapes:
    """Cylinders `offset + axes @ (a point of the unit cylinder)`, and their volumes."""

    round_axes: int
    offsets: Floats
    axes: Floats
    volumes: Floats


class Cylinder:
    """The regularised operator and the bounds on the other coordinates."""

    def __init__(self, job: Job) -> None:
        body = job.posterior.region.consistency_set
        assert body is not None
        self.job, self._body = job, body
        # Few rows make every test cheaper, and where this method can work the LPs are quick.
        faces = body.half_spaces
        lean = faces.facets() if faces and body.dimension <= _QUICK_FACETS else body
        self.source = Cylinders.of(lean, job.quantity.order)

    def around(self, centers: Floats, radii: Floats) -> Shapes:
        """The bounded cylinder of each ball."""
        inverse, middle, sides, unit = self._regularised
        centers = np.broadcast_to(centers, (len(radii), self.job.size))
        axes = np.array([np.column_stack([radius * inverse, sides]) for radius in radii])
        return Shapes(
            self.job.size, centers @ inverse.T + middle, axes, unit * radii**self.job.size
        )

    @cached_property
    def _regularised(self) -> tuple[Floats, Floats, Floats, float]:
        matrix, s = self.job.quantity.matrix, self.job.size
        if len(row_space(matrix)) < s:
            raise MethodError(
                "The cylinder method needs an operator with independent rows. Use method spsa."
            )
        # T = [T1, T2] spans the operator's rows and its null space, so S T = [S T1, 0].
        T = np.linalg.qr(matrix.T, mode="complete")[0]
        regular = matrix @ T[:, :s]
        middle, sides, across = self._bounds(T[:, s:].T)
        unit = ball_volume(s, self.job.quantity.order) / abs(np.linalg.det(regular)) * across
        return T[:, :s] @ np.linalg.inv(regular), middle, sides, unit

    @cached_property
    def box(self) -> Shapes:
        """A box around the whole set."""
        middle, sides, size = self._bounds(np.eye(self._body.dimension))
        return Shapes(0, middle[None], sides[None], np.array([size]))

    def pool(self) -> AbstractContextManager[Pool]:
        """Shards of cylinder draws, timed on one block for the automatic choice of workers."""
        box, counts = self.box, np.zeros((1, CHAINS), dtype=np.int64)
        count = self.source.counter(box.offsets[0], box.axes[0])
        for _ in range(2):  # the first pass may load the kernel
            began = time.thread_time()
            points = self.source.draw(
                np.random.SeedSequence(0), DRAWS, min(self.job.size, self.source.dimension)
            )
            count(points, counts)
        return self.job.pool(self.source, (time.thread_time() - began) / (DRAWS * CHAINS))

    def _bounds(self, directions: Floats) -> tuple[Floats, Floats, float]:
        high = (self._body.extremes(directions) * directions).sum(axis=1)
        low = (self._body.extremes(-directions) * directions).sum(axis=1)
        return (high + low) / 2 @ directions, directions.T * (high - low) / 2, math.prod(high - low)


class Measure(Tally):
    """Running estimates of the set's volume within some cylinders, on common draws.

    With `balls`, as rows of a centre and a radius, the one shape is the box. The estimates are
    then of the whole set, and of its part outside each ball.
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
        self.job, self.shapes = job, shapes
        first = draws or min(_TRIAL_DRAWS, job.options.samples or MOST_DRAWS)
        blocks = job.blocks(purpose, first)
        if balls is None:
            arguments = shapes.round_axes, shapes.offsets, shapes.axes, False
            super().__init__(pool, "accepted", arguments, blocks)
        else:
            box = np.column_stack([shapes.axes[0], shapes.offsets[0]])
            super().__init__(pool, "escaped", (box, balls, job.quantity.matrix), blocks)

    def reach(self, draws: float) -> "Measure":
        """Draw until there are that many in all."""
        if draws > self.samples:
            self.extend(draws - self.samples)
        return self

    @property
    def accepted(self) -> Ints:
        return self.counts[0].sum(axis=1)

    @property
    def values(self) -> Floats:
        return self.accepted / self.samples * self.shapes.volumes

    @property
    def errors(self) -> Floats:
        unseen = 1 / self.samples  # none seen is not none
        return np.maximum(self.stderr(self.counts[0]), unseen) * self.shapes.volumes

    def require(self, needed: float) -> "Measure":
        """Refuse unless the draws allowed can yield that many accepted ones in every cylinder."""
        allowed = self.job.options.samples or MOST_DRAWS
        while (seen := int(self.accepted.min())) < min(needed, LEAST_ACCEPTED):
            if self.samples >= allowed or (seen + _UNSEEN) / self.samples * allowed < needed:
                break
            self.reach(min(4 * self.samples, allowed))
        if seen / self.samples * max(allowed, self.samples) < needed:
            raise MethodError(
                f"Too few draws are accepted: {seen:,} of {self.samples:,} were consistent with "
                f"the data, and an answer needs {needed:,.0f} out of at most {allowed:,}. Use "
                "method spsa, which draws in the set itself, or allow more samples."
            )
        return self
