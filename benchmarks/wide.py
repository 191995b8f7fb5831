"""Up to 500 parameters: three components at tolerance 0.01, on one core."""

import numpy as np

import distprob as dp
from benchmarks.harness import instance, report, timed

SIZES = (50, 100, 200, 500)


def run() -> None:
    dp.estimate(instance(1000, 30, 3), tolerance=0.01, workers=0)
    times = []
    for n in SIZES:
        problem = instance(10_000, n, components=3)
        seconds, result = timed(lambda p=problem: dp.estimate(p, tolerance=0.01, seed=0, workers=0))
        unsettled = sum(notice.code == "not_converged" for notice in result.warnings)
        report(f"(10000, {n}) in {seconds:.1f} s; warnings that chains disagree", unsettled, most=0)
        times.append(seconds)
    report("the power of n, from 100 on", np.polyfit(np.log(SIZES[1:]), np.log(times[1:]), 1)[0])
