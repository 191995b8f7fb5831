"""The fit whose largest residual is least: the smallest bound that the data allow."""

from dataclasses import dataclass

import numpy as np

from distprob.geometry.frame import Frame
from distprob.geometry.lp import TOLERANCE, Program, smallest
from distprob.support.arrays import Floats

_EXACT = 1e4  # times the rounding of one product: what an ill-conditioned exact fit can leave
_FORCING = 10 * TOLERANCE  # a smaller multiplier is the solver's error


@dataclass(frozen=True)
class Fit:
    """A point t, the norm of its residual, and the rows that keep that norm from falling."""

    point: Floats
    size: float
    rows: tuple[int, ...]


def minimax(frame: Frame) -> Fit:
    """Solve on the worst rows only, adding those the solution breaks until there are none."""
    n = frame.design.shape[1]
    unit = max(float(np.abs(frame.residual).max()), -frame.h.min(initial=0.0))
    # In units of an exact fit's rounding error, the limits would be too far off to solve with.
    if not unit or (len(frame.h) and unit <= _EXACT * frame.rounding):
        unit = max(unit, 1.0)
    cost = np.append(np.zeros(n), -1.0)
    program = Program(
        np.vstack([np.column_stack([frame.G, np.zeros(len(frame.h))]), cost]),
        np.append(frame.h / unit, 0.0),
    )
    batch = 6 * n + 10  # several times the n + 1 rows that fix the answer, so that rounds are few
    used = np.empty(0, dtype=int)
    seen = np.zeros((2, len(frame.residual)), dtype=bool)
    point, level, residual = np.zeros(n), -np.inf, frame.residual
    while True:
        rows = smallest(-np.abs(residual), batch)
        side = (residual[rows] < 0).astype(int)
        fresh = (np.abs(residual[rows]) > (level + TOLERANCE) * unit) & ~seen[side, rows]
        if not fresh.any():
            break
        rows, sign = rows[fresh], 1.0 - 2 * side[fresh]
        seen[side[fresh], rows] = True
        used = np.append(used, rows)
        program.add(
            np.column_stack([-sign[:, None] * frame.design[rows], -np.ones(len(rows))]),
            -sign * frame.residual[rows] / unit,
        )
        solution = program.maximise(cost)
        point, level = solution[:n] * unit, float(solution[n])
        residual = frame.residual - frame.design @ point
    forcing = used[program.multipliers()[len(frame.h) + 1 :] > _FORCING]
    return Fit(point, float(np.abs(residual).max()), tuple(np.unique(forcing).tolist()))
