"""Refusing a file for which there is too little memory."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import distprob as dp
from distprob.support import machine

# Reads a short file to load the libraries, limits the memory, and then reads a long file.
LIMITED = """
import resource, sys, psutil, distprob as dp
dp.read_table(sys.argv[2])
size = psutil.Process().memory_info().vms + 400 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (size, size))
try:
    dp.read_table(sys.argv[1])
except dp.InputError as error:
    print(error)
"""


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    frame = pl.DataFrame(np.random.default_rng(0).integers(0, 9, (2_000_000, 3)))
    frame.write_csv(folder / "commas")
    frame.write_csv(folder / "blanks", separator=" ")
    frame.write_parquet(folder / "parquet")
    frame.head().write_csv(folder / "short")
    return folder


@pytest.mark.parametrize("name", ["commas", "blanks", "parquet"])
def test_a_file_too_large_for_the_memory_is_refused_by_name(long, name, monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 5e7)
    with pytest.raises(dp.InputError, match=rf"too little memory to read .*{name}.*0.05 are free"):
        dp.read_table(long / name)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_a_real_limit_gives_that_message_and_no_abort(long):
    command = [sys.executable, "-c", LIMITED, long / "blanks", long / "short"]
    assert "too little memory" in subprocess.check_output(command, text=True)


def test_a_containers_limit_counts(tmp_path):
    for name, text in {"proc/self/cgroup": "0::/", "sys/fs/cgroup/memory.max": "1000"}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    assert machine.free_memory(tmp_path) < machine.free_memory(tmp_path / "none") - 1e8
