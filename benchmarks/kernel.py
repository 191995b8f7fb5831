"""The hit-and-run kernel against a loop that only loads, multiplies and stores."""

from typing import Any

import numba
import numpy as np

from benchmarks.harness import instance, medians, report
from distprob.sampling.compiled import tiles
from distprob.sampling.simd import WIDTH, fma, load, splat, store
from distprob.solving.analysis import Analysis

_ROWS, _PASSES = 100, 100_000


@numba.njit
def _stream(work: Any, factor: float) -> None:
    for _ in range(_PASSES):
        for at in range(0, work.size, WIDTH):
            store(work, at, fma(splat(factor), load(work, at), splat(factor)))


def run() -> None:
    work = tiles(_ROWS, WIDTH)
    work.fill(1)
    for m, n in ((150, 5), (500, 10), (1000, 20)):
        chains = Analysis(instance(m, n)).posterior.sampler
        draws = 100_000 // n**2 + 50
        limit, seconds = medians(
            lambda: _stream(work, 0.5),
            lambda c=chains, draws=draws: c.draw(np.random.SeedSequence(0), draws),
            repeats=21,
        )
        most = work.size * _PASSES / limit
        rate = (draws + 8) * 64 * chains.sweeps * chains.walk.columns.size / seconds
        report(
            f"({m}, {n}): {rate:.2g} slack updates a second, as a share of {most:.2g}", rate / most
        )
