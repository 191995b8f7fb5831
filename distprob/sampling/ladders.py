"""Splitting: a ladder of ever smaller caps of a polytope, each sampled by chains of its own.

A cap is the part where one linear function, its height, exceeds a threshold. Each rung holds about
an eighth of the one below, so a cap of probability epsilon is log(1 / epsilon) rungs up.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Region
from distprob.sampling.chains import Chains, prepare_chains
from distprob.sampling.compiled import CHAINS, rows_of
from distprob.sampling.hit_and_run import HitAndRun
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, Ints

STEP = 8  # about the least variance for the work, in multilevel splitting
_PILOT_DRAWS = 64  # 512 of these 4,096 points reach the next rung, and round it
_HAIR = 1e-12  # far below the float32 spacing of draws, and far above float64's
_TRACED = STEP ** -np.linspace(0, 1, 9)[1:]  # shares of a rung at which its tail is recorded
_LEAST_GAP = 1e-7  # of the range: a rung this close to the set's tip is the last


@dataclass(frozen=True)
class Rung:
    """Chains on the cap `height >= threshold`. Their region's chart leads to the whole set's p."""

    threshold: float
    chains: Chains

    def heights(self, seed: np.random.SeedSequence, draws: int, directions: Floats) -> Floats:
        """`directions @ p` for fresh draws, in float64, shaped (draws, directions, chains)."""
        onto = np.einsum("ki,ij->kj", directions, self.chains.region.chart[:-1])
        points = self.chains.draw(seed, draws).astype(float)
        return np.einsum("kj,djc->dkc", onto[:, :-1], points) + onto[:, -1:]


@dataclass(frozen=True)
class Ladder:
    """The rungs, and the pilots' rough tail: P(height > positions[i]) is about risks[i]."""

    rungs: tuple[Rung, ...]
    positions: Floats
    risks: Floats

    def risk(self, positions: Floats) -> Floats:
        return np.interp(positions, self.positions, self.risks, left=1.0, right=0.0)

    def below(self, position: float) -> tuple[Rung, ...]:
        """The rungs that hold all of the cap at this position."""
        return tuple(rung for rung in self.rungs if rung.threshold <= position)


def build_ladder(
    sampler: Sampler, direction: Floats, span: tuple[float, float], risk: float
) -> Ladder:
    """Climb along a direction, whose heights have the range `span`, to a cap of at most `risk`."""
    n = len(direction)
    chains = replace(cast(Chains, sampler), region=Region(sampler.region.body, np.eye(n + 1)))
    rungs, positions, risks = [Rung(-np.inf, chains)], [span[0]], [1.0]
    while True:
        region, mass = chains.region, float(STEP) ** (1 - len(rungs))
        seed = np.random.SeedSequence(0, spawn_key=(0, 2, len(rungs)))
        points = rows_of(chains.draw(seed, max(_PILOT_DRAWS, 2 * n)))
        onto = direction @ region.chart[:-1]
        heights = points @ onto[:-1] + onto[-1]
        last = mass <= risk or span[1] - np.median(heights) < _LEAST_GAP * (span[1] - span[0])
        shares = np.append(_TRACED, _TRACED / STEP) if last else _TRACED
        positions.extend(np.quantile(heights, 1 - shares))
        risks.extend(mass * shares)
        if last:
            return Ladder(
                tuple(rungs), np.minimum([*positions, span[1]], span[1]), np.array([*risks, 0.0])
            )
        threshold, body = float(positions[-1]), cast(Polytope, region.body)
        cap = Polytope(np.vstack([body.G, -onto[:-1]]), np.append(body.h, onto[-1] - threshold))
        survivors = points[heights > threshold]
        axes = np.linalg.cholesky(np.atleast_2d(np.cov(survivors.T)))
        chains = prepare_chains(
            replace(region, body=cap).moved(survivors.mean(axis=0), axes), HitAndRun.of
        )
        rungs.append(Rung(threshold, chains))


@dataclass(frozen=True)
class Caps:
    """What lies outside a sliding cube, split by the face that each point is farthest beyond.

    Face k has the height `directions[k] @ p`, and at radius r it stands at
    `max(middles[k] + r, floors[k] + 2 r)`. The last of its rungs holds all that is beyond it.
    """

    directions: Floats
    middles: Floats
    floors: Floats
    rungs: tuple[tuple[Rung, ...], ...]

    def count(self, seed: np.random.SeedSequence, draws: int, edges: Floats) -> tuple[Ints, Ints]:
        """By face and chain: draws that reach the next rung, and draws beyond each radius."""
        faces = len(self.rungs)
        passed = np.full((faces, max(map(len, self.rungs)), CHAINS), draws, dtype=np.int64)
        beyond = np.zeros((faces, len(edges), CHAINS), dtype=np.int64)
        seeds = iter(seed.spawn(sum(map(len, self.rungs))))
        # Repeated rows of S make faces coincide. A hair's difference gives each point one owner.
        handicap = _HAIR * np.arange(faces)[:, None]
        for face, rungs in enumerate(self.rungs):
            for level, rung in enumerate(rungs[:-1]):
                heights = rung.heights(next(seeds), draws, self.directions[[face]])
                passed[face, level] = (heights[:, 0] > rungs[level + 1].threshold).sum(axis=0)
            if rungs:
                heights = rungs[-1].heights(next(seeds), draws, self.directions)
                reach = np.minimum(
                    heights - self.middles[:, None], (heights - self.floors[:, None]) / 2
                )
                own = np.where((reach - handicap).argmax(axis=1) == face, reach[:, face], -np.inf)
                beyond[face] = (own > edges[:, None, None]).sum(axis=1)
        return passed, beyond
