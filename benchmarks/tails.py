"""A risk of one in a million on the 5-dimensional simplex, and a billion samples."""

import json

import distprob as dp
from benchmarks.harness import PEAK, in_new_process, instance, report, timed

_SIMPLEX = f"""
import json, time, numpy as np, distprob as dp
problem = dp.Problem(np.vstack([np.eye(5), np.ones(5)]), np.full(6, 0.5), dp.Uniform(0.5))
dp.estimate(problem, 1e-5, workers=0)
began = time.perf_counter()
result = dp.estimate(problem, 1e-6, samples=%s, seed=0, workers=0)
print(json.dumps([result.radius, result.samples, time.perf_counter() - began, {PEAK}]))
"""
# The best cube is [0, 2r]^5, and beyond it lie five disjoint corners of share (1 - 2r)^5 each.
_EXACT = (1 - (1e-6 / 5) ** (1 / 5)) / 2


def run() -> None:
    peaks = {}
    for samples in (None, 100_000_000, 1_000_000_000):
        radius, drawn, seconds, peaks[samples] = json.loads(in_new_process(_SIMPLEX % samples))
        print(f" samples={samples}: {drawn:,} drawn in {seconds:.1f} s")
        report("radius's error, %", 100 * abs(radius / _EXACT - 1), most=1)
        report("peak memory, GB", peaks[samples] / 1e9, most=1)
    report("memory for ten times the samples", peaks[1_000_000_000] / peaks[100_000_000], most=1.05)

    problem = instance(150, 5)
    dp.estimate(problem, 1e-5, workers=0)
    seconds, split = timed(lambda: dp.estimate(problem, 1e-6, seed=0, workers=0))
    plain_seconds, plain = timed(lambda: dp.estimate(problem, 1e-6, samples=2e8, seed=0, workers=0))
    same_error = plain_seconds * (plain.radius_stderr / split.radius_stderr) ** 2
    print(
        f" (150, 5): splitting {seconds:.1f} s, radius {split.radius:.5g} +- "
        f"{split.radius_stderr:.1g};"
    )
    print(
        f"  plain sampling {plain_seconds:.1f} s, radius {plain.radius:.5g} +- "
        f"{plain.radius_stderr:.1g}"
    )
    report("plain sampling's time for the same error, over splitting's", same_error / seconds)
