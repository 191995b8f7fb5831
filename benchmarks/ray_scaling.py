"""Two Ray workers against one, and against two plain processes."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import distprob as dp
from benchmarks.harness import instance, report, timed

_SECONDS = float(os.environ.get("SECONDS_EACH", "40"))


def run() -> None:
    estimate = partial(dp.estimate, instance(500, 10), seed=0, threads=1)
    estimate(workers=0)
    pace, _ = timed(lambda: estimate(samples=10**7, workers=0))
    _plain(10)
    trial = _plain(100) / 100
    samples, trials = int(10**7 * _SECONDS / pace), 2 * int(_SECONDS / trial / 2)
    print(f"  one core: {10**7 / pace:.3g} samples a second; {trial * 1e3:.1f} ms a trial")
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        list(processes.map(_plain, [100, 100]))
        plain, _ = timed(lambda: list(processes.map(_plain, [trials // 2] * 2)))
    began, seconds = time.perf_counter(), {}
    with dp.ray_session(2):
        report("seconds to start a local instance", time.perf_counter() - began)
        for workers in (1, 2):
            start, _ = timed(partial(estimate, samples=10**4, workers=workers))
            seconds[workers] = timed(partial(estimate, samples=samples, workers=workers))[0] - start
            print(f"  {workers} worker(s): start {start:.1f} s, then {seconds[workers]:.1f} s")
        report("estimate, 2 workers over 1", seconds[1] / seconds[2], least=1.8)
        dp.study(200, seed=0, workers=2)  # starts the worker processes
        study, _ = timed(lambda: dp.study(trials, seed=0, workers=2))
        print(f"  {trials:,} trials: {study:.1f} s on 2 workers, {plain:.1f} s in two processes")
        report("study, its time over theirs", study / plain, most=1.1)


def _plain(trials: int) -> float:
    return timed(lambda: dp.study(trials, seed=0, workers=0, threads=1))[0]
