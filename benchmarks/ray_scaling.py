"""Two Ray workers against one, and against two plain processes."""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import distprob as dp
from benchmarks.harness import instance, medians, report, timed

_SECONDS = 40


def run() -> None:
    estimate = partial(dp.estimate, instance(500, 10), seed=0, threads=1)
    estimate(workers=0)
    pace, _ = timed(lambda: estimate(samples=10**7, workers=0))
    _plain(10)
    trial = _plain(100) / 100
    samples, trials = int(10**7 * _SECONDS / pace), int(_SECONDS / trial / 4)
    print(f"  one core: {10**7 / pace:.3g} samples a second; {trial * 1e3:.1f} ms a trial")
    began, seconds = time.perf_counter(), {}
    with dp.ray_session(2), ProcessPoolExecutor(2, get_context("spawn")) as processes:
        report("seconds to start a local instance", time.perf_counter() - began)
        for workers in (1, 2):
            start, _ = timed(partial(estimate, samples=10**4, workers=workers))
            seconds[workers] = timed(partial(estimate, samples=samples, workers=workers))[0] - start
            print(f"  {workers} worker(s): start {start:.1f} s, then {seconds[workers]:.1f} s")
        report("estimate, 2 workers over 1", seconds[1] / seconds[2], least=1.8)
        study, plain = medians(
            lambda: dp.study(2 * trials, seed=0, workers=2),
            lambda: list(processes.map(_plain, [trials] * 2)),
            repeats=3,
        )
        print(
            f"  {2 * trials:,} trials: {study:.1f} s on 2 workers, {plain:.1f} s in two processes"
        )
        report("study, its time over theirs", study / plain, most=1.1)


def _plain(trials: int) -> float:
    return timed(lambda: dp.study(trials, seed=0, workers=0, threads=1))[0]
