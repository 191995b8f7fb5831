"""Many Metropolis steps on a learnt density in one compiled call.

Without Python between the steps a short record walks faster, and threads do not wait for the
interpreter's lock.
"""

from distprob.kernels.compiling import kernel
from distprob.noise.learning.likelihood import log_density
from distprob.sampling.crank_nicolson import ChainState, step
from distprob.support.arrays import Floats, Singles


@kernel
def walk(
    terms: tuple,
    scratch: Singles,
    arrays: tuple,
    steps: int,
    length: float,
    looks: Singles,
    log_density_sums: Floats,
) -> int:
    """Do what `walkers.CompiledWalk` describes, on `log_density` with these terms."""
    state = ChainState(*arrays)
    d, chains = state.points.shape
    accepted = 0
    for look in range(len(looks)):
        for _ in range(steps):
            accepted += step(state, length)
            log_density(state.queries, terms, scratch, state.at_queries)
        for j in range(d):
            for chain in range(chains):
                looks[look, j, chain] = state.points[j, chain]
        for chain in range(chains):
            log_density_sums[chain] += state.log_densities[chain]
    return accepted
