"""Two cores against one, in process, on calls with default options."""

from functools import partial

import distprob as dp
from benchmarks.harness import instance, medians, noisy, report


def run() -> None:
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
        one, two = medians(partial(call, threads=1), partial(call, threads=2), repeats=5)
        report(f"{name}, {one:.1f} s on one", one / two, least=1.7)
