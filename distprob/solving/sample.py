"""Draws of x that are handed to the user."""

import numpy as np

from distprob.noise.posterior import Posterior
from distprob.sampling.compiled import CHAINS
from distprob.sampling.parameters import to_parameters
from distprob.shards.blocks import Blocks, Purpose
from distprob.support import progress, threads
from distprob.support.arrays import Floats
from distprob.targets.parameter_map import ParameterMap


def draw_parameters(posterior: Posterior, samples: int, seed: int) -> Floats:
    """Return at least `samples` values of x in all, shaped (chains, draws per chain, n).

    Each thread fills whole blocks.
    """
    sampler = posterior.sampler.thinned()  # kept draws cost memory, so each should say more
    to_x = ParameterMap.of(posterior)
    slope = posterior.region.weight_slope
    level = posterior.region.weight_level
    n = len(to_x.origin)
    blocks = Blocks.holding(seed, Purpose.SAMPLE, samples)
    seeds = list(blocks.seeds())
    draws_per_chain = blocks.samples // CHAINS
    x = np.empty((CHAINS, draws_per_chain * n))

    def fill(block: int) -> None:
        points = sampler.draw(seeds[block], blocks.draws)
        to_parameters(points, to_x.matrix, to_x.origin, slope, level, x, block * blocks.draws)

    batch = threads.allowed()
    with progress.task("Sampling") as update:
        for first in range(0, len(seeds), batch):
            stop = min(first + batch, len(seeds))
            threads.map_on_threads(fill, range(first, stop))
            update(stop, len(seeds))
    if to_x.chart is not None:
        for chain in x:
            chain[:] = to_x.chart(chain.reshape(-1, n)).ravel()
    return x.reshape(CHAINS, draws_per_chain, n)
