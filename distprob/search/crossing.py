"""Reading from a histogram the radius at which the violation crosses a risk, and its error."""

import math
from dataclasses import dataclass

import numpy as np

from distprob.results.notice import Notice
from distprob.search.histograms import Histograms
from distprob.support.arrays import TINY, Floats

# The radius's slope is read over two standard errors of the risk on either side, but within these
# fractions of `min(epsilon, 1 - epsilon)`.
_LEAST_SLOPE_SPAN = 0.15
_MOST_SLOPE_SPAN = 0.9


@dataclass(frozen=True)
class Crossing:
    """The radius at which the measured violation passes a risk."""

    radius: float
    radius_sampling_error: float  # the part of `radius_stderr` that more samples would lessen
    radius_stderr: float
    violation_stderr: float
    notices: tuple[Notice, ...]


def crossing(tally: Histograms, epsilon: float) -> Crossing | None:
    """Return where the violation about the first centre passes epsilon; None if the bins miss it.

    By the delta method, the radius's error is the violation's error times the slope of the radius
    against the risk. Sampling and binning each add a part.
    """
    share_beyond = tally.share_beyond
    if not share_beyond[0] > epsilon >= share_beyond[-1]:
        return None

    edges = tally.edges.astype(float)
    nearest_edge = int(np.abs(share_beyond - epsilon).argmin())
    risk_error = _risk_sampling_error(tally, nearest_edge, epsilon)
    slope = _slope(edges, share_beyond, epsilon, risk_error)

    far_edge = int(np.searchsorted(-share_beyond, -epsilon))
    bin_share = float(share_beyond[far_edge - 1] - share_beyond[far_edge])
    bin_width = float(edges[far_edge] - edges[far_edge - 1])
    if bin_width <= np.spacing(tally.edges[far_edge]):
        # A bin that float32 cannot split may hold any share, so only its far edge is safe.
        radius = float(edges[far_edge])
        binning_error = bin_share
    else:
        # Over a width h, linear interpolation of the rarer side's probability S errs by up to
        # h^2 S'' / 8. A roughly exponential tail has S'' = S'^2 / S, and h |S'| is the bin's share.
        radius = _interpolated_radius(edges, share_beyond, epsilon)
        binning_error = bin_share**2 / (8 * min(epsilon, 1 - epsilon))

    # The chains are compared where the radius is read, and also at the first edge. That has the
    # most samples beyond it, so it can show a disagreement that a few samples would hide.
    notices = tally.notices(tally.beyond[0][[0, nearest_edge]])
    return Crossing(
        radius=radius,
        radius_sampling_error=risk_error * slope,
        radius_stderr=math.hypot(risk_error * slope, min(binning_error * slope, bin_width)),
        violation_stderr=math.hypot(risk_error, binning_error),
        notices=notices,
    )


def _interpolated_radius(edges: Floats, share_beyond: Floats, risk: float) -> float:
    """Return the radius at this risk, from the falling share of the samples beyond each edge."""
    far = int(np.clip(np.searchsorted(-share_beyond, -risk), 1, len(edges) - 1))
    near = far - 1
    bin_share = max(share_beyond[near] - share_beyond[far], TINY)
    fraction = (share_beyond[near] - risk) / bin_share
    return float(edges[near] + fraction * (edges[far] - edges[near]))


def _risk_sampling_error(tally: Histograms, edge: int, epsilon: float) -> float:
    """Return the standard error of a violation of epsilon.

    The spread between chains is read at a nearby edge, and scaled as a binomial error would be.
    If the chains show no spread there, the error is that of independent samples.
    """
    share = tally.share_beyond[edge]
    error_at_edge = float(tally.stderr(tally.beyond[0][edge]))
    variance_at_edge = max(share * (1 - share), 1 / tally.samples)
    error = error_at_edge * math.sqrt(epsilon * (1 - epsilon) / variance_at_edge)
    if error == 0:
        return math.sqrt(min(epsilon, 1 - epsilon) / tally.samples)
    return error


def _slope(edges: Floats, share_beyond: Floats, epsilon: float, risk_error: float) -> float:
    """Return how fast the radius grows as the risk falls, by a finite difference about epsilon."""
    rare = min(epsilon, 1 - epsilon)
    span = float(np.clip(2 * risk_error, rare * _LEAST_SLOPE_SPAN, rare * _MOST_SLOPE_SPAN))
    higher_risk = min(epsilon + span, share_beyond[0])
    lower_risk = max(epsilon - span, share_beyond[-1])
    larger_radius = _interpolated_radius(edges, share_beyond, lower_risk)
    smaller_radius = _interpolated_radius(edges, share_beyond, higher_risk)
    return (larger_radius - smaller_radius) / (higher_risk - lower_risk)
