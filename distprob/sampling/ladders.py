"""Multilevel splitting: a ladder of ever smaller caps of a polytope, each with chains of its own.

A cap is the part where one linear function, its height, exceeds a threshold. Each rung holds about
an eighth of the one below, so a cap of probability epsilon is log(1 / epsilon) / log(8) rungs up.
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

# The ratio of one rung's probability to the next: about the least variance for the work.
RUNG_RATIO = 8
_PILOT_DRAWS = 64  # 512 of these 4,096 points reach the next rung, and standardise it
_TIE_BREAK = 1e-12  # far below the float32 spacing of draws, and far above float64's
_TRACED_SHARES = RUNG_RATIO ** -np.linspace(0, 1, 9)[1:]  # of a rung, at which its tail is recorded
_LEAST_GAP = 1e-7  # of the range: a rung this close to the set's tip is the last


@dataclass(frozen=True)
class Rung:
    """Chains on the cap `height >= threshold`. Their region's chart leads to the whole set's p."""

    threshold: float
    chains: Chains

    def heights(self, seed: np.random.SeedSequence, draws: int, directions: Floats) -> Floats:
        """`directions @ p` for fresh draws, in float64, shaped (draws, directions, chains)."""
        to_heights = np.einsum("ki,ij->kj", directions, self.chains.region.chart[:-1])
        points = self.chains.draw(seed, draws).astype(float)
        return np.einsum("kj,djc->dkc", to_heights[:, :-1], points) + to_heights[:, -1:]


@dataclass(frozen=True)
class Ladder:
    """The rungs, and the pilots' rough tail: P(height > positions[i]) is about risks[i]."""

    rungs: tuple[Rung, ...]
    positions: Floats
    risks: Floats

    def risk(self, positions: Floats) -> Floats:
        """The rough probability of a height above each position."""
        return np.interp(positions, self.positions, self.risks, left=1.0, right=0.0)

    def below(self, position: float) -> tuple[Rung, ...]:
        """The rungs that hold all of the cap at this position."""
        return tuple(rung for rung in self.rungs if rung.threshold <= position)


def build_ladder(
    sampler: Sampler, direction: Floats, span: tuple[float, float], risk: float
) -> Ladder:
    """Climb along a direction to a cap whose probability is at most `risk`.

    `span` holds the lowest and the highest height `direction @ p` in the polytope.
    """
    n = len(direction)
    lowest, highest = span
    whole_set = Region(sampler.region.body, np.eye(n + 1))
    chains = replace(cast(Chains, sampler), region=whole_set)
    rungs = [Rung(-np.inf, chains)]
    positions = [lowest]
    risks = [1.0]
    while True:
        seed = np.random.SeedSequence(0, spawn_key=(0, 2, len(rungs)))
        points = rows_of(chains.draw(seed, max(_PILOT_DRAWS, 2 * n)))
        to_height = direction @ chains.region.chart[:-1]
        heights = points @ to_height[:-1] + to_height[-1]

        probability = float(RUNG_RATIO) ** (1 - len(rungs))
        at_tip = highest - np.median(heights) < _LEAST_GAP * (highest - lowest)
        is_last = probability <= risk or at_tip
        shares = _TRACED_SHARES
        if is_last:  # no rung follows, so this one traces the next one's part of the tail too
            shares = np.append(shares, shares / RUNG_RATIO)
        positions.extend(np.quantile(heights, 1 - shares))
        risks.extend(probability * shares)
        if is_last:
            break

        threshold = float(positions[-1])
        chains = _chains_on_cap(chains.region, to_height, threshold, points[heights > threshold])
        rungs.append(Rung(threshold, chains))
    return Ladder(
        rungs=tuple(rungs),
        positions=np.minimum([*positions, highest], highest),
        risks=np.array([*risks, 0.0]),
    )


def _chains_on_cap(
    region: Region, to_height: Floats, threshold: float, survivors: Floats
) -> Chains:
    """Chains on the part of the region where `to_height @ [p, 1] >= threshold`.

    The survivors are draws within that part, one to a row. They roughly standardise it.
    """
    body = cast(Polytope, region.body)
    G = np.vstack([body.G, -to_height[:-1]])
    h = np.append(body.h, to_height[-1] - threshold)
    cap = replace(region, body=Polytope(G, h))
    axes = np.linalg.cholesky(np.atleast_2d(np.cov(survivors.T)))
    return prepare_chains(cap.moved(survivors.mean(axis=0), axes), HitAndRun.of)


@dataclass(frozen=True)
class Caps:
    """What lies outside a sliding cube, split by the face that each point is farthest beyond.

    Face k has the height `directions[k] @ p`. The cube's centre is at the height `middles[k]`, and
    the side of the box that lies opposite the face is at `opposite_sides[k]`. At radius r the face
    stands at `max(middles[k] + r, opposite_sides[k] + 2 r)`: the second applies once the cube has
    slid against that side. The last of a face's rungs holds all that is beyond it. A face with
    nothing beyond it has no rungs.
    """

    directions: Floats
    middles: Floats
    opposite_sides: Floats
    rungs: tuple[tuple[Rung, ...], ...]

    def count(self, seed: np.random.SeedSequence, draws: int, edges: Floats) -> tuple[Ints, Ints]:
        """Draw from every rung, and return two arrays of counts.

        The first, shaped (faces, levels, CHAINS), counts a rung's draws that reach the next rung.
        Where there is no next rung it holds `draws`, which is a share of 1. The second, shaped
        (faces, edges, CHAINS), counts the last rung's draws beyond each radius in `edges`.
        """
        faces = len(self.rungs)
        rung_counts = [len(rungs) for rungs in self.rungs]
        passed = np.full((faces, max(rung_counts), CHAINS), draws, dtype=np.int64)
        beyond = np.zeros((faces, len(edges), CHAINS), dtype=np.int64)
        seeds = iter(seed.spawn(sum(rung_counts)))
        for face, rungs in enumerate(self.rungs):
            if not rungs:
                continue
            for level, rung in enumerate(rungs[:-1]):
                heights = rung.heights(next(seeds), draws, self.directions[[face]])
                passed[face, level] = (heights[:, 0] > rungs[level + 1].threshold).sum(axis=0)
            heights = rungs[-1].heights(next(seeds), draws, self.directions)
            radii = self._radii_owned_by(face, heights)
            beyond[face] = (radii > edges[:, None, None]).sum(axis=1)
        return passed, beyond

    def _radii_owned_by(self, face: int, heights: Floats) -> Floats:
        """The radius at which this face reaches each draw, shaped (draws, CHAINS).

        It is minus infinity for a draw that is farther beyond another face.
        """
        radii = np.minimum(
            heights - self.middles[:, None], (heights - self.opposite_sides[:, None]) / 2
        )
        # Repeated rows of S make faces coincide. A tiny handicap gives each draw one owner.
        handicaps = _TIE_BREAK * np.arange(len(self.rungs))[:, None]
        owners = (radii - handicaps).argmax(axis=1)
        return np.where(owners == face, radii[:, face], -np.inf)
