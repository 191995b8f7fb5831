"""Parallel bisection over the radius, each radius with its own SPSA over the centre."""

import numpy as np

from distprob.search.domain import Domain, Oracle, violations
from distprob.search.spsa import descend
from distprob.support import progress
from distprob.support.arrays import Floats

_RADII = 3  # tried side by side, so a round cuts the bracket to a quarter
_GAINS = ((0.25, 0.06), (0.1, 0.03), (0.04, 0.01))  # first and last gain of each round
_FIRST_BRACKET = 0.2  # the share of a good candidate's radius that a better centre might save
_SECTIONS = 8  # radii in one question, when a centre's radius is sought
_RESOLUTION = 3e-4  # of that radius: well under the default tolerance
_WIDENINGS = 60  # each doubles the bracket, so any float32 radius is reached
_GUESSED = 0.1  # a guessed radius is usually within this share
_LEAST_STEPS, _MOST_STEPS = 8, 40  # of SPSA in a round: two more for every four directions


def smallest_ball(
    oracle: Oracle,
    domain: Domain,
    candidates: Floats,
    guess: float,
    epsilon: float,
    rng: np.random.Generator,
) -> tuple[Floats, float]:
    """The state whose ball is smallest at risk epsilon, and that ball's radius on the oracle."""
    best = candidates[violations(oracle, domain, candidates, np.array(guess)).argmin()]
    high = float(radii_at(oracle, domain, best[None], epsilon, guess)[0])
    low = high * (1 - _FIRST_BRACKET)
    with progress.task("Searching for the centre") as update:
        for done, (first, last) in enumerate(_GAINS):
            radii = np.linspace(low, high, _RADII + 2)[1:-1]
            gains = np.geomspace(first, last, _steps(domain, high))
            states = descend(oracle, domain, np.tile(best, (_RADII, 1)), radii, gains, rng)
            reached = radii_at(oracle, domain, states, epsilon, high)
            width = (high - low) / (_RADII + 1)
            if reached.min() < high * (1 + 2 * _RESOLUTION):  # a tie goes to the longer search
                best, high = states[reached.argmin()], float(reached.min())
            # A radius that failed may only have had too short a search, and one that succeeded
            # may not be the least. So the bracket keeps its width under the best radius so far.
            low = high - (width if high > low + width else _RADII * width)
            update(done + 1, len(_GAINS))
    return best, high


def best_centers(
    oracle: Oracle, domain: Domain, candidates: Floats, radii: Floats, rng: np.random.Generator
) -> Floats:
    """For each radius, the state with the least violation. Radii lend each other their starts."""
    states = candidates[violations(oracle, domain, candidates, radii[:, None]).argmin(axis=1)]
    with progress.task("Searching for the centres") as update:
        for done, (first, last) in enumerate(_GAINS):
            gains = np.geomspace(first, last, _steps(domain, float(radii.min())))
            moved = descend(oracle, domain, domain.confine(states, radii), radii, gains, rng)
            rivals = np.stack([states, moved, np.roll(moved, 1, 0), np.roll(moved, -1, 0)], axis=1)
            winner = violations(oracle, domain, rivals, radii[:, None]).argmin(axis=1)
            states = rivals[np.arange(len(radii)), winner]
            update(done + 1, len(_GAINS))
    return states


def radii_at(
    oracle: Oracle, domain: Domain, states: Floats, epsilon: float, guess: float
) -> Floats:
    """For each state, the radius at which the violation falls to epsilon."""
    low, high = (
        np.full(len(states), guess * (1 - _GUESSED)),
        np.full(len(states), guess * (1 + _GUESSED)),
    )
    rows = np.arange(len(states))
    for _ in range(_WIDENINGS):
        radii = np.linspace(low, high, _SECTIONS, axis=1)
        risky = violations(oracle, domain, states[:, None], radii) > epsilon
        # The first radius that is safe. Where all are, or none is, the bracket moves outward.
        safe = np.where(risky.all(axis=1), _SECTIONS, risky.argmin(axis=1))
        padded = np.column_stack([low / 2, radii, high * 2])
        low, high = padded[rows, safe], padded[rows, safe + 1]
        if np.all(high - low <= _RESOLUTION * 2 * high):
            break
    return (low + high) / 2


def _steps(domain: Domain, radius: float) -> int:
    return min(_LEAST_STEPS + 2 * (len(domain.axes(1, radius)) // 4), _MOST_STEPS)
