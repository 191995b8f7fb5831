"""A whole small estimate against the six linprog calls of the worst-case box alone."""

import numpy as np
from scipy.optimize import linprog

import distprob as dp
from benchmarks.harness import BOUND, five_parameters, medians, report


def run() -> None:
    problem = five_parameters()
    A, y, operator = problem.A, problem.y, problem.operator

    def box() -> None:
        G, h = np.vstack([A, -A]), np.append(BOUND + y, BOUND - y)
        for cost in (*operator, *-operator):
            linprog(cost, G, h, bounds=(None, None))

    def estimate() -> None:
        dp.estimate(dp.Problem(A, y, dp.Uniform(BOUND), operator), tolerance=0.01, seed=0)

    theirs, ours = medians(box, estimate, repeats=51)
    print(f"  linprog {theirs * 1e3:.1f} ms, estimate {ours * 1e3:.1f} ms")
    report("ratio", ours / theirs, most=3)
