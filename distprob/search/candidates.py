"""Cheap first guesses at the best centre, from a pilot sample."""

import numpy as np

from distprob.support.arrays import Floats

_LEAST_SAMPLES = 20  # inside an interval and outside it; with fewer, its ends are mostly noise


def candidates(pilot: Floats, epsilon: float) -> Floats:
    """Return guesses at the centre, one to a row, from a pilot shaped (samples, components).

    The first is the mean and the second the median. The others come from each component's own
    intervals, once with the whole risk and once with an equal part of it for each component.
    """
    count, components = pilot.shape
    ordered = np.sort(pilot, axis=0)
    mean = pilot.mean(axis=0)
    median = ordered[count // 2]

    guesses = [mean, median]
    for risk in (epsilon, epsilon / components):
        left_out = max(int(risk * count), _LEAST_SAMPLES)
        left_out = min(left_out, count - _LEAST_SAMPLES)
        # Row k holds the interval that leaves out k samples below it, and the rest above it.
        lower_ends = ordered[: left_out + 1]
        upper_ends = ordered[count - left_out - 1 :]
        middles = (lower_ends + upper_ends) / 2

        shortest_rows = (upper_ends - lower_ends).argmin(axis=0)
        middle_of_shortest = middles[shortest_rows, np.arange(components)]
        middle_of_equal_tails = middles[left_out // 2]
        guesses += [middle_of_shortest, (middle_of_shortest + mean) / 2, middle_of_equal_tails]
    return np.array(guesses)
