import heapq

import pytest

from distprob.shards.pacing import shared_batch


@pytest.mark.parametrize("workers", [2, 32, 1000])
@pytest.mark.parametrize("block", [0.003, 0.1])
def test_a_minute_of_work_takes_few_calls_and_ends_evenly(workers, block):
    remaining = round(workers * 60 / block)
    free = [(0.0, 0) for _ in range(workers)]  # when each worker is free, and its last batch's size
    calls = 0
    while remaining:
        now, last = heapq.heappop(free)
        size = min(remaining, shared_batch(last, last * block, remaining, workers))
        heapq.heappush(free, (now + size * block, size))
        remaining -= size
        calls += 1
    assert max(free)[0] < 61
    assert calls / workers < 40 + 300 / workers**0.5
