"""The posterior of any law that can give its log density, sampled by a Metropolis walk."""

import math
from functools import cached_property
from typing import cast

import numpy as np
from scipy.linalg import block_diag

from distprob.geometry.frame import Frame
from distprob.geometry.polytope import Polytope
from distprob.geometry.refusals import check_answerable, contradiction
from distprob.geometry.region import Geometry, Region
from distprob.noise.posterior import Posterior
from distprob.sampling.metropolis import prepare_metropolis
from distprob.sampling.sampler import Sampler
from distprob.sampling.walkers import Density, LogDensity
from distprob.support.arrays import Floats

_ROW_WORK = 25  # a row's density beside its residual, as Sampler.work counts
_WIDENINGS = 20  # each quadruples the box that is searched for a start within the limits


class Walked(Posterior):
    """A posterior that the Metropolis walk samples. Its geometry must come from `on_density`."""

    @cached_property
    def sampler(self) -> Sampler:
        return prepare_metropolis(self.geometry.region)


def on_density(
    frame: Frame,
    log_density: LogDensity,
    start: Floats | None = None,
    axes: Floats | None = None,
    ranges: tuple[Floats, Floats] | None = None,
    freedom: float = math.inf,
) -> Geometry:
    """The geometry of a density of q, which is the frame's t followed by any noise parameters.

    Args:
        frame: The problem without units, with the limits on x.
        log_density: Takes q shaped (coordinates, chains), and gives a value for each chain.
        start: A likely q. The default is the least-squares fit, with no noise parameters.
        axes: A matrix whose columns are about one standard deviation of q long. The default is
            least squares' standard errors.
        ranges: The least and the greatest values of the noise parameters.
        freedom: Moments of x must exist below this order.
    """
    check_answerable(frame, known=True)
    m, n = frame.design.shape
    if start is None:
        start = np.zeros(n)
    dimension = len(start)
    if axes is None:
        axes = np.eye(dimension) / math.sqrt(m)

    limits = Polytope(np.pad(frame.G, ((0, 0), (0, dimension - n))), frame.h)
    walls = limits
    if ranges is not None:
        walls = _with_ranges(limits, *ranges)
    body = Density(log_density, np.eye(dimension, dimension + 1), walls, m * (n + _ROW_WORK))
    chart = np.eye(dimension + 1)[[*range(n), dimension]]  # picks [t, 1] out of [q, 1]
    region = Region(body, chart).moved(start, axes)

    limits = limits.moved(start, axes)
    if np.any(limits.h < 1):  # a limit is near the start, or excludes it
        region = region.moved(*_room_within(limits, n))
    return Geometry(frame, region, freedom=freedom)


def density_of(region: Region) -> Density:
    """The body of a region that `on_density` made. Its `onto` takes the region's points to q."""
    return cast(Density, region.body)


def _with_ranges(limits: Polytope, lows: Floats, highs: Floats) -> Polytope:
    """The limits, with the last coordinates also held between `lows` and `highs`."""
    picks = np.eye(limits.dimension)[limits.dimension - len(lows) :]
    return Polytope(np.vstack([limits.G, -picks, picks]), np.concatenate([limits.h, -lows, highs]))


def _room_within(limits: Polytope, n: int) -> tuple[Floats, Floats]:
    """A centre and axes that fit inside the limits, as near to 0 as those allow.

    Only the first n coordinates are limited. The noise parameters keep their centre and axes.
    """
    on_model = Polytope(limits.G[:, :n], limits.h)
    noise_count = limits.dimension - n
    sides = np.vstack([np.eye(n), -np.eye(n)])
    for half_width in 4.0 ** np.arange(_WIDENINGS):
        # The part of a box about 0 that is within the limits, in units of the box's half width.
        in_box = Polytope(
            np.vstack([on_model.G, sides]), np.append(on_model.h / half_width, np.ones(2 * n))
        )
        _, radius = in_box.inscribed_ball()
        if radius > 0:
            width = 2 * half_width
            center, axes = on_model.room_near_origin(width)
            return np.pad(center, (0, noise_count)), block_diag(axes / width, np.eye(noise_count))
    raise contradiction()
