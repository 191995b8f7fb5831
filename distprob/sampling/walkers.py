"""A Metropolis walk on any log density, 64 chains at a time.

Proposals are those of the t-preconditioned Crank-Nicolson walk (`crank_nicolson.py`), which are
reversible for Student's law. In coordinates where the density is standardised, a long step is
nearly an independent draw and a short one a random walk. So one tuned length serves bells and
sharp edges alike.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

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

_LEAST_THREADED_WORK = 4000  # in one evaluation: with less, halving the chains costs too much


class CompiledWalk(Protocol):
    """What a log density may offer as its method `walk`, to take many steps outside Python.

    It takes any whole vectors of chains, and releases the interpreter's lock.
    """

    def __call__(
        self, arrays: tuple, steps: int, length: float, looks: Singles, log_density_sums: Floats
    ) -> int:
        """Look at the chains after every so many steps, and return how many were accepted.

        `arrays` are the fields of a ChainState. Each look writes the points to a tile of `looks`,
        and adds their log densities to the sums.
        """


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


class Stretch(NamedTuple):
    """What some looks at the chains saw."""

    points: Singles  # (looks, coordinates, chains)
    log_density_sums: Floats  # of each chain, over those points
    accepted: int  # proposals, of all the chains and steps


class Walkers:
    """The chains of one run.

    If the log density is costly and has a `CompiledWalk`, each vector of chains may walk on a
    thread of its own.
    """

    def __init__(self, body: Density, starts: Singles, seed: np.random.SeedSequence) -> None:
        generators = seeded_generators(np.random.SFC64(seed), CHAINS)
        queries = singles(np.einsum("ij,jc->ic", body.onto[:, :-1], starts) + body.onto[:, -1:])
        self._work = body.work * CHAINS  # of one step
        self._dimension = len(starts)
        self._groups: list[_Group] = []
        for chains in _chains_of_each_thread(body):
            words = slice(STATE_WORDS * chains.start, STATE_WORDS * chains.stop)
            group = _Group(body, starts[:, chains], queries[:, chains], generators[words])
            self._groups.append(group)

    def walk(self, looks: int, steps: int, length: float) -> Stretch:
        """Look at the chains so many times, each after so many steps of about this length.

        `crank_nicolson.py` says what a length means.
        """
        if len(self._groups) == 1:
            return self._groups[0].walk(looks, steps, length)
        parts = map_on_threads(
            lambda group: group.walk(looks, steps, length),
            self._groups,
            cost=self._work * looks * steps,
        )
        points = tiles(looks, self._dimension, CHAINS)
        return Stretch(
            points=np.concatenate([part.points for part in parts], axis=2, out=points),
            log_density_sums=np.concatenate([part.log_density_sums for part in parts]),
            accepted=sum(part.accepted for part in parts),
        )


def _chains_of_each_thread(body: Density) -> list[slice]:
    """The chains, in one range for each thread that the density can use."""
    if not hasattr(body.log_density, "walk") or body.work < _LEAST_THREADED_WORK:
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
            at_queries=np.empty(chains),
            maps=singles(np.vstack([body.onto, to_slacks])),
            generators=thread_copy(generators),
        )
        state.points[:] = starts
        state.queries[:] = queries
        state.log_densities[:] = body.log_density(state.queries)
        # No proposal is pending, so the first step must accept none.
        state.acceptance_offsets[:] = -np.inf
        state.at_queries[:] = state.log_densities
        self._arrays = tuple(state)
        self._shape = (d, chains)
        self._walk: CompiledWalk = getattr(
            body.log_density, "walk", partial(_walk_in_python, body.log_density)
        )

    def walk(self, looks: int, steps: int, length: float) -> Stretch:
        """Do `Walkers.walk` for these chains."""
        points = tiles(looks, *self._shape)
        log_density_sums = np.zeros(points.shape[2])
        accepted = self._walk(self._arrays, steps, length, points, log_density_sums)
        return Stretch(points, log_density_sums, accepted)


def _walk_in_python(
    log_density: LogDensity,
    arrays: tuple,
    steps: int,
    length: float,
    looks: Singles,
    log_density_sums: Floats,
) -> int:
    """Stands in for a `CompiledWalk`, on any log density."""
    state = ChainState(*arrays)
    accepted = 0
    for look in looks:
        for _ in range(steps):
            accepted += metropolis_step(arrays, length)
            state.at_queries[:] = log_density(state.queries)
        look[:] = state.points
        log_density_sums += state.log_densities
    return accepted
