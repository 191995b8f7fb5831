"""Parallel bisection over the radius, in which each radius has its own SPSA over the centre."""

import numpy as np

from distprob.search.domain import Domain, Oracle, violations
from distprob.search.spsa import descend
from distprob.support import progress
from distprob.support.arrays import Floats

_RADII = 3  # are tried side by side, so a round cuts the bracket to a quarter
_GAINS = ((0.25, 0.06), (0.1, 0.03), (0.04, 0.01))  # SPSA's first and last gain in each round
_FIRST_BRACKET = 0.2  # the share of a good candidate's radius that a better centre might save
_SECTIONS = 8  # radii in one call to the oracle, when the radius about a fixed centre is sought
_RESOLUTION = 3e-4  # the relative error of that radius, well under the default tolerance
_MOST_WIDENINGS = 60  # each doubles the bracket, so any float32 radius is reached
_GUESS_ERROR = 0.1  # a guessed radius is usually within this share of the true one
_LEAST_STEPS = 8  # of SPSA in one round
_MOST_STEPS = 40  # of SPSA in one round, however many directions there are


def smallest_ball(
    oracle: Oracle,
    domain: Domain,
    candidates: Floats,
    guess: float,
    epsilon: float,
    rng: np.random.Generator,
) -> tuple[Floats, float]:
    """Return the state whose ball is smallest at risk epsilon, and that ball's radius.

    The search starts from the row of `candidates` that has the least violation at the radius
    `guess`. The radius returned is the oracle's, so it is overfitted to the oracle's samples.
    """
    candidate_risks = violations(oracle, domain, candidates, np.array(guess))
    best = candidates[candidate_risks.argmin()]
    high = float(radii_at(oracle, domain, best[None], epsilon, guess)[0])
    low = high * (1 - _FIRST_BRACKET)

    with progress.task("Searching for the centre") as update:
        for done, (first_gain, last_gain) in enumerate(_GAINS, start=1):
            radii = np.linspace(low, high, _RADII + 2)[1:-1]
            spacing = (high - low) / (_RADII + 1)
            gains = np.geomspace(first_gain, last_gain, _step_count(domain, high))
            starts = np.tile(best, (_RADII, 1))
            states = descend(oracle, domain, starts, radii, gains, rng)

            reached = radii_at(oracle, domain, states, epsilon, guess=high)
            # A tie goes to the new state, which has been searched for longer.
            if reached.min() < high * (1 + 2 * _RESOLUTION):
                best = states[reached.argmin()]
                high = float(reached.min())
            low = _next_lower_end(low, high, spacing)
            update(done, len(_GAINS))
    return best, high


def best_centers(
    oracle: Oracle, domain: Domain, candidates: Floats, radii: Floats, rng: np.random.Generator
) -> Floats:
    """Return, for each radius, the state with the least violation.

    After each round of SPSA, a radius takes over the state of a neighbouring radius if that is
    better than its own.
    """
    candidate_risks = violations(oracle, domain, candidates, radii[:, None])
    states = candidates[candidate_risks.argmin(axis=1)]

    with progress.task("Searching for the centres") as update:
        for done, (first_gain, last_gain) in enumerate(_GAINS, start=1):
            gains = np.geomspace(first_gain, last_gain, _step_count(domain, float(radii.min())))
            starts = domain.confine(states, radii)
            moved = descend(oracle, domain, starts, radii, gains, rng)

            from_previous = np.roll(moved, 1, axis=0)
            from_next = np.roll(moved, -1, axis=0)
            rivals = np.stack([states, moved, from_previous, from_next], axis=1)
            winners = violations(oracle, domain, rivals, radii[:, None]).argmin(axis=1)
            states = rivals[np.arange(len(radii)), winners]
            update(done, len(_GAINS))
    return states


def radii_at(
    oracle: Oracle, domain: Domain, states: Floats, epsilon: float, guess: float
) -> Floats:
    """Return, for each state, the radius at which the violation falls to epsilon.

    Each step tries several radii across a bracket, and keeps the section that ends at the first
    safe one. If all are safe, or none is, the bracket moves outward by a factor of two.
    """
    low = np.full(len(states), guess * (1 - _GUESS_ERROR))
    high = np.full(len(states), guess * (1 + _GUESS_ERROR))
    rows = np.arange(len(states))
    for _ in range(_MOST_WIDENINGS):
        radii = np.linspace(low, high, _SECTIONS, axis=1)
        risky = violations(oracle, domain, states[:, None], radii) > epsilon
        first_safe = np.where(risky.all(axis=1), _SECTIONS, risky.argmin(axis=1))

        section_ends = np.column_stack([low / 2, radii, high * 2])
        low = section_ends[rows, first_safe]
        high = section_ends[rows, first_safe + 1]
        if np.all(high - low <= _RESOLUTION * 2 * high):
            break
    return (low + high) / 2


def _next_lower_end(low: float, best_radius: float, spacing: float) -> float:
    """Return the lower end of the next round's bracket, whose upper end is the best radius.

    A radius that failed may only have had too short a search, and one that succeeded may not be
    the least. So the bracket always keeps some width under the best radius, and it narrows
    little if even the smallest radius tried was reached.
    """
    smallest_tried = low + spacing
    if best_radius > smallest_tried:
        return best_radius - spacing
    return best_radius - _RADII * spacing


def _step_count(domain: Domain, radius: float) -> int:
    """Return the number of SPSA steps in a round, which grows by two for every four directions."""
    directions = len(domain.axes(1, radius))
    return min(_LEAST_STEPS + 2 * (directions // 4), _MOST_STEPS)
