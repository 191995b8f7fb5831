"""The geometry of Gaussian noise, and of any spherical noise of unknown size."""

import math
from typing import cast

import numpy as np

from distprob.errors import EmptySetError
from distprob.geometry.frame import Frame
from distprob.geometry.least_norm import least_norm
from distprob.geometry.polytope import Polytope
from distprob.geometry.refusals import check_answerable, check_inexact
from distprob.geometry.region import Geometry, Region, affine
from distprob.geometry.spherical import Bell
from distprob.support.arrays import lp_norm

# Limits more standard errors than this from the fit are refused. At a distance d, Gauss's law is
# 1 / d thick, and its mode is found only to 1e-9 d.
_CONFLICT = 1e4


def bell(frame: Frame, known: bool) -> Geometry:
    """The posterior of x under a flat prior, cut to the limits.

    If the noise's size is `known`, `p = sqrt(m) t` is standard normal. If not, the size is
    integrated out under the prior 1 / size. The frame is then scaled by the estimate
    `||residual|| / sqrt(m - n)`, and p has Student's law with m - n degrees of freedom.
    """
    check_answerable(frame, known=known)
    m, n = frame.design.shape
    residual_norm = float(lp_norm(frame.residual, 2))
    unit = 1.0
    freedom = math.inf
    if not known:
        check_inexact(frame, float(np.abs(frame.residual).max()))
        freedom = m - n
        unit = residual_norm / math.sqrt(freedom)
        frame = frame.moved(np.zeros(n), unit)

    prior = Polytope(frame.G, frame.h * math.sqrt(m))
    body = Bell(design=np.eye(n), residual=np.zeros(n), freedom=freedom, prior=prior)
    chart = affine(np.zeros(n), np.eye(n) / math.sqrt(m))
    region = Region(body, chart, is_spherical=len(prior.h) == 0)
    return Geometry(frame, region, least_size=residual_norm / unit, unit=unit, freedom=freedom)


def at_the_mode(geometry: Geometry) -> Region:
    """The region from `bell`, moved so that chains can start at its origin.

    The new origin is strictly within the limits, and near the most likely point.
    """
    frame = geometry.frame
    mode = least_norm(frame, 2).point * math.sqrt(len(frame.residual))
    distance = float(np.abs(mode).max())  # from the unconstrained fit, in standard errors
    if math.isinf(geometry.freedom) and distance > _CONFLICT:
        raise EmptySetError(
            f"The limits and the data conflict: the limits lie {distance:.3g} standard errors from "
            "the fit. Check the units of the limits and of sigma, or drop a limit."
        )
    region = geometry.region.moved(mode, np.eye(len(mode)))

    # Far out in the tail Gauss's law hugs the limit that holds it there, and Student's spreads out.
    width = 2 / max(1.0, distance) + distance / math.sqrt(geometry.freedom)
    center, axes = cast(Bell, region.body).prior.room_near_origin(width)
    return region.moved(center, axes)
