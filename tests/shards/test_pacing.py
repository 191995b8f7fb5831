import heapq

import pytest

from distprob.shards.pacing import shared_batch


@pytest.mark.parametrize("workers", [2, 32, 1000])
@pytest.mark.parametrize("block", [0.003, 0.1])
def test_a_minute_of_work_takes_few_calls_and_ends_evenly(workers, block):
    left, free, calls = round(workers * 60 / block), [(0.0, 0)] * workers, 0
    while left:
        now, last = heapq.heappop(free)
        size = min(left, shared_batch(last, last * block, left, workers))
        heapq.heappush(free, (now + size * block, size))
        left, calls = left - size, calls + 1
    assert max(free)[0] < 61
    assert calls / workers < 40 + 300 / workers**0.5
