"""Two Ray workers against one, and the inputs of the cost model."""

import time

import numpy as np

import distprob as dp
from benchmarks.harness import instance, report, timed
from distprob.analysis import Analysis
from distprob.shards.actors import actor_pool
from distprob.shards.shard import Blocks, Purpose

_SECONDS = 60


def run() -> None:
    problem = instance(500, 10)
    dp.estimate(problem, seed=0, workers=0)
    pace, _ = timed(lambda: dp.estimate(problem, samples=10**7, seed=0, workers=0))
    samples = int(10**7 * _SECONDS / pace)
    trial, _ = timed(lambda: dp.study(100, seed=0, workers=0))
    trials = int(100 * _SECONDS / trial)
    print(
        f"  in-process: {10**7 / pace:.3g} samples a second at (500, 10); "
        f"{trial * 10:.1f} ms a trial"
    )
    began = time.perf_counter()
    with dp.ray_session(2):
        report("seconds to start a local instance", time.perf_counter() - began)
        _round_trips(problem)
        seconds = {}
        for workers in (1, 2):
            start, _ = timed(
                lambda w=workers: dp.estimate(problem, samples=10**4, seed=0, workers=w)
            )
            whole, _ = timed(
                lambda w=workers: dp.estimate(problem, samples=samples, seed=0, workers=w)
            )
            seconds[workers] = whole - start
            print(
                f"  {workers} worker(s): start {start:.1f} s, then {samples:,} samples in "
                f"{whole - start:.1f} s"
            )
        report("estimate, 2 workers over 1", seconds[1] / seconds[2], least=1.8)
        dp.study(200, seed=0, workers=2)  # starts the worker processes
        for workers in (1, 2):
            seconds[workers], _ = timed(lambda w=workers: dp.study(trials, seed=0, workers=w))
            print(f"  {workers} worker(s): {trials:,} trials in {seconds[workers]:.1f} s")
        report("study, 2 workers over 1", seconds[1] / seconds[2], least=1.8)


def _round_trips(problem: dp.Problem) -> None:
    projection = Analysis(problem).quantity(np.inf, "none").projection(False)
    blocks, center = Blocks(0, Purpose.SEARCH, range(2), 1), np.zeros(10)
    question = "outside", blocks, center, np.zeros((96, 10)), np.ones(96)
    for workers in (1, 2):
        with actor_pool(projection, workers, None) as pool:
            trips = [timed(lambda pool=pool: pool.ask(*question))[0] for _ in range(300)]
            before = time.process_time()
            for _ in range(300):
                pool.ask(*question)
            driver = (time.process_time() - before) / 300
        print(
            f"  round trip to {workers} actor(s): {np.median(trips) * 1e3:.2f} ms, of "
            f"which the driver's CPU {driver * 1e3:.2f} ms"
        )
