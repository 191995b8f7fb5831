"""A learnt law in the terms that a result reports: a named shape, and sizes in the units of y."""

import math
from typing import NamedTuple

import numpy as np

from distprob.noise.learning.shape import Shape
from distprob.results.findings import LearntNoise

_SHARP_EDGE = 20.0  # a greater sharpness than this is called a sharp edge
_SOFT_EDGE = 5.5  # and than this, a soft edge
_HEAVY_TAILS = 1.2  # a smaller one than this is called heavy tails


class _Outline(NamedTuple):
    """What the density looks like. Lengths are in the frame's unit."""

    name: str
    edge: float
    blur: float  # the standard deviation of the noise that softens the edge


def describe_shape(shape: Shape, unit: float) -> LearntNoise:
    """All that the shape says by itself, which leaves out the spread's feature and the wild rows.

    `unit` is what 1 in the frame is in the units of y.
    """
    outline = _outline(shape)
    edge = None
    softness = None
    if outline.name.endswith("edge"):
        edge = outline.edge * unit
        softness = outline.blur * unit

    correlation = None
    if len(shape.partials):
        correlation = float(shape.partials[0])
    # The shape is that of the innovations, which have this share of the noise's variance.
    unpredicted = np.prod(1 - shape.partials**2)
    step = float(f"{shape.core.step * unit:.12g}")  # without the roundoff of the change of unit
    return LearntNoise(
        shape=outline.name,
        deviation=float(shape.total_deviation * unit / math.sqrt(unpredicted)),
        edge=edge,
        softness=softness,
        step=step or None,
        correlation=correlation,
        lags=len(shape.partials),
        outlier_share=float(shape.share),
    )


def _outline(shape: Shape) -> _Outline:
    cell = shape.core.cell
    blur = shape.width * math.pi / math.sqrt(3)
    if cell > shape.edge + blur:  # the edge is the cell's, and the whole core is its blur
        sharpness = cell / shape.deviation * math.pi / math.sqrt(3)
        return _Outline(_edge_name(sharpness), cell, shape.deviation)

    sharpness = shape.edge / shape.width
    if shape.core.gaussian:
        name = "bell"
    elif sharpness < _HEAVY_TAILS:
        name = "heavy tails"
    else:
        name = _edge_name(sharpness)
    return _Outline(name, shape.edge, blur)


def _edge_name(sharpness: float) -> str:
    if sharpness > _SHARP_EDGE:
        return "sharp edge"
    if sharpness > _SOFT_EDGE:
        return "soft edge"
    return "bell"
