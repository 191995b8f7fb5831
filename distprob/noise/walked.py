"""The posterior of any law that can give its log density."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from distprob.geometry.frame import Frame
from distprob.geometry.polytope import Polytope
from distprob.geometry.refusals import check_answerable, contradiction
from distprob.geometry.region import Geometry, Region
from distprob.noise.posterior import Posterior
from distprob.sampling.density import Density, LogDensity
from distprob.sampling.metropolis import prepare_metropolis
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats

_ROW_WORK = 25  # a row's density costs about this many slack updates, beside its residual
_WIDENINGS = 20  # each quadruples the reach, in search of a start within the limits


class Walked(Posterior):
    """Sampled by the Metropolis walk. Its geometry is that of `on_density`."""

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
    """The geometry of a density of q: the frame's t, and then any parameters of the noise.

    `start` is a likely q, and the columns of `axes` are about a standard deviation long. The
    default is least squares and its errors. `ranges` are the least and greatest values of the
    noise's parameters. Moments of x must exist below the order `freedom`.
    """
    check_answerable(frame, known=True)
    m, n = frame.design.shape
    start = np.zeros(n) if start is None else start
    d = len(start)
    prior = Polytope(np.pad(frame.G, ((0, 0), (0, d - n))), frame.h)
    walls, own = prior, np.eye(d)[n:]
    if ranges is not None:
        walls = Polytope(
            np.vstack([prior.G, -own, own]), np.concatenate([prior.h, -ranges[0], ranges[1]])
        )
    body = Density(log_density, np.eye(d, d + 1), walls, m * (n + _ROW_WORK))
    region = Region(body, np.eye(d + 1)[[*range(n), d]])
    axes = np.eye(d) / math.sqrt(m) if axes is None else axes
    region, prior = region.moved(start, axes), prior.moved(start, axes)
    if np.any(prior.h < 1):  # a limit is near the start, or excludes it
        region = region.moved(*_within(prior, n))
    return Geometry(frame, region, freedom=freedom)


def _within(prior: Polytope, n: int) -> tuple[Floats, Floats]:
    """A centre and axes that fit inside the limits near 0. The noise's parameters keep theirs."""
    limits, sides = Polytope(prior.G[:, :n], prior.h), np.vstack([np.eye(n), -np.eye(n)])
    for half in 4.0 ** np.arange(_WIDENINGS):
        near = Polytope(np.vstack([limits.G, sides]), np.append(limits.h / half, np.ones(2 * n)))
        if near.inscribed_ball()[1] > 0:
            center, axes = limits.room_near_origin(2 * half)
            others = prior.dimension - n
            return np.pad(center, (0, others)), block_diag(axes / (2 * half), np.eye(others))
    raise contradiction()
