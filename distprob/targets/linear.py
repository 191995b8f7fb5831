"""z = S x: the target that has closed forms and a worst case."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from distprob.geometry.frame import Frame
from distprob.geometry.hull import row_space
from distprob.geometry.lp import Program, Unbounded
from distprob.noise.posterior import Posterior
from distprob.sampling.compiled import rows_of
from distprob.support.arrays import Floats, lp_norm, no_limits
from distprob.targets.quantity import CONSTANT_SCALE, Quantity

_FAR = 1e9  # working units: a limit this far away never meets a ball
_SPANNED = 1e-9  # a row this near the constraints' span is in it, but for rounding
_IQR_OF_NORMAL = 1.349  # in standard deviations
_STEADY_VARIANCE = 4  # a sample's variance settles only where moments of this order exist


@dataclass(frozen=True)
class Linear:
    """Parameters, combinations of them, or the noise-free output at new rows. `matrix` is S."""

    names: tuple[str, ...]
    matrix: Floats
    kind: str = "parameters"
    linear: ClassVar = True

    def at(self, x: Floats) -> Floats:
        return self.matrix @ x

    def quantity(self, posterior: Posterior, order: float, scaled: bool) -> Quantity:
        """Compose S with the maps from the sampler's p to the frame's t, and from t to x."""
        frame = posterior.frame
        region = posterior.region
        from_frame = self.matrix @ frame.basis
        from_points = from_frame @ region.linear
        center = from_frame @ region.center

        scale = np.ones(len(self.matrix))
        if scaled:
            scale = _deviations(posterior, from_points)
        from_points = from_points / scale[:, None]
        unit = float(lp_norm(from_points, 2).max() / region.weight_level)

        limits = no_limits(len(self.matrix))
        # A consistency set has a tighter box of its own.
        if len(frame.h) and not region.is_consistency_set:
            ends = (_prior_range(frame, from_frame) - center) / (scale * unit)
            limits = np.where(np.abs(ends) < _FAR, ends, limits)
        return Quantity(
            posterior=posterior,
            names=self.names,
            order=order,
            offset=self.matrix @ frame.origin + center,
            scale=scale,
            unit=unit,
            matrix=from_points / unit,
            limits=limits,
        )


def affine_quantity(
    names: tuple[str, ...],
    matrix: Floats,
    constant: Floats,
    posterior: Posterior,
    order: float,
    scaled: bool,
) -> Quantity:
    """The quantity `z = matrix @ x + constant`."""
    quantity = Linear(names, matrix).quantity(posterior, order, scaled)
    return replace(quantity, offset=quantity.offset + constant)


def _prior_range(frame: Frame, rows: Floats) -> Floats:
    """The least and greatest of `rows @ t` under the constraints alone, shaped (2, rows)."""
    span = row_space(frame.G)
    # A row with any part outside the constraints' span has no end, and needs no linear program.
    outside_span = lp_norm(rows - rows @ span.T @ span, 2) > _SPANNED * lp_norm(rows, 2)
    program = Program(frame.G, frame.h)
    ends = no_limits(len(rows))
    for index in np.flatnonzero(~outside_span):
        for side, sign in enumerate((-1, 1)):
            with suppress(Unbounded):
                ends[side, index] = rows[index] @ program.maximise(sign * rows[index])
    return ends


def _deviations(posterior: Posterior, matrix: Floats) -> Floats:
    """The standard deviation of each component of `matrix @ p / u`, or a width like it."""
    lengths = lp_norm(matrix, 2)
    lengths[lengths == 0] = CONSTANT_SCALE * lengths.max()
    spherical = posterior.region.spherical
    if spherical:
        variance = spherical.variance
        return lengths * (math.sqrt(variance) if math.isfinite(variance) else 1.0)

    points = rows_of(posterior.long_pilot)
    points /= posterior.region.weight(points)[:, None]
    directions = matrix / lengths[:, None]
    if posterior.freedom > _STEADY_VARIANCE:
        covariance = np.atleast_2d(np.cov(points.T))
        widths = np.sqrt(((directions @ covariance) * directions).sum(axis=1))
    else:
        quartiles = np.array([np.quantile(points @ row, [0.25, 0.75]) for row in directions])
        widths = (quartiles[:, 1] - quartiles[:, 0]) / _IQR_OF_NORMAL
    return lengths * np.where(widths > 0, widths, 1.0)
