import heapq

import pytest

from distprob.shards.pacing import Pace, shared_batch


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


def test_a_pass_starts_from_the_largest_batch_timed_and_not_from_the_short_last_one():
    pace = Pace()
    assert pace.batch(10**6, workers=100) == 1
    pace.record(40, seconds=0.4)
    pace.record(1, seconds=0.01)
    assert pace.batch(10**6, workers=100) == 250  # a quarter of a second times sqrt(100)


def test_batches_shrink_when_blocks_turn_out_slower():
    pace = Pace()
    pace.record(40, seconds=0.4)
    pace.record(2, seconds=1.0)
    assert pace.batch(10**6, workers=100) == 5


def test_an_empty_batch_teaches_nothing():
    pace = Pace()
    pace.record(40, seconds=0.4)
    pace.record(0, seconds=0.001)
    assert pace.batch(10**6, workers=100) == 250
