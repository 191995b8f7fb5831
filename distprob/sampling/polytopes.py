"""Which walk samples a polytope. Rates are counted, not timed, so the choice repeats."""

import math
from dataclasses import replace
from typing import cast

from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Region
from distprob.sampling.billiard import Billiard
from distprob.sampling.chains import CORRELATION, Chains, prepare_chains
from distprob.sampling.hit_and_run import HitAndRun

_MANY_DIMENSIONS = 24  # on typical data the two walks are level at 20
_FIRST_SWEEPS = 10
_TRIAL_DRAWS = 24


def walk_polytope(region: Region) -> Chains:
    """Billiards round a large set. Hit-and-run then takes over if it mixes better for its cost."""
    if region.body.dimension < _MANY_DIMENSIONS or region.power:
        return prepare_chains(region, HitAndRun.of)
    chains = prepare_chains(region, Billiard.of, _FIRST_SWEEPS)
    if not chains.settled:
        return prepare_chains(chains.region, HitAndRun.of)
    walk = HitAndRun.of(cast(Polytope, chains.region.body), len(cast(Billiard, chains.walk).gram))
    rival = replace(chains, walk=walk, sweeps=math.ceil(chains.work / walk.work))
    if rival.correlation(_TRIAL_DRAWS) < CORRELATION:
        return prepare_chains(chains.region, HitAndRun.of, rival.sweeps)
    return chains
