"""A million rows against numpy.linalg.lstsq."""

import numpy as np

import distprob as dp
from benchmarks.harness import BOUND, PEAK, in_new_process, instance, medians, report

_MEMORY = f"""
import psutil, distprob as dp
from benchmarks.harness import *
dp.estimate(instance(1000, 10), workers=0)
before = psutil.Process().memory_info().rss
A, y = paper_instance(np.random.default_rng(10), 1_000_000, 10)
open('/proc/self/clear_refs', 'w').write('5')
dp.estimate(dp.Problem(A, y, dp.Uniform(BOUND)), seed=0, workers=0)
print(({PEAK} - before) / A.nbytes)
"""


def run() -> None:
    seconds = {}
    for m in (100_000, 300_000, 1_000_000):
        A, y = (problem := instance(m, 10)).A, problem.y
        theirs, seconds[m] = medians(
            lambda A=A, y=y: np.linalg.lstsq(A, y),
            lambda A=A, y=y: dp.estimate(dp.Problem(A, y, dp.Uniform(BOUND)), seed=0, workers=0),
        )
        print(f"  {m:,} rows: lstsq {theirs:.3f} s, estimate {seconds[m]:.3f} s")
    report("ratio at a million rows", seconds[1_000_000] / theirs, most=10)
    report("time for ten times the rows", seconds[1_000_000] / seconds[100_000], most=10)
    report(
        "peak memory over A, the caller's A and y included", float(in_new_process(_MEMORY)), most=4
    )
