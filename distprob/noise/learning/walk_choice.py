"""Which walk samples a learnt posterior: the quickest that is exact, within a bound on work."""

import math
from typing import NamedTuple

from distprob.geometry.region import Region
from distprob.noise.density_posterior import density_of
from distprob.noise.learning.alternatives import Alternatives
from distprob.noise.learning.condensed import condense
from distprob.noise.learning.mixture import Mixture
from distprob.noise.learning.pinned import pinned_walk
from distprob.sampling.metropolis import Metropolis, prepare_metropolis

# The work of one draw, as `Sampler.work` counts, at which a whole estimate takes a few seconds.
_MOST_WORK = 1e6
_STEPS_PER_STRIDE = 2.0  # about so many steps part the draws of a walk that settles at a stride
_MANY_LAGS = 5  # from so many, the joint walk is thinned: see `_thinned_for_lags`
_THINNING = 3


class Walk(NamedTuple):
    """A sampler of q, and any errors that must be added to its t."""

    sampler: Metropolis
    errors: Alternatives | None = None


def choose_walk(first: Region, mixture: Mixture) -> Walk:
    """A condensed walk, or the joint one if it settles within a bound on work, or a pinned one."""
    condensed, region = condense(first, mixture)
    if condensed is not None:
        return Walk(_thinned_for_lags(condensed, mixture))
    lags = mixture.coordinates.lags
    if not lags:
        return Walk(prepare_metropolis(region))
    work = density_of(region).work * (_THINNING if lags >= _MANY_LAGS else 1)
    joint = prepare_metropolis(region, most_stride=math.ceil(_MOST_WORK / work / _STEPS_PER_STRIDE))
    if joint.settled:
        return Walk(_thinned_for_lags(joint, mixture))
    pinned, errors = pinned_walk(first, mixture, density_of(joint.region).onto)
    # Chains that disagree are warned of, and more steps would buy little.
    return Walk(pinned if pinned.settled else pinned.within(_MOST_WORK), errors)


def _thinned_for_lags(walk: Metropolis, mixture: Mixture) -> Metropolis:
    """A long autoregression is now and then nearly a random walk, which frees the level.

    Chains linger there, and too seldom for the pilots to time it, so they take more steps.
    """
    return walk.thinned() if mixture.coordinates.lags >= _MANY_LAGS else walk
