"""A deterministic search for balls, by Kelley's cutting-plane method.

Let `phi(z, r)` be the volume of the part of the n-dimensional consistency set that the ball of
centre z and radius r holds. By the Brunn-Minkowski inequality `phi(z, r) ** (1/n)` is concave in z
and r together. So each evaluation gives a plane above it, and a linear program on those planes
bounds the optimum. The search stops when that bound meets the best ball found, whatever kinks the
volume has.

A ball is one vector `[state, r]`: the state that stands for its centre, and then its radius.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from distprob.errors import MethodError
from distprob.geometry.lp import Program
from distprob.geometry.polytope import Polytope
from distprob.support import progress
from distprob.support.arrays import Floats

# Maps a ball to the concave function's value and gradient, or to None if the ball misses the set.
Concave = Callable[[Floats], tuple[float, Floats] | None]

_MOST_STEPS = 2000  # only a cap, so that a search that stalls ends in an error
# The gaps at which the search stops are well above the error of the volumes and of the LPs.
_RADIUS_GAP = 1e-6  # as a share of the radius
_VALUE_GAP = 1e-6  # of a function that is at most 1
_MOST_HALVINGS = 40  # by then a step is 1e-12 of the way, and no longer moves the ball


class _Tangent(NamedTuple):
    """The plane that touches the concave function at one ball, and lies above it elsewhere."""

    ball: Floats
    value: float
    gradient: Floats

    @property
    def intercept(self) -> float:
        """The plane's height is `intercept + gradient @ ball`."""
        return float(self.value - self.gradient @ self.ball)


def least_radius(function: Concave, allowed: Polytope, start: Floats, level: float) -> Floats:
    """Return the allowed ball of least radius at which the function reaches `level`.

    The function must be 1 at `start`.
    """
    program = Program(allowed.G, allowed.h)
    minus_radius = -np.eye(len(start))[-1]
    cut_scale = min(level, 1 - level)
    best = start
    best_value = 1.0

    with progress.task("Measuring volumes") as update:
        for _ in range(_MOST_STEPS):
            bound = program.maximise(minus_radius)
            gap = (best[-1] - bound[-1]) / best[-1]
            if gap <= _RADIUS_GAP:
                return best

            # Cut away the balls at which even the tangent is below the level.
            tangent = _tangent_toward(function, best, bound)
            cut_row = -tangent.gradient[None] / cut_scale
            cut_limit = np.array([tangent.intercept - level]) / cut_scale
            program.add(cut_row, cut_limit)

            if tangent.value >= level:
                best = tangent.ball
                best_value = tangent.value
            else:
                # By concavity, the level is still reached where the chord between the two meets it.
                step = tangent.ball - best
                best = best + step * (best_value - level) / (best_value - tangent.value)
                best_value = level
            update(np.log(gap) / np.log(_RADIUS_GAP), 1)
    raise _not_converged()


def greatest_value(function: Concave, allowed: Polytope, start: Floats) -> tuple[Floats, float]:
    """Return the best allowed ball with the radius of `start`, and the function's value there."""
    # The program's variables are the ball and then a value. It holds the radius fixed, and keeps
    # the value under 1 and under every tangent.
    radius = start[-1]
    radius_axis, value_axis = np.eye(len(start) + 1)[-2:]
    allowed_rows = np.pad(allowed.G, ((0, 0), (0, 1)))
    rows = np.vstack([allowed_rows, radius_axis, -radius_axis, value_axis])
    program = Program(rows, np.append(allowed.h, [radius, -radius, 1.0]))

    best = start
    best_value = 0.0
    goal = start
    for _ in range(_MOST_STEPS):
        tangent = _tangent_toward(function, best, goal)
        cut_row = np.append(-tangent.gradient, 1.0)[None]
        program.add(cut_row, np.array([tangent.intercept]))
        if tangent.value > best_value:
            best = tangent.ball
            best_value = tangent.value

        bound = program.maximise(value_axis)
        if bound[-1] - best_value <= _VALUE_GAP:
            return best, best_value
        goal = bound[:-1]
    raise _not_converged()


def _tangent_toward(function: Concave, best: Floats, goal: Floats) -> _Tangent:
    """Evaluate the function halfway from best to goal, or nearer if that ball misses the set.

    The goal is the program's optimum, which jumps about too wildly to be evaluated itself.
    """
    for halvings in range(1, _MOST_HALVINGS):
        ball = best + (goal - best) / 2**halvings
        evaluation = function(ball)
        if evaluation is not None:
            value, gradient = evaluation
            return _Tangent(ball, value, gradient)
    raise _not_converged()


def _not_converged() -> MethodError:
    return MethodError("The exact search did not converge on this set. Use method spsa.")
