"""z = S x: the target that has closed forms and a worst case."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from distprob.geometry.frame import Frame
from distprob.geometry.hull import row_space
from distprob.geometry.lp import Program, Unbounded
from distprob.noise.posterior import Posterior
from distprob.sampling.compiled import rows_of
from distprob.support.arrays import Floats, lp_norm
from distprob.targets.quantity import CONSTANT, Quantity

_FAR = 1e9  # a limit this many spreads away never meets a ball
_SPANNED = 1e-9  # a row this near the constraints' span is in it, but for rounding
_IQR_OF_NORMAL = 1.349
_STEADY_VARIANCE = 4  # a sample's variance settles only where fourth moments exist


@dataclass(frozen=True)
class Linear:
    """Parameters, combinations of them, or the noise-free output at new rows."""

    names: tuple[str, ...]
    matrix: Floats
    kind: str = "parameters"
    linear: ClassVar = True

    def at(self, x: Floats) -> Floats:
        return self.matrix @ x

    def quantity(self, posterior: Posterior, order: float, scaled: bool) -> Quantity:
        frame, region, S = posterior.frame, posterior.region, self.matrix
        matrix = S @ frame.basis @ region.linear
        offset = S @ frame.origin + S @ frame.basis @ region.center
        scale = _deviations(posterior, matrix) if scaled else np.ones(len(S))
        matrix = matrix / scale[:, None]
        unit = float(lp_norm(matrix, 2).max() / region.chart[-1, -1])
        limits = np.repeat([[-np.inf], [np.inf]], len(S), axis=1)
        if len(frame.h) and not region.bounded:
            ends = _limits(frame, S @ frame.basis) - S @ frame.basis @ region.center
            ends /= scale * unit
            limits = np.where(np.abs(ends) < _FAR, ends, limits)
        return Quantity(posterior, self.names, order, offset, scale, unit, matrix / unit, limits)


def _limits(frame: Frame, rows: Floats) -> Floats:
    """The least and greatest of `rows @ t` under the prior alone."""
    ends, held = np.repeat([[-np.inf], [np.inf]], len(rows), axis=1), row_space(frame.G)
    program = Program(frame.G, frame.h)
    free = lp_norm(rows - rows @ held.T @ held, 2) > _SPANNED * lp_norm(rows, 2)
    for j in np.flatnonzero(~free):
        for side, sign in enumerate((-1, 1)):
            with suppress(Unbounded):
                ends[side, j] = rows[j] @ program.maximise(sign * rows[j])
    return ends


def _deviations(posterior: Posterior, matrix: Floats) -> Floats:
    """Each component's standard deviation or, where that is infinite, a width like it."""
    size = lp_norm(matrix, 2)
    size[size == 0] = CONSTANT * size.max()
    if law := posterior.region.spherical:
        variance = law.variance
        return size * (math.sqrt(variance) if math.isfinite(variance) else 1.0)
    points = rows_of(posterior.long_pilot)
    points /= posterior.region.weight(points)[:, None]
    directions = matrix / size[:, None]
    if posterior.freedom > _STEADY_VARIANCE:
        width = np.sqrt(((directions @ np.atleast_2d(np.cov(points.T))) * directions).sum(axis=1))
    else:
        quartiles = np.array([np.quantile(points @ row, [0.25, 0.75]) for row in directions])
        width = (quartiles[:, 1] - quartiles[:, 0]) / _IQR_OF_NORMAL
    return size * np.where(width > 0, width, 1.0)
