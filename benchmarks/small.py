"""A whole small estimate against the six linprog calls of the worst-case box alone."""

import numpy as np
from scipy.optimize import linprog

import distprob as dp
from benchmarks.harness import BOUND, instance, medians, report

_OPERATOR = np.array([[-5.0, 10, -7, 0, 0], [3, -4, 7, 0, 0], [2, 6, 4, 0, 0]])


def run() -> None:
    A, y = instance(150, 5).A, instance(150, 5).y

    def box() -> None:
        G, h = np.vstack([A, -A]), np.append(BOUND + y, BOUND - y)
        for cost in (*_OPERATOR, *-_OPERATOR):
            linprog(cost, G, h, bounds=(None, None))

    def estimate() -> None:
        dp.estimate(dp.Problem(A, y, dp.Uniform(BOUND), _OPERATOR), tolerance=0.01, seed=0)

    theirs, ours = medians(box, estimate, repeats=51)
    print(f"  linprog {theirs * 1e3:.1f} ms, estimate {ours * 1e3:.1f} ms")
    report("ratio", ours / theirs, most=3)
