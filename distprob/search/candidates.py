"""Cheap first guesses at the best centre, from a pilot sample."""

import numpy as np

from distprob.support.arrays import Floats

_LEAST = 20  # samples on either side of an interval's end, for it to be more than noise


def candidates(pilot: Floats, epsilon: float) -> Floats:
    """The mean, the median, and midpoints of each axis's shortest and central intervals."""
    count, size = pilot.shape
    ordered = np.sort(pilot, axis=0)
    mean = pilot.mean(axis=0)
    guesses = [mean, ordered[count // 2]]
    for risk in (epsilon, epsilon / size):
        left_out = min(max(int(risk * count), _LEAST), count - _LEAST)
        low, high = ordered[: left_out + 1], ordered[count - left_out - 1 :]
        start = (high - low).argmin(axis=0), np.arange(size)
        shortest = (low[start] + high[start]) / 2
        guesses += [shortest, (shortest + mean) / 2, (low + high)[left_out // 2] / 2]
    return np.array(guesses)
