"""What a pool costs its driver, and the efficiency that this gives at 1,000 cores.

The actors and the pool are real. The work is a sleep, so that one machine can hold many, and the
actors are told that they are on several nodes.
"""

import time
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np

import distprob as dp
from benchmarks.harness import report, timed
from distprob.arrays import Floats
from distprob.shards import actors, instance
from distprob.shards.pacing import _ACTOR_SECONDS
from distprob.shards.shard import Blocks, Counts, Purpose

ACTORS, NODES = 48, (2, 6, 12, 48)
_BLOCK_SECONDS, _JOB_SECONDS = 0.05, 30
_QUESTIONS, _ROUNDS = 80, 3  # of a search, and of sampling, in one estimate
_SEARCHING = 16  # actors that keep a search's samples


@dataclass(frozen=True)
class Sleeper:
    def count(self, seed: np.random.SeedSequence, draws: int, edges: Floats) -> Counts:
        time.sleep(draws * _BLOCK_SECONDS)
        return (np.ones((256, 64), dtype=np.int64),)  # a histogram's size


def run() -> None:
    with patch.object(instance, "_LOCAL_WORKERS", ACTORS), dp.ray_session(ACTORS):
        with actors.actor_pool(Sleeper(), 1, None):
            pass  # what is done once is not a cost of each actor
        began = np.array([time.thread_time(), time.process_time()])
        with actors.actor_pool(Sleeper(), ACTORS, None) as pool:
            starts = ([time.thread_time(), time.process_time()] - began) / ACTORS
            costs = [_measure(pool, nodes) for nodes in NODES]
            ended = time.perf_counter()
        end = (time.perf_counter() - ended) / ACTORS
    asks, streams, shares = np.array(costs).T
    call, node = np.polyfit(NODES, asks, 1)[0], np.polyfit(NODES, streams, 1)[0]
    print(f"  for each node: {call * 1e3:.2f} ms a question, {node * 1e3:.0f} ms a stream")
    for threads, start in zip(("its own thread", "Ray's threads too"), starts, strict=True):
        print(f" with {threads}: {start * 1e3:.1f} ms to start an actor, {end * 1e3:.1f} to end it")
        for cores in (8, 32):
            # None of the driver's time is taken to overlap with the work.
            serial = 1000 * (start + end + _ROUNDS * node / cores) + _QUESTIONS * _SEARCHING * call
            efficiency = 60 / (60 / shares[:-1].min() + _ACTOR_SECONDS + serial)
            report(f"modelled efficiency, 1,000 cores in nodes of {cores}", efficiency, least=0.8)


def _measure(pool: actors.Actors, nodes: int) -> tuple[float, ...]:
    """The driver's CPU for a question and for a stream, and the share of a stream that is work."""
    pool.places = {actor: (str(k % nodes), 0) for k, actor in enumerate(pool.places)}
    pool._regroup()
    question = "count", Blocks(0, Purpose.SEARCH, range(ACTORS), 0), np.zeros(256)
    pool.ask(*question)
    began = time.process_time()
    trip = np.median([timed(lambda: pool.ask(*question))[0] for _ in range(30)])
    ask, began = (time.process_time() - began) / 30, time.process_time()
    blocks = Blocks(0, Purpose.MEASURE, range(int(ACTORS * _JOB_SECONDS / _BLOCK_SECONDS)), 1)
    seconds, _ = timed(lambda: pool.stream("count", blocks, np.zeros(256), update=lambda *_: None))
    stream, share = time.process_time() - began, _JOB_SECONDS / seconds
    print(
        f"  {ACTORS} actors on {nodes} nodes: a question {trip * 1e3:.0f} ms, the driver's CPU "
        f"{ask * 1e3:.1f} ms; a stream {share:.0%} efficient, the driver's CPU {stream:.2f} s"
    )
    return ask, stream, share
