"""A large pool as a queue: the real pacing, with measured costs in place of Ray."""

import heapq
import math
from typing import NamedTuple

from distprob.shards.pacing import IN_FLIGHT, Pace

ACTOR_SECONDS = 3.0  # for new actors to import distprob, all at once
_BLOCK_SECONDS = 0.02
_QUESTIONS, _SEARCHING = 80, 16  # of a search; the actors that keep its samples
_GROWTH = 100  # of the samples, from one round to the next


class Costs(NamedTuple):
    """The driver's seconds: to start an actor, for a call in a search, and for one in a stream."""

    actor: float
    question: float
    call: float


def seconds(work: float, cores: int, per_node: int, costs: Costs) -> float:
    """For an estimate that takes one core `work`."""
    total = ACTOR_SECONDS + cores * costs.actor + _QUESTIONS * _SEARCHING * costs.question
    left, blocks = round(work / _BLOCK_SECONDS), 1
    pace = Pace()
    while left:
        total += _stream(min(blocks, left), cores, per_node, costs.call, pace)
        left, blocks = left - min(blocks, left), blocks * _GROWTH
    return total


def seconds_of_groups(groups: int, work: float, driver: float, cores: int) -> float:
    """For `by`. A group takes `work` of any one core, and `driver` of the driver itself."""
    return ACTOR_SECONDS + max(math.ceil(groups / cores) * work, groups * driver)


def _stream(blocks: int, cores: int, per_node: int, call: float, pace: Pace) -> float:
    """The driver makes one call at a time, and so does each node's leader."""
    free = [0.0] * (cores // per_node)
    replies = [(0.0, turn, node, 0) for turn in range(IN_FLIGHT) for node in range(len(free))]
    now, unsent, left = 0.0, blocks, blocks
    while replies:
        at, _, node, count = heapq.heappop(replies)
        now, left = max(now, at), left - count
        each = math.ceil(count / per_node)
        pace.record(each, each * _BLOCK_SECONDS)
        if unsent:
            size = pace.batch(left, cores)
            count, now = min(unsent, size * per_node), now + call
            busy = math.ceil(count / per_node) * _BLOCK_SECONDS + (min(count, per_node) - 1) * call
            free[node], unsent = max(free[node], now) + busy, unsent - count
            heapq.heappush(replies, (free[node], 0, node, count))
    return now
