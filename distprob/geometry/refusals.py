"""Reasons for no answer that hold under any law."""

import numpy as np

from distprob.errors import EmptySetError, FlatSetError, UnboundedSetError
from distprob.geometry.frame import Frame, undetermined
from distprob.geometry.lp import Unbounded
from distprob.geometry.polytope import Polytope

THIN = 1e-9  # a set thinner than this share of the bound is flat: ten times the LPs' tolerance
_NO_ROOM = 1e-13  # limits this close together differ by rounding alone
_EXACT = 16  # residuals within this many rounding errors are no noise


def check_answerable(frame: Frame, *, known: bool, bounded: bool = False) -> None:
    """`known`: the noise's size is stated. `bounded`: it is a bound, so limits can pin x down."""
    m, n = frame.design.shape
    if frame.dependent and not bounded:
        raise UnboundedSetError(
            f"{undetermined(frame.dependent, m, n)} Limits help only with a known bound."
        )
    if not known and m <= n:
        raise UnboundedSetError(
            f"{m} equations for {n} parameters leave nothing to tell the noise's size from. "
            "Add rows, or state the bound or sigma."
        )
    _check_prior(frame)


def _check_prior(frame: Frame) -> None:
    if len(frame.h) < 2:
        return
    unit = float(np.abs(frame.h).min()) or 1.0
    try:
        radius = Polytope(frame.G, frame.h / unit).inscribed_ball()[1]
    except Unbounded:
        return
    if radius < -THIN:
        raise contradiction()
    if radius <= _NO_ROOM:
        raise FlatSetError(
            "The limits and constraints fix a combination of parameters exactly, which leaves "
            "no volume. Widen them, or substitute the fixed value into the model."
        )


def contradiction() -> EmptySetError:
    return EmptySetError("The limits and constraints contradict each other. Loosen or drop one.")


def check_inexact(frame: Frame, size: float) -> None:
    if size <= _EXACT * frame.rounding:
        raise FlatSetError(
            "The model fits the data exactly, so they show no noise to measure. "
            "State the bound or sigma, for instance half the last digit recorded."
        )
