"""What a pool costs its driver, and the efficiency that this gives at 1,000 cores.

The actors and the pool are real. The work is a sleep, so that one machine can hold many, and the
actors are told that they are on several nodes.
"""

import time
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np

import distprob as dp
from benchmarks import cost_model
from benchmarks.harness import report, timed
from distprob.shards import instance
from distprob.shards.actor import Place
from distprob.shards.actor_pool import Actors, actor_pool
from distprob.shards.blocks import Blocks, Purpose
from distprob.shards.shard import Counts
from distprob.support.arrays import Floats

ACTORS, NODES = 48, (2, 6, 12, 48)
_BLOCK_SECONDS, _JOB_SECONDS = 0.05, 30
_QUESTIONS = 30


@dataclass(frozen=True)
class Sleeper:
    def count(self, seed: np.random.SeedSequence, draws: int, edges: Floats) -> Counts:
        time.sleep(draws * _BLOCK_SECONDS)
        return (np.ones((256, 64), dtype=np.int64),)  # a histogram's size


def run() -> None:
    with patch.object(instance, "_LOCAL_WORKERS", ACTORS), dp.ray_session(ACTORS):
        with actor_pool(Sleeper(), 1, None):
            pass  # what is done once is not a cost of each actor
        began = time.process_time()
        with actor_pool(Sleeper(), ACTORS, None) as pool:
            actor = (time.process_time() - began) / ACTORS
            call = float(np.median([_measure(pool, nodes) for nodes in NODES]))
    print(f"  the driver's CPU: {actor * 1e3:.1f} ms to start an actor, {call * 1e3:.1f} ms a call")
    for per_node in (1, 8, 32):
        shares = [
            60 / cost_model.seconds(60 * cores, cores, per_node, actor, call)
            for cores in (96, 1024)
        ]
        label = f"modelled efficiency in nodes of {per_node}: {shares[0]:.2f} at 96 cores; at 1,024"
        report(label, shares[1], least=0.8 if per_node > 1 else None)


def _measure(pool: Actors, nodes: int) -> float:
    """The driver's CPU for each call of a stream, Ray's own threads included."""
    pool.places = {actor: Place(str(k % nodes), 0) for k, actor in enumerate(pool.places)}
    pool._regroup()
    question = "count", Blocks(0, Purpose.SEARCH, range(ACTORS), 0), np.zeros(256)
    pool.ask(*question)
    began = time.process_time()
    for _ in range(_QUESTIONS):
        pool.ask(*question)
    ask, began, calls = (time.process_time() - began) / _QUESTIONS, time.process_time(), []
    blocks = Blocks(0, Purpose.MEASURE, range(int(ACTORS * _JOB_SECONDS / _BLOCK_SECONDS)), 1)
    seconds, _ = timed(
        lambda: pool.stream("count", blocks, np.zeros(256), update=lambda *now: calls.append(now))
    )
    stream = time.process_time() - began
    print(
        f"  {ACTORS} actors on {nodes} nodes: {ask * 1e3:.1f} ms of the driver's CPU a question; "
        f"{stream:.2f} s in {len(calls)} calls for a stream, {_JOB_SECONDS / seconds:.0%} efficient"
    )
    return stream / len(calls)
