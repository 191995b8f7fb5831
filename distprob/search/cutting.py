"""A deterministic search for balls, by cutting planes.

By the Brunn-Minkowski inequality `phi(z, r) ** (1/n)` is concave in z and r together. So each
evaluation gives a plane above it, and a linear program on those planes bounds the optimum. The
search stops when that bound meets the best ball found, whatever kinks the volume has.
"""

from collections.abc import Callable

import numpy as np

from distprob.errors import MethodError
from distprob.geometry.lp import Program
from distprob.geometry.polytope import Polytope
from distprob.support import progress
from distprob.support.arrays import Floats

# [state, r] -> the concave function's value and gradient, or None where the ball misses the set
Concave = Callable[[Floats], tuple[float, Floats] | None]

_STEPS = 2000  # only a cap, so that a search that stalls ends in an error
# The gaps at which the search stops, well above the error of the volumes and of the LPs.
_RADIUS_GAP = 1e-6  # as a share of the radius
_VALUE_GAP = 1e-6  # of a function that is at most 1
_HALVINGS = 40  # by then a step is 1e-12 of the way, and no longer moves the ball


def least_radius(function: Concave, allowed: Polytope, start: Floats, level: float) -> Floats:
    """The `[state, r]` with the least r where the function reaches `level`; it is 1 at start."""
    program, cost = Program(allowed.G, allowed.h), -np.eye(len(start))[-1]
    best, best_value, scale = start, 1.0, min(level, 1 - level)
    with progress.task("Measuring volumes") as update:
        for _ in range(_STEPS):
            bound = program.maximise(cost)
            gap = (best[-1] - bound[-1]) / best[-1]
            if gap <= _RADIUS_GAP:
                return best
            point, value, gradient = _toward(function, best, bound)
            program.add(
                -gradient[None] / scale, np.array([value - gradient @ point - level]) / scale
            )
            if value >= level:
                best, best_value = point, value
            else:  # by concavity the level is still reached this far along the way
                best, best_value = (
                    best + (point - best) * (best_value - level) / (best_value - value),
                    level,
                )
            update(np.log(gap) / np.log(_RADIUS_GAP), 1)
    raise _unfinished()


def greatest_value(function: Concave, allowed: Polytope, start: Floats) -> tuple[Floats, float]:
    """The best `[state, r]` at the radius of start, and the function's value there."""
    size = len(start)
    last, value_axis = np.eye(size + 1)[-2:]
    rows = np.vstack([np.pad(allowed.G, ((0, 0), (0, 1))), last, -last, value_axis])
    program = Program(rows, np.append(allowed.h, [start[-1], -start[-1], 1.0]))
    best, best_value, goal = start, 0.0, start
    for _ in range(_STEPS):
        point, value, gradient = _toward(function, best, goal)
        program.add(np.append(-gradient, 1.0)[None], np.array([value - gradient @ point]))
        if value > best_value:
            best, best_value = point, value
        bound = program.maximise(value_axis)
        if bound[-1] - best_value <= _VALUE_GAP:
            return best, best_value
        goal = bound[:-1]
    raise _unfinished()


def _toward(function: Concave, best: Floats, goal: Floats) -> tuple[Floats, float, Floats]:
    """Evaluate part of the way to the program's optimum, which alone would jump about wildly."""
    for halvings in range(1, _HALVINGS):
        point = best + (goal - best) / 2**halvings
        if (found := function(point)) is not None:
            return point, *found
    raise _unfinished()


def _unfinished() -> MethodError:
    return MethodError("The exact search did not converge on this set. Use method spsa.")
