"""Instances, timing, and the one estimator of effective sample size."""

import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import distprob as dp
from distprob.runs.paper_example import paper_instance
from distprob.support.arrays import Floats

BOUND = 5.0
warnings.simplefilter("ignore", dp.DistprobWarning)


def instance(m: int, n: int, components: int | None = None) -> dp.Problem:
    """The paper's recipe, seeded by n."""
    A, y = paper_instance(np.random.default_rng(n), m, n, BOUND)
    return dp.Problem(A, y, dp.Uniform(BOUND), np.eye(n)[:components])


def five_parameters() -> dp.Problem:
    """The paper's second example: 150 rows, and three combinations of five parameters."""
    operator = [[-5.0, 10, -7, 0, 0], [3, -4, 7, 0, 0], [2, 6, 4, 0, 0]]
    problem = instance(150, 5)
    return dp.Problem(problem.A, problem.y, problem.noise, operator)


def noisy(m: int, n: int, noise: str) -> tuple[Floats, Floats]:
    """A and y, with Gaussian regressors and "gaussian" or "uniform" noise."""
    rng = np.random.default_rng(n)
    A = rng.standard_normal((m, n))
    return A, A.sum(axis=1) + (
        rng.standard_normal(m) if noise == "gaussian" else rng.uniform(-1, 1, m)
    )


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def medians(*works: Callable[[], Any], repeats: int = 5) -> list[float]:
    """Each work's median time, warm. They take turns, so a slow spell hits them alike."""
    times = [[timed(work)[0] for work in works] for _ in range(repeats + 1)]
    return np.median(times[1:], axis=0).tolist()


def effective_size(x: Floats) -> float:
    """The least effective sample size of any coordinate, for x shaped (chains, draws, n).

    This is the multi-chain estimator with Geyer's initial positive sequence. It is capped at the
    number of draws, since anticorrelated draws help a mean but not a quantile.
    """
    chains, draws, n = x.shape
    sizes = []
    for j in range(n):
        means = x[:, :, j].mean(axis=1)
        spectrum = np.abs(np.fft.rfft(x[:, :, j] - means[:, None], 2 * draws)) ** 2
        covariance = np.fft.irfft(spectrum.mean(axis=0))[:draws] / draws
        correlation = 1 - (covariance[0] - covariance) / (covariance[0] + means.var(ddof=1))
        pairs = correlation[: draws // 2 * 2].reshape(-1, 2).sum(axis=1)
        positive = pairs[: np.append(pairs <= 0, True).argmax()]
        sizes.append(chains * draws / max(2 * np.minimum.accumulate(positive).sum() - 1, 1.0))
    return min(sizes)


def report(
    label: str, value: float, *, least: float | None = None, most: float | None = None
) -> None:
    """One figure against its target."""
    target = ""
    if least is not None or most is not None:
        met = (least is None or value >= least) and (most is None or value <= most)
        target = f"at least {least:g}" if least is not None else f"at most {most:g}"
        target = f"  [{'met' if met else 'MISSED'}: {target}]"
    print(f"  {label}: {value:.3g}{target}", flush=True)


def in_new_process(code: str, folder: str | None = None, **environment: str) -> str:
    """The output of some Python, for measures that a warm process would spoil."""
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=folder, env=os.environ | environment, text=True)


# Linux's high-water mark. getrusage would include the parent's memory at the fork.
PEAK = "int([l for l in open('/proc/self/status') if 'VmHWM' in l][0].split()[1]) * 1024"


@contextmanager
def one_core() -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def describe_machine() -> None:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(":")[1] for line in lines if "model name" in line), platform.machine())
    versions = (f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "numba", "ray"))
    print(
        f"{model.strip()}, {os.cpu_count()} cores, Python {platform.python_version()},", *versions
    )
