"""A Metropolis walk on any log density, 64 chains at a time.

Proposals are those of the t-preconditioned Crank-Nicolson walk: a step that leaves Student's law
unchanged. In coordinates where the density is about round, a long step is an independent draw and
a short one a random walk, so one tuned length serves bells and sharp edges alike.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from distprob.geometry.polytope import Polytope
from distprob.geometry.region import affine
from distprob.sampling.compiled import CHAINS, kernel, singles, tiles
from distprob.sampling.elementary import exp, log, normal
from distprob.sampling.simd import (
    STATE_WORDS,
    WIDTH,
    fma,
    load,
    minimum,
    root,
    splat,
    store,
    uniform,
)
from distprob.support.arrays import Floats, Singles
from distprob.support.threads import each, shares

# Points shaped (coordinates, CHAINS) -> each one's log density, up to a constant
LogDensity = Callable[[Singles], Floats]
_DEAR = 20_000  # work in one evaluation: with less, threads would mostly wait for each other
_WALL = 1e30  # times a limit's negative slack, this outweighs any gain
_FREEDOM = 4  # of the Student law, or one more: its tails should be heavier than most posteriors'
_SPREAD = 1.0  # step lengths vary by this much in the log, so narrow parts are reached too


@dataclass(frozen=True)
class Density:
    """The body whose points p have the density of `q = onto @ [p, 1]`, cut to `prior`."""

    log_density: LogDensity
    onto: Floats
    prior: Polytope
    work: int  # the cost of one evaluation, as Sampler.work counts it

    @property
    def dimension(self) -> int:
        return len(self.onto)

    def moved(self, center: Floats, axes: Floats) -> "Density":
        onto = self.onto @ affine(center, axes)
        return replace(self, onto=onto, prior=self.prior.moved(center, axes))


class Walkers:
    """The chains of one run.

    A density that has `by_lanes` takes any whole vectors of chains, and frees the interpreter
    meanwhile. If it is dear, each vector then walks on a thread of its own.
    """

    def __init__(self, body: Density, starts: Singles, seed: np.random.SeedSequence) -> None:
        state = np.random.SFC64(seed).random_raw(STATE_WORDS * CHAINS // 2).view(np.uint32)
        asked = singles(np.einsum("ij,jc->ic", body.onto[:, :-1], starts) + body.onto[:, -1:])
        apart = getattr(body.log_density, "by_lanes", False) and body.work >= _DEAR
        parts = shares(CHAINS // WIDTH) if apart else [slice(0, CHAINS // WIDTH)]
        spans = [(part.start * WIDTH, part.stop * WIDTH) for part in parts]
        self._groups = [
            _Group(body, starts[:, a:b], asked[:, a:b], state[STATE_WORDS * a : STATE_WORDS * b])
            for a, b in spans
        ]

    def advance(self, steps: int, length: float) -> float:
        """Take steps of about this length, where 1 is an independent draw; the share accepted."""
        accepted = each(lambda group: group.advance(steps, length), self._groups)
        return sum(accepted) / max(steps * CHAINS, 1)

    def record(self, steps: int, length: float, out: Singles) -> Floats:
        """Fill tiles with the points after every so many steps; the sum of their log densities."""

        def fill(part: tuple[_Group, Singles]) -> Floats:
            (group, own), logs = part, np.zeros(part[1].shape[2])
            for tile in own:
                group.advance(steps, length)
                tile[:] = group.points
                logs += group.logs
            return logs

        parts = zip(self._groups, np.split(out, len(self._groups), axis=2), strict=True)
        return np.concatenate(each(fill, list(parts)))


class _Group:
    """Chains that step together. `points` is where they stand, and `logs` the log density there."""

    def __init__(self, body: Density, starts: Singles, asked: Singles, state: np.ndarray) -> None:
        (d, chains), self._log_density, self._state = starts.shape, body.log_density, state.copy()
        self._work, self._asked = tiles(2 * d + 1, chains), tiles(d, chains)
        self._rows = singles(np.vstack([body.onto, np.column_stack([-body.prior.G, body.prior.h])]))
        self.points = self._work[:d]
        self.points[:], self._asked[:] = starts, asked
        self._work[-1] = -np.inf  # no proposal is pending
        self.logs = np.array(body.log_density(self._asked), dtype=float)
        self._proposed = self.logs.copy()

    def advance(self, steps: int, length: float) -> int:
        work, state, rows, asked, logs = self._work, self._state, self._rows, self._asked, self.logs
        accepted, proposed = 0, self._proposed
        for _ in range(steps):
            accepted += _step(proposed, logs, work, state, rows, length, asked)
            proposed = np.asarray(self._log_density(asked), dtype=float)
        self._proposed = proposed
        return accepted


@kernel
def _step(
    proposed: Floats, logs: Floats, work: Singles, state: np.ndarray, rows: Singles, length: float,
    asked: Singles,
) -> int:  # fmt: skip
    """Decide on the pending proposals, and put new ones in `asked`.

    `work` holds the points, the proposals, and what each proposal's gain in log density is added
    to. `rows` map [p, 1] to q, and then to the prior's slacks.
    """
    (d, chains), accepted = asked.shape, 0
    for chain in range(chains):
        if proposed[chain] - logs[chain] + work[2 * d, chain] > 0:
            accepted, logs[chain] = accepted + 1, proposed[chain]
            for j in range(d):
                work[j, chain] = work[d + j, chain]
    freedom = _FREEDOM + d % 2
    for lane in range(0, chains, WIDTH):
        at, before, half_chi = STATE_WORDS * lane, splat(freedom), splat(0.0)
        for j in range(d):
            value = load(work, j * chains + lane)
            before = fma(value, value, before)
        for _ in range((freedom + d) // 2):
            half_chi = half_chi - log(uniform(state, at))
        varied = exp(fma(uniform(state, at), splat(2 * _SPREAD), splat(-_SPREAD)))
        step = minimum(splat(length) * varied, splat(1.0))
        kept, noise = root(splat(1.0) - step * step), step * root(before / (half_chi + half_chi))
        after = splat(freedom)
        for j in range(d):
            value = fma(kept, load(work, j * chains + lane), noise * normal(state, at))
            store(work, (d + j) * chains + lane, value)
            after = fma(value, value, after)
        bias = splat((freedom + d) / 2) * log(after / before) - log(uniform(state, at))
        for row in range(len(rows)):
            value = splat(rows[row, d])
            for j in range(d):
                value = fma(splat(rows[row, j]), load(work, (d + j) * chains + lane), value)
            if row < d:
                store(asked, row * chains + lane, value)
            else:
                bias = fma(minimum(value, splat(0.0)), splat(_WALL), bias)
        store(work, 2 * d * chains + lane, bias)
    return accepted
