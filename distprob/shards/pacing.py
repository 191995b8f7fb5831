"""How much work to hand out at a time, and how many workers it repays."""

import math
import sys

from distprob.errors import ClusterError
from distprob.support import progress
from distprob.support.threads import allowed, in_ray_worker

WITHOUT_RAY = "Use --workers 0 to go without: that still uses every core."
IN_FLIGHT = 2  # batches for each worker at a time, so that none idles during a round trip

# These two allow for a machine three times slower to start than that of docs/performance.md.
_INSTANCE_START_SECONDS = 10.0  # to start a local instance and its actors
_ACTOR_START_SECONDS = 3.0  # to start actors on an instance that is already up
_SAFETY = 1.3  # the saving is only a forecast, so it must beat the start-up by this factor
_BATCH_SECONDS = 0.25  # the time between progress updates, and the most that a lost actor loses
_MOST_GROWTH = 8  # from one batch to the next, since short timings are unreliable
_MOST_TAPER = 16  # the last batches are at most this many times shorter than the longest
_TICK_SECONDS = 1e-6  # stands in for a time too short for the clock


def next_batch(
    size: int, seconds: float, threads: int = 1, goal_seconds: float = _BATCH_SECONDS
) -> int:
    """Return the size of a batch that should take `goal_seconds`, if one of `size` took `seconds`.

    It is a multiple of `threads`, so that they get equal parts.
    """
    on_time = int(size * goal_seconds / max(seconds, _TICK_SECONDS))
    next_size = min(_MOST_GROWTH * size, on_time)
    return threads * max(1, next_size // threads)


def shared_batch(
    size: int, seconds: float, remaining: int, workers: int, longer: float = 1.0
) -> int:
    """Return the size of one worker's next batch, after one of `size` took that long.

    A `size` of 0 means that nothing has been timed yet. A batch aims to take `longer` times the
    usual time, and longer again by the square root of the workers, which spares the driver.
    Batches shrink with the work remaining, so that all workers finish together, but not so far
    that a call costs more than its work.
    """
    if not size:
        return 1
    goal_seconds = _BATCH_SECONDS * longer * math.sqrt(workers)
    longest = next_batch(size, seconds, goal_seconds=goal_seconds)
    shortest = next_batch(size, seconds, goal_seconds=goal_seconds / _MOST_TAPER)
    shortest = min(shortest, remaining // workers)
    # All the batches in flight then hold half of what remains.
    tapered = math.ceil(remaining / (2 * IN_FLIGHT * workers))
    return min(longest, max(tapered, shortest))


class Pace:
    """How long one kind of block takes a worker. It outlives a pass, so the next starts at speed.

    Starting each pass from a single block would keep a large pool waiting for its driver.
    """

    def __init__(self) -> None:
        self._largest = 0  # batch that has been timed
        self._seconds_each = 0.0  # for a block, in the latest batch

    def record(self, size: int, seconds: float) -> None:
        """Note that a worker took that long over `size` blocks."""
        if not size:
            return
        self._largest = max(self._largest, size)
        self._seconds_each = seconds / size

    def batch(self, remaining: int, workers: int) -> int:
        """Return the size of one worker's next batch."""
        seconds = self._largest * self._seconds_each
        return shared_batch(self._largest, seconds, remaining, workers)


def worth_workers(seconds: float, threads: int = 1) -> int:
    """Return how many Ray workers to start for that much work on one core; 0 if none would pay.

    Without them, the work would be shared by `threads`.
    """
    if in_ray_worker():
        return 0  # This is already one of many tasks.

    ray = sys.modules.get("ray")
    if ray is not None and ray.is_initialized():
        cpus = int(ray.available_resources().get("CPU", 0))
        start_seconds = _ACTOR_START_SECONDS
    else:
        cpus = allowed()
        start_seconds = _INSTANCE_START_SECONDS

    workers = min(cpus, int(seconds / _BATCH_SECONDS))
    if workers <= 1:
        return 0
    saved_seconds = seconds * (1 / threads - 1 / workers)
    if saved_seconds > _SAFETY * start_seconds:
        return workers
    return 0


def go_without(error: ClusterError) -> None:
    """Say why the run will be slower. Nobody asked for Ray, so its absence is no failure."""
    reason = str(error).removesuffix(WITHOUT_RAY)
    progress.announce(f"Carrying on in this process. {reason}".rstrip())
