"""An exact walk on a costly density, which takes nearly all its steps on a cheap likeness of it.

A run of steps on the cheap density g is reversible for g. So its end p' is a proposal for the exact
density f, and is accepted with probability `f(p') g(p) / (f(p) g(p'))`. That costs one evaluation
of f for the whole run. It is known as the surrogate transition method.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distprob.kernels.compiling import kernel
from distprob.sampling.compiled import tiles
from distprob.sampling.crank_nicolson import ChainState, write_queries
from distprob.sampling.elementary import log
from distprob.sampling.lane_random import STATE_WORDS, Words, uniform
from distprob.sampling.simd import WIDTH, store
from distprob.sampling.walkers import CompiledWalk, LogDensity
from distprob.support.arrays import Floats, Singles


class Walkable(Protocol):
    """A log density that has a compiled walk."""

    def __call__(self, q: Singles) -> Floats: ...

    @property
    def walk(self) -> CompiledWalk: ...


@dataclass(frozen=True)
class Screened:
    """The log density `exact`, with a walk whose every step is `run` steps on `cheap`."""

    exact: LogDensity
    cheap: Walkable
    run: int

    def __call__(self, q: Singles) -> Floats:
        return self.exact(q)

    def walk(
        self, arrays: tuple, steps: int, length: float, looks: Singles, log_density_sums: Floats
    ) -> int:
        """Do what `CompiledWalk` describes.

        A step counts as accepted if the first of its run was. The count tunes the step length, and
        only the cheap steps have one.
        """
        state = ChainState(*arrays)
        accepted = 0
        for look in looks:
            for _ in range(steps):
                accepted += self._step(state, length)
            look[:] = state.points
            log_density_sums += state.log_densities
        return accepted

    def _step(self, state: ChainState, length: float) -> int:
        """Before and after it, the state's log densities are exact and no proposal is pending."""
        points = state.points.copy()
        exact_before = state.log_densities.copy()
        _query_points(tuple(state))
        state.log_densities[:] = self.cheap(state.queries)
        error_before = exact_before - state.log_densities

        walk = self.cheap.walk
        unused = (tiles(1, *points.shape), np.zeros_like(exact_before))
        accepted = walk(tuple(state), 2, length, *unused)  # the first of these only proposes
        walk(tuple(state), self.run - 1, length, *unused)
        state.acceptance_offsets[:] = -np.inf

        _query_points(tuple(state))
        exact_after = self.exact(state.queries)
        error_after = exact_after - state.log_densities
        thresholds = tiles(len(exact_after))
        _log_uniforms(state.generators, thresholds)
        passed = error_after - error_before > thresholds
        state.points[:] = np.where(passed, state.points, points)
        state.log_densities[:] = np.where(passed, exact_after, exact_before)
        return accepted


@kernel
def _query_points(arrays: tuple) -> None:
    """Make the queries those of the chains' own points, in place of their proposals."""
    state = ChainState(*arrays)
    d, chains = state.points.shape
    for j in range(d):
        for chain in range(chains):
            state.proposals[j, chain] = state.points[j, chain]
    for lane in range(0, chains, WIDTH):
        write_queries(state, lane)


@kernel
def _log_uniforms(generators: Words, out: Singles) -> None:
    """One from each chain's own generator, so that the number of threads changes nothing."""
    for lane in range(0, len(out), WIDTH):
        store(out, lane, log(uniform(generators, STATE_WORDS * lane)))
