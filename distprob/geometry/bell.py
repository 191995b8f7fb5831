"""The geometry of Gaussian noise, and of any spherical noise of unknown size."""

import math
from typing import cast

import numpy as np

from distprob.errors import EmptySetError
from distprob.geometry.frame import Frame
from distprob.geometry.norm_ball import least_norm
from distprob.geometry.polytope import Polytope
from distprob.geometry.refusals import check_answerable, check_inexact
from distprob.geometry.region import Geometry, Region, affine
from distprob.geometry.spherical import Bell
from distprob.support.arrays import lp_norm

_CONFLICT = 1e4  # standard errors: the law is 1 / distance thick, and the mode good to 1e-9 of it


def bell(frame: Frame, known: bool) -> Geometry:
    """x is Gaussian if the noise's size is known, and otherwise has Student's law."""
    check_answerable(frame, known=known)
    m, n = frame.design.shape
    length = float(lp_norm(frame.residual, 2))
    unit = 1.0
    if not known:
        check_inexact(frame, float(np.abs(frame.residual).max()))
        unit = length / math.sqrt(m - n)
        frame = frame.moved(np.zeros(n), unit)
    chart = affine(np.zeros(n), np.eye(n) / math.sqrt(m))
    body = Bell(
        np.eye(n), np.zeros(n), None if known else m - n, Polytope(frame.G, frame.h * math.sqrt(m))
    )
    region = Region(body, chart, symmetric=not len(frame.h))
    return Geometry(frame, region, length / unit, unit, freedom=body.freedom or math.inf)


def at_the_mode(found: Geometry) -> Region:
    """A Bell region moved to within its limits, near its most likely point, for chains to start."""
    region, frame = found.region, found.frame
    mode = least_norm(frame, 2).point * math.sqrt(len(frame.residual))
    distance, freedom = float(np.abs(mode).max()), found.freedom
    if math.isinf(freedom) and distance > _CONFLICT:
        raise EmptySetError(
            f"The limits and the data conflict: the limits lie {distance:.3g} standard errors from "
            "the fit. Check the units of the limits and of sigma, or drop a limit."
        )
    region = region.moved(mode, np.eye(len(mode)))
    # Far out in the tail Gauss's law hugs the limit that holds it there, and Student's spreads out.
    width = 2 / max(1.0, distance) + distance / math.sqrt(freedom)
    return region.moved(*cast(Bell, region.body).prior.room_near_origin(width))
