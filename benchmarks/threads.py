"""Two cores against one, in process, on calls with default options.

Virtual cores may share hardware. So beside each ratio stands what this machine allows: the
gain of two processes that each make the whole call on one thread.
"""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import distprob as dp
from benchmarks.harness import instance, medians, noisy, report


def run() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other_process:
        _compare(other_process)


def _compare(other_process: Executor) -> None:
    for name, problem, options in (
        ("(2000, 40)", instance(2000, 40), {}),
        ("(2000, 80)", instance(2000, 80), {}),
        ("(500, 10) at epsilon 1e-4", instance(500, 10), {"epsilon": 1e-4}),
        ("(1000, 20) at epsilon 0.999", instance(1000, 20), {"epsilon": 0.999}),
        ("(10000, 200), three components", instance(10_000, 200, 3), {}),
        ("learnt Gaussian noise, (3000, 20)", dp.Problem(*noisy(3000, 20, "gaussian")), {}),
        ("learnt uniform noise, (1000, 15)", dp.Problem(*noisy(1000, 15, "uniform")), {}),
    ):
        call = partial(dp.estimate, problem, seed=0, **options)
        alone = partial(call, threads=1)
        one, two, twice = medians(
            alone, partial(call, threads=2), partial(_twice_at_once, alone, other_process)
        )
        report(f"{name}, {one:.1f} s on one", one / two, least=1.7)
        report("  two separate processes", 2 * one / twice)


def _twice_at_once(call: Callable[[], object], other_process: Executor) -> None:
    elsewhere = other_process.submit(call)
    call()
    elsewhere.result()
