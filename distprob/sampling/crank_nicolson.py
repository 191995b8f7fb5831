"""One Metropolis step of the t-preconditioned Crank-Nicolson walk.

From a point p in d dimensions, a step of size s between 0 and 1 proposes

    p' = sqrt(1 - s^2) p + s sqrt((nu + |p|^2) / c) e

where e is standard normal and c is chi-squared with nu + d degrees of freedom. That proposal is
reversible for Student's law with nu degrees of freedom. So for a density f, p' is accepted if

    log f(p') - log f(p) + (nu + d) / 2 * log((nu + |p'|^2) / (nu + |p|^2)) - log u > 0

for a uniform u. The terms that do not involve f are called the acceptance offset.

Each step draws its s anew: it is the walk's `length` times a random factor between exp(-1) and
exp(1), capped at 1. So s is always 1 only if the length is over 2.72. Even then p' is not an
independent draw: it forgets the direction of p, but its scale still depends on |p|.
"""

from typing import NamedTuple

from distprob.kernels.compiling import inline, kernel
from distprob.sampling.elementary import exp, log
from distprob.sampling.lane_random import STATE_WORDS, Words, normal, uniform
from distprob.sampling.simd import WIDTH, Lanes, fma, load, minimum, root, splat, store
from distprob.support.arrays import Floats, Singles

_LEAST_FREEDOM = 4  # nu is this or one more: Student's tails should be heavier than a posterior's
_LENGTH_SPREAD = 1.0  # step lengths vary by this much in the log, so narrow parts are reached too
_LIMIT_PENALTY = 1e30  # times a limit's negative slack, this outweighs any gain in log density


class ChainState(NamedTuple):
    """Whole vectors of chains, each chain with a proposal that awaits its log density."""

    points: Singles  # (d, chains)
    log_densities: Floats  # (chains,), at the points
    proposals: Singles  # (d, chains)
    acceptance_offsets: Singles  # (chains,)
    queries: Singles  # (d, chains): the proposals in the log density's own coordinates
    at_queries: Floats  # (chains,): the log density there, which the caller fills in
    maps: Singles  # (d + limits, d + 1): from [p, 1] to the query, and then to the prior's slacks
    generators: Words


@kernel
def metropolis_step(arrays: tuple, length: float) -> int:
    """`step`, for Python. It takes a ChainState as a plain tuple, which numba matches faster."""
    return step(ChainState(*arrays), length)


@inline
def step(state: ChainState, length: float) -> int:
    """Decide on the pending proposals, make new ones, and return how many were accepted."""
    accepted = _decide(state)
    for lane in range(0, len(state.acceptance_offsets), WIDTH):
        acceptance_offset = _propose(state, lane, length)
        write_queries(state, lane)
        store(state.acceptance_offsets, lane, _with_penalties(state, lane, acceptance_offset))
    return accepted


@inline
def _decide(state: ChainState) -> int:
    """Move the chains whose proposals pass the Metropolis test, and count them."""
    d, chains = state.points.shape
    accepted = 0
    for chain in range(chains):
        gain = state.at_queries[chain] - state.log_densities[chain]
        if gain + state.acceptance_offsets[chain] > 0:
            accepted += 1
            state.log_densities[chain] = state.at_queries[chain]
            for j in range(d):
                state.points[j, chain] = state.proposals[j, chain]
    return accepted


@inline
def _propose(state: ChainState, lane: int, length: float) -> Lanes:
    """Write the proposals of one vector of chains, and return their acceptance offsets."""
    d, chains = state.points.shape
    generators = state.generators
    first_word = STATE_WORDS * lane
    nu = _LEAST_FREEDOM + d % 2  # with nu + d even, c / 2 is a sum of exponential deviates

    size_before = splat(nu)  # nu + |p|^2
    for j in range(d):
        coordinate = load(state.points, j * chains + lane)
        size_before = fma(coordinate, coordinate, size_before)
    half_c = splat(0.0)
    for _ in range((nu + d) // 2):
        half_c = half_c - log(uniform(generators, first_word))

    jitter = fma(uniform(generators, first_word), splat(2 * _LENGTH_SPREAD), splat(-_LENGTH_SPREAD))
    s = minimum(splat(length) * exp(jitter), splat(1.0))
    shrinkage = root(splat(1.0) - s * s)
    noise_scale = s * root(size_before / (half_c + half_c))

    size_after = splat(nu)  # nu + |p'|^2
    for j in range(d):
        noise = noise_scale * normal(generators, first_word)
        coordinate = fma(shrinkage, load(state.points, j * chains + lane), noise)
        store(state.proposals, j * chains + lane, coordinate)
        size_after = fma(coordinate, coordinate, size_after)
    log_student_ratio = splat((nu + d) / 2) * log(size_after / size_before)
    return log_student_ratio - log(uniform(generators, first_word))


@inline
def write_queries(state: ChainState, lane: int) -> None:
    """Map the proposals of one vector of chains to the log density's coordinates."""
    d, chains = state.points.shape
    for row in range(d):
        store(state.queries, row * chains + lane, _mapped(state, row, lane))


@inline
def _with_penalties(state: ChainState, lane: int, acceptance_offset: Lanes) -> Lanes:
    """The acceptance offsets, lowered so far that a proposal beyond one of the limits fails."""
    for row in range(len(state.points), len(state.maps)):
        slack = _mapped(state, row, lane)
        negative_slack = minimum(slack, splat(0.0))
        acceptance_offset = fma(negative_slack, splat(_LIMIT_PENALTY), acceptance_offset)
    return acceptance_offset


@inline
def _mapped(state: ChainState, row: int, lane: int) -> Lanes:
    """`maps[row] @ [p', 1]` for the proposals p' of one vector of chains."""
    d, chains = state.proposals.shape
    value = splat(state.maps[row, d])
    for j in range(d):
        value = fma(splat(state.maps[row, j]), load(state.proposals, j * chains + lane), value)
    return value
