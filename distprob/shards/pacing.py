"""How much work to hand out at a time, and how many workers it repays."""

import math
import sys

from distprob.errors import ClusterError
from distprob.support import progress
from distprob.support.threads import allowed, in_ray_worker

# These allow for a machine three times slower to start than that of docs/performance.md.
_START_SECONDS = 10.0  # a local instance and its actors
_ACTOR_SECONDS = 3.0  # actors on an instance that is already up
_SAFETY = 1.3  # the saving is only a forecast, so it must beat the start-up by a margin
_BATCH_SECONDS = 0.25  # between progress updates, and the most that a lost actor loses
_GROWTH = 8  # from one batch to the next, at most: short timings are unreliable
_ENDING = 16  # the last batches are at least this part of the longest
_TICK_SECONDS = 1e-6  # stands in for a time too short for the clock
WITHOUT = "Use --workers 0 to go without: that still uses every core."
IN_FLIGHT = 2  # batches per worker, so that none idles during a round trip


def next_batch(size: int, seconds: float, threads: int = 1) -> int:
    """The size of the next batch, after one of `size` took that long. Threads get equal parts."""
    size = min(_GROWTH * size, int(size * _BATCH_SECONDS / max(seconds, _TICK_SECONDS)))
    return threads * max(1, size // threads)


def shared_batch(size: int, seconds: float, left: int, workers: int, longer: float = 1.0) -> int:
    """One worker's next batch, after one of `size` took that long, with `left` not yet done.

    Among more workers batches are longer, which spares the driver. They shrink toward the end, so
    that all finish together, but not until a call costs more than its work.
    """
    if not size:
        return 1
    stretch = math.sqrt(workers)
    shortest = min(next_batch(size, seconds * _ENDING / stretch / longer), left // workers)
    share = max(math.ceil(left / (2 * IN_FLIGHT * workers)), shortest)
    return min(next_batch(size, seconds / stretch / longer), share)


def worth_workers(seconds: float, threads: int = 1) -> int:
    """How many Ray workers to start for that much work on one core: 0 if they would not pay.

    Without them, the work would be shared by `threads`.
    """
    ray = sys.modules.get("ray")
    if in_ray_worker():
        return 0  # already one of many tasks
    if ray is not None and ray.is_initialized():
        count, start = int(ray.available_resources().get("CPU", 0)), _ACTOR_SECONDS
    else:
        count, start = allowed(), _START_SECONDS
    count = min(count, int(seconds / _BATCH_SECONDS))
    return count if count > 1 and seconds * (1 / threads - 1 / count) > _SAFETY * start else 0


def go_without(error: ClusterError) -> None:
    """Nobody asked for Ray, so its absence is no failure. It does explain a slower run."""
    progress.announce(f"Carrying on in this process. {str(error).removesuffix(WITHOUT)}".rstrip())
