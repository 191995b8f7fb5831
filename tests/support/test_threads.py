"""Threads change the time and nothing else."""

import os
import threading
import time

import numpy as np
import pytest

import distprob as dp
from distprob.support import machine, threads
from tests.problems import FIR, paper_five, random_problem


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (paper_five(), {}),
        (paper_five(), {"epsilon": 1e-5, "tolerance": 0.01}),
        (random_problem(300, 26), {"tolerance": 0.01}),
        (random_problem(30, 2), {"method": "cylinder", "tolerance": 0.01}),
        (random_problem(30, 2, noise=dp.Uniform(3, norm=3)), {"tolerance": 0.01}),
        (random_problem(60, 2, noise=dp.Uniform(None, norm=3)), {}),
        (random_problem(60, 2, noise=dp.Adaptive()), {"tolerance": 0.004}),
        (random_problem(30, 3, noise=dp.Gaussian(1)), {}),
        (random_problem(3000, 2, noise=dp.Adaptive()), {}),
        (random_problem(400, 42), {"tolerance": 0.02}),
    ],
)
def test_any_number_of_threads_gives_the_same_answer(problem, options, monkeypatch):
    monkeypatch.setattr(threads, "_LEAST_WORK", 1)
    monkeypatch.setattr("distprob.sampling.walkers._LEAST_THREADED_WORK", 0)
    one, three = (dp.estimate(problem, seed=1, threads=k, **options).to_dict() for k in (1, 3))
    assert one == three


def test_draws_and_curves_are_the_same_too():
    problem = paper_five()
    assert np.array_equal(*(dp.sample(problem, 70_000, seed=1, threads=k) for k in (1, 3)))
    one, three = (dp.violation_curve(problem, points=4, seed=1, threads=k) for k in (1, 3))
    assert one.equals(three)


@pytest.mark.parametrize("count", [1, 2])
def test_no_more_threads_work_than_were_allowed(count):
    seen = set()

    def function(x):
        seen.add(threading.get_ident())
        return x

    dp.estimate(paper_five(), function=function, samples=10**6, threads=count)
    assert len(seen) == count


def test_a_function_is_never_called_twice_at_once():
    inside = []
    overlaps = []

    def function(x):
        inside.append(None)
        time.sleep(0.002)
        overlaps.append(len(inside))
        inside.pop()
        return x

    dp.estimate(paper_five(), function=function, samples=200_000, threads=3)
    assert max(overlaps) == 1


def test_work_goes_on_when_python_gives_no_more_threads(monkeypatch):
    def refuse(*_):
        raise RuntimeError("cannot schedule new futures after shutdown")

    monkeypatch.setattr(threads.ThreadPoolExecutor, "submit", refuse)
    with threads.working(3):
        assert threads.map_on_threads(abs, [-1, -2, -3]) == [1, 2, 3]
        with pytest.raises(IndexError):
            threads.map_on_threads([0].__getitem__, [0, 1, 0])


def test_the_flag_is_checked(cli):
    assert "threads" in cli("estimate", *FIR, "--threads", 0, status=2).stderr


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 2.5),
        ("0::/", {"cpu.max": "50000 100000"}, 0.5),
        ("0::/", {"cpu.max": "max 100000"}, np.inf),
        ("3:cpu,cpuacct:/docker/1", {"cpu,cpuacct/cpu.cfs_quota_us": "300000"}, 3),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, np.inf),
        ("nonsense", {}, np.inf),
    ],
)
def test_a_containers_quota_is_found(tmp_path, membership, files, expected):
    files = {"cpu,cpuacct/cpu.cfs_period_us": "100000", **files}
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert machine.quota(tmp_path) == expected


@pytest.mark.parametrize(("quota", "expected"), [(np.inf, 6), (2.0, 2), (0.3, 1)])
def test_cores_are_within_the_affinity_and_the_quota(monkeypatch, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(machine, "quota", lambda: quota)
    assert machine.cores() == expected
