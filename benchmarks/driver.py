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
_IDLE_SECONDS = 5
_SAMPLES_A_SECOND = 9e6  # on one core at (500, 10), as `ray_scaling` measures it


@dataclass(frozen=True)
class Sleeper:
    def count(self, seed: np.random.SeedSequence, draws: int, edges: Floats) -> Counts:
        time.sleep(draws * _BLOCK_SECONDS)
        return (np.ones((256, 64), dtype=np.int64),)  # a histogram's size


class Clock:
    """The driver's CPU with Ray's own threads, less what those use while nothing happens."""

    def __init__(self) -> None:
        began = time.process_time()
        time.sleep(_IDLE_SECONDS)
        self._idle = (time.process_time() - began) / _IDLE_SECONDS

    def __call__(self) -> float:
        return time.process_time() - self._idle * time.perf_counter()


def run() -> None:
    with patch.object(instance, "_LOCAL_WORKERS", ACTORS), dp.ray_session(ACTORS):
        with actor_pool(Sleeper(), 1, None):
            pass  # what is done once is not a cost of each actor
        clock = Clock()
        began = clock()
        with actor_pool(Sleeper(), ACTORS, None) as pool:
            actor = (clock() - began) / ACTORS
            measured = [_measure(pool, nodes, clock) for nodes in NODES]
    costs = cost_model.Costs(actor, *np.median(measured, axis=0))
    in_words = (f"{name} {cost * 1e3:.1f} ms" for name, cost in costs._asdict().items())
    print(f"  the driver's CPU: {', '.join(in_words)}")
    for cores, per_node in ((8, 8), (96, 8), (1024, 1), (1024, 8), (1024, 32)):
        works = (1e9 / _SAMPLES_A_SECOND, 1e11 / _SAMPLES_A_SECOND, 60 * cores, 600 * cores)
        few, many, minute, ten = (cost_model.seconds(w, cores, per_node, costs) for w in works)
        label = (
            f"modelled, {cores} cores in nodes of {per_node}: 1e9 samples {few:.0f} s, 1e11 "
            f"{many:.0f} s; efficiency on ten minutes {600 / ten:.2f}, and on one"
        )
        report(label, 60 / minute, least=0.8 if per_node > 1 else None)


def _measure(pool: Actors, nodes: int, clock: Clock) -> tuple[float, float]:
    """The driver's CPU for each call of a search, and for each call of a stream."""
    pool.places = {actor: Place(str(k % nodes), 0) for k, actor in enumerate(pool.places)}
    pool._regroup()
    question = "count", Blocks(0, Purpose.SEARCH, range(ACTORS), 0), np.zeros(256)
    pool.ask(*question)
    began = clock()
    for _ in range(_QUESTIONS):
        pool.ask(*question)
    ask = (clock() - began) / _QUESTIONS

    calls = []
    blocks = Blocks(0, Purpose.MEASURE, range(int(ACTORS * _JOB_SECONDS / _BLOCK_SECONDS)), 1)
    began = clock()
    seconds, _ = timed(
        lambda: pool.stream("count", blocks, np.zeros(256), update=lambda *now: calls.append(now))
    )
    stream = clock() - began
    print(
        f"  {ACTORS} actors on {nodes} nodes: {ask * 1e3:.1f} ms of the driver's CPU a question; "
        f"{stream:.2f} s in {len(calls)} calls for a stream, {_JOB_SECONDS / seconds:.0%} efficient"
    )
    return ask / nodes, stream / len(calls)
