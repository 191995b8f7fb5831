"""Which walk samples a polytope. Work is counted and not timed, so the choice repeats."""

import math
from dataclasses import replace
from typing import cast

from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Region
from distprob.sampling.billiard import Billiard
from distprob.sampling.chains import CORRELATION, Chains, prepare_chains
from distprob.sampling.hit_and_run import HitAndRun

_BILLIARD_DIMENSIONS = 24  # billiards are tried from here on; the walks are level up to about 40
_FIRST_SWEEPS = 10  # per draw of the billiard's first pilot run
_TRIAL_DRAWS = 24  # from each chain, to measure how well hit-and-run mixes


def walk_polytope(region: Region) -> Chains:
    """Prepare chains on a polytope, with the walk that suits it.

    Hit-and-run serves in few dimensions, and wherever the density is weighted. Otherwise billiards
    standardise the set, and hit-and-run takes over if it then mixes better for the same work.
    """
    if region.body.dimension < _BILLIARD_DIMENSIONS or region.power:
        return prepare_chains(region, HitAndRun.of)
    billiards = prepare_chains(region, Billiard.of, _FIRST_SWEEPS)
    if not billiards.settled:
        return prepare_chains(billiards.region, HitAndRun.of)
    rival = _hit_and_run_at_equal_work(billiards)
    if rival.correlation(_TRIAL_DRAWS) < CORRELATION:
        return prepare_chains(billiards.region, HitAndRun.of, rival.sweeps)
    return billiards


def _hit_and_run_at_equal_work(billiards: Chains) -> Chains:
    """The same chains under hit-and-run, with as many sweeps as one billiard draw costs."""
    body = cast(Polytope, billiards.region.body)
    walk = HitAndRun.of(body, cast(Billiard, billiards.walk).near_rows)
    return replace(billiards, walk=walk, sweeps=math.ceil(billiards.work / walk.work))
