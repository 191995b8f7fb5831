"""A quick wander beneath a slower error: the offsets of groups, or a slow wander.

A logger's noise is often correlated over a few rows, while each set point or each file has an
offset too. One wander cannot describe both. It fits the many quick frequencies, and then
understates the few slow ones, which set the error of the fit. So the quick wander is fitted first,
on frequencies that the slower error does not reach, and the slower one is weighed on top of it.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from distprob.noise.learning.shared import sources
from distprob.noise.learning.shared.sources import Sharing
from distprob.support.arrays import TINY, Floats, Ints

_LEAST_RUN = 12  # rows, on average: in shorter runs, one wander describes the offsets too
_MOST_RUNS = 400  # and so many offsets are well described by it
_BAND_RATIO = 1.25  # between the frequencies of neighbouring bands
_RUN_OVER_SLOWEST = 2  # a slower wander cannot be told from the run's offset
_SLOW_COSINES = 16  # the first so many are left to the slow wander
_SLOWER = 4.0  # the least ratio of the two wanders' spans
_CLEAR = 2.0  # the least log Bayes factor for a quick wander


class Layered(NamedTuple):
    """A sharing with a quick wander beneath it, and the Occam factor for having fitted that."""

    sharing: Sharing
    occam_factor: float


class _Quick(NamedTuple):
    variant: int
    ratio: float  # of its variance to the white noise's
    occam_factor: float


def beneath_slow_wander(in_time: Sharing) -> Layered | None:
    """The slower variants of a wander, over the quick one. None if the rows show no quick one."""
    is_quick = np.cumsum(in_time.counts) > _SLOW_COSINES
    if not is_quick.any():
        return None
    powers = in_time.grams[is_quick, -1, -1]
    quick = _fit(powers, in_time.counts[is_quick], in_time.spectra[:, is_quick], in_time.spans)
    if quick is None:
        return None
    quick_span = in_time.spans[quick.variant]
    is_slower = in_time.spans >= _SLOWER * quick_span
    if not is_slower.any():
        return None
    sharing = replace(
        in_time,
        spectra=in_time.spectra[is_slower],
        spans=in_time.spans[is_slower],
        span_power=0.0,  # beside a quick wander, a slow one is as likely at any pace
        beneath=sources.Beneath(
            quick.ratio * in_time.spectra[quick.variant], quick.ratio, float(quick_span)
        ),
    )
    return Layered(sharing, quick.occam_factor)


def beneath_groups(groups: Sharing, labels: Ints, table: Floats) -> Layered | None:
    """The groups' offsets, over a wander within each run of consecutive rows of one group.

    The cosines of each run diagonalise both, since its first cosine is its mean. `groups` must have
    the loadings 1. None if the runs are short, or show no wander.
    """
    starts = np.flatnonzero(np.diff(labels)) + 1
    run_length = len(labels) / (len(starts) + 1)
    if run_length < _LEAST_RUN or len(starts) >= _MOST_RUNS:
        return None
    cosines = [fft.dct(run, norm="ortho", axis=0) for run in np.split(table, starts)]
    grams, counts, frequencies = _within_runs(cosines)
    slowest = run_length / _RUN_OVER_SLOWEST
    spectra = sources.wander_spectra(slowest, frequencies)
    # The variance of a run's mean is about the spectrum at half of its lowest frequency.
    spans = sources.wander_spectra(slowest, np.array([math.pi / (2 * run_length)]))[:, 0]
    quick = _fit(grams[:, -1, -1], counts, spectra, spans)
    if quick is None:
        return None

    # If a group has several runs, the differences between their means are one more band.
    means = np.array([each[0] for each in cosines])
    between_runs = means.T @ means - groups.grams.sum(axis=0)
    quick_span = float(spans[quick.variant])
    of_means = np.full(len(groups.counts) + 1, quick_span)
    sharing = replace(
        groups,
        grams=np.concatenate([groups.grams, between_runs[None], grams]),
        counts=np.concatenate([groups.counts, [len(means) - groups.counts.sum()], counts]),
        spectra=np.pad(groups.spectra, ((0, 0), (0, 1 + len(counts)))),
        beneath=sources.Beneath(
            quick.ratio * np.append(of_means, spectra[quick.variant]), quick.ratio, quick_span
        ),
    )
    return Layered(sharing, quick.occam_factor)


def _within_runs(cosines: list[Floats]) -> tuple[Floats, Floats, Floats]:
    """For all cosines but each run's mean: each band's Gram matrix, count and mean frequency."""
    frequencies = np.concatenate([math.pi * np.arange(1, len(run)) / len(run) for run in cosines])
    order = np.argsort(frequencies, kind="stable")
    frequencies = frequencies[order]
    bands = np.floor(np.log(frequencies) / math.log(_BAND_RATIO))
    starts = np.flatnonzero(np.diff(bands, prepend=-np.inf))
    grams, counts = sources.band_grams(np.concatenate([run[1:] for run in cosines])[order], starts)
    return grams, counts, np.add.reduceat(frequencies, starts) / counts


def _fit(powers: Floats, counts: Floats, spectra: Floats, spans: Floats) -> _Quick | None:
    """The likeliest wander for each band's sum of squared residuals, by Whittle's likelihood.

    With the variances v of the bands, up to a factor, its log is
    `-(counts @ log(v) + sum(counts) log(sum(powers / v))) / 2`.
    """
    ratios = sources.STRENGTHS / spans[:, None]
    variances = 1 + ratios[:, :, None] * spectra[:, None, :]
    squares = (powers / variances).sum(axis=2) / (powers.sum() + TINY)
    log_factors = -(np.log(variances) @ counts + counts.sum() * np.log(squares + TINY)) / 2
    priors = np.outer(sources.span_prior(spans), sources.STRENGTH_PRIOR)
    log_odds = log_factors + np.log(priors / priors.sum())
    log_factor = special.logsumexp(log_odds)
    if not log_factor > _CLEAR or not powers.any():
        return None
    variant, strength = np.unravel_index(np.argmax(log_odds), log_odds.shape)
    occam_factor = math.exp(log_factor - log_factors[variant, strength])
    return _Quick(int(variant), float(ratios[variant, strength]), occam_factor)
