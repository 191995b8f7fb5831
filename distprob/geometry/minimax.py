"""The fit whose largest residual is least, which gives the smallest bound that the data allow."""

from dataclasses import dataclass

import numpy as np

from distprob.geometry.frame import Frame
from distprob.geometry.lp import TOLERANCE, Program, smallest
from distprob.support.arrays import Floats

_EXACT = 1e4  # An ill-conditioned exact fit can leave residuals of this many rounding errors.
_FORCING = 10 * TOLERANCE  # A smaller multiplier is the solver's error.


@dataclass(frozen=True)
class Fit:
    """A point t, the norm of its residual, and the rows that keep that norm from falling."""

    point: Floats
    size: float
    rows: tuple[int, ...]


def minimax(frame: Frame) -> Fit:
    """The Chebyshev fit: the t within the limits that minimises `max |residual - design @ t|`.

    This is a linear program in t and a level that no residual may exceed. It is solved by
    constraint generation: on the worst rows only, adding those that the solution breaks until
    there are none.
    """
    m, n = frame.design.shape
    unit = _working_unit(frame)

    # The variables are `[t, level] / unit`. The first rows are the limits, and `level >= 0`.
    minus_level = np.append(np.zeros(n), -1.0)
    limit_rows = np.column_stack([frame.G, np.zeros(len(frame.h))])
    program = Program(np.vstack([limit_rows, minus_level]), np.append(frame.h / unit, 0.0))

    batch = 6 * n + 10  # Several times the n + 1 rows that fix the answer, so that rounds are few.
    added_rows = np.empty(0, dtype=int)
    is_added = np.zeros((2, m), dtype=bool)  # by side: 0 for a positive residual, 1 for a negative
    point = np.zeros(n)
    level = -np.inf
    residual = frame.residual
    while True:
        worst = smallest(-np.abs(residual), batch)
        sides = (residual[worst] < 0).astype(int)
        broken = np.abs(residual[worst]) > (level + TOLERANCE) * unit
        new = broken & ~is_added[sides, worst]
        if not new.any():
            break

        rows = worst[new]
        is_added[sides[new], rows] = True
        added_rows = np.append(added_rows, rows)

        # Each new row says `sign * (residual - design @ t) <= level`.
        signs = 1.0 - 2 * sides[new]
        G = np.column_stack([-signs[:, None] * frame.design[rows], -np.ones(len(rows))])
        program.add(G, -signs * frame.residual[rows] / unit)

        solution = program.maximise(minus_level)
        point = solution[:n] * unit
        level = float(solution[n])
        residual = frame.residual - frame.design @ point

    multipliers = program.multipliers()[len(frame.h) + 1 :]
    forcing_rows = np.unique(added_rows[multipliers > _FORCING])
    return Fit(point, size=float(np.abs(residual).max()), rows=tuple(forcing_rows.tolist()))


def largest_miss(frame: Frame) -> float:
    """The most by which t = 0 misses a measurement or breaks a limit."""
    return max(float(np.abs(frame.residual).max()), -frame.h.min(initial=0.0))


def _working_unit(frame: Frame) -> float:
    """The size to divide the program by, so that its solution is of order 1."""
    unit = largest_miss(frame)
    # In units of an exact fit's rounding error, the limits would be too far off to solve with.
    exact_with_limits = len(frame.h) > 0 and unit <= _EXACT * frame.roundoff
    if unit == 0 or exact_with_limits:
        return max(unit, 1.0)
    return unit
