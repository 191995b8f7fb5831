"""The maximum of a smooth concave function."""

from collections.abc import Callable

import numpy as np

from distprob.support.arrays import Floats


def newton_maximum(
    value: Callable[[Floats], float],
    derivatives: Callable[[Floats], tuple[Floats, Floats]],
    start: Floats,
    *,
    most_steps: int,
    most_halvings: int,
    converged: float,
) -> Floats:
    """Find it by Newton's method, halving each step until it gains.

    `derivatives` gives the gradient, and the Hessian with its sign changed. A step that promises
    less than `converged` is not taken.
    """
    point = start
    for _ in range(most_steps):
        gradient, hessian = derivatives(point)
        step = np.linalg.lstsq(hessian, gradient)[0]
        if gradient @ step < converged:
            break
        reached = value(point)
        trials = (point + step / 2**halvings for halvings in range(most_halvings))
        better = next((trial for trial in trials if value(trial) > reached), None)
        if better is None:
            break
        point = better
    return point
