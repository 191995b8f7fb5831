"""A Metropolis walk on any log density, 64 chains at a time.

Proposals are those of the t-preconditioned Crank-Nicolson walk (`crank_nicolson.py`), which are
reversible for Student's law. In coordinates where the density is standardised, a long step is
nearly an independent draw and a short one a random walk. So one tuned length serves bells and
sharp edges alike.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from distprob.geometry.polytope import Polytope
from distprob.geometry.region import affine
from distprob.sampling.compiled import CHAINS, singles, tiles
from distprob.sampling.crank_nicolson import ChainState, metropolis_step
from distprob.sampling.lane_random import STATE_WORDS, Words, seeded_generators, thread_copy
from distprob.sampling.simd import WIDTH
from distprob.support.arrays import Floats, Singles
from distprob.support.threads import map_on_threads, split_among_threads

# Takes points shaped (coordinates, CHAINS), and gives each one's log density, up to a constant.
LogDensity = Callable[[Singles], Floats]

_LEAST_THREADED_WORK = 20_000  # in one evaluation: with less, threads mostly wait for each other


@dataclass(frozen=True)
class Density:
    """The body whose points p have the density of `q = onto @ [p, 1]`, cut to `prior`.

    q is the log density's own argument: the frame's t, followed by any parameters of the noise.
    """

    log_density: LogDensity
    onto: Floats
    prior: Polytope
    work: int  # the cost of one evaluation, as Sampler.work counts it

    @property
    def dimension(self) -> int:
        return len(self.onto)

    def moved(self, center: Floats, axes: Floats) -> "Density":
        """The same density in new coordinates p', where `p = center + axes @ p'`."""
        onto = self.onto @ affine(center, axes)
        return replace(self, onto=onto, prior=self.prior.moved(center, axes))


class Walkers:
    """The chains of one run.

    A log density with a true attribute `takes_vectors` takes any number of whole vectors of chains,
    and releases the interpreter's lock meanwhile. If it is costly, each vector then walks on a
    thread of its own.
    """

    def __init__(self, body: Density, starts: Singles, seed: np.random.SeedSequence) -> None:
        generators = seeded_generators(np.random.SFC64(seed), CHAINS)
        queries = singles(np.einsum("ij,jc->ic", body.onto[:, :-1], starts) + body.onto[:, -1:])
        self._groups: list[_Group] = []
        for chains in _chains_of_each_thread(body):
            words = slice(STATE_WORDS * chains.start, STATE_WORDS * chains.stop)
            group = _Group(body, starts[:, chains], queries[:, chains], generators[words])
            self._groups.append(group)

    def advance(self, steps: int, length: float) -> float:
        """Take steps of about this length, and return the share accepted.

        `crank_nicolson.py` says what a length means.
        """
        accepted = map_on_threads(lambda group: group.advance(steps, length), self._groups)
        return sum(accepted) / max(steps * CHAINS, 1)

    def record(self, steps: int, length: float, out: Singles) -> Floats:
        """Fill tiles with the points after every so many steps.

        Return each chain's sum of the log densities at those points.
        """
        parts = np.split(out, len(self._groups), axis=2)

        def record_group(index: int) -> Floats:
            return self._groups[index].record(steps, length, parts[index])

        return np.concatenate(map_on_threads(record_group, range(len(parts))))


def _chains_of_each_thread(body: Density) -> list[slice]:
    """The chains, in one range for each thread that the density can use."""
    divisible = getattr(body.log_density, "takes_vectors", False)
    if not divisible or body.work < _LEAST_THREADED_WORK:
        return [slice(0, CHAINS)]
    return [
        slice(part.start * WIDTH, part.stop * WIDTH)
        for part in split_among_threads(CHAINS // WIDTH)
    ]


class _Group:
    """Chains that step together, on one thread."""

    def __init__(self, body: Density, starts: Singles, queries: Singles, generators: Words) -> None:
        d, chains = starts.shape
        to_slacks = np.column_stack([-body.prior.G, body.prior.h])
        state = ChainState(
            points=tiles(d, chains),
            log_densities=np.empty(chains),
            proposals=tiles(d, chains),
            acceptance_offsets=tiles(chains),
            queries=tiles(d, chains),
            maps=singles(np.vstack([body.onto, to_slacks])),
            generators=thread_copy(generators),
        )
        state.points[:] = starts
        state.queries[:] = queries
        state.log_densities[:] = body.log_density(state.queries)
        # No proposal is pending, so the first step must accept none.
        state.acceptance_offsets[:] = -np.inf
        self._state = state
        self._log_density = body.log_density
        self._at_queries = state.log_densities.copy()

    def advance(self, steps: int, length: float) -> int:
        """Take the steps, and return how many proposals were accepted."""
        arrays = tuple(self._state)
        queries = self._state.queries
        accepted = 0
        for _ in range(steps):
            accepted += metropolis_step(arrays, self._at_queries, length)
            self._at_queries = np.asarray(self._log_density(queries), dtype=float)
        return accepted

    def record(self, steps: int, length: float, out: Singles) -> Floats:
        """Do `Walkers.record` for these chains."""
        log_density_sums = np.zeros(out.shape[2])
        for tile in out:
            self.advance(steps, length)
            tile[:] = self._state.points
            log_density_sums += self._state.log_densities
        return log_density_sums
