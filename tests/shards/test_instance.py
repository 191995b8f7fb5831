"""The private local instance, seen from outside the process."""

import ipaddress
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

import distprob as dp
from distprob.shards import instance, pool, tasks
from tests.problems import FIR, paper_fir

pytestmark = pytest.mark.slow

# Loaded by every Python process of the run. It stops any other connection before it is made.
GUARD = """
import os, sys
def guard(event, args):
    if event in ("socket.connect", "socket.getaddrinfo"):
        target = args[1] if event == "socket.connect" else args
        host = str(target[0]) if isinstance(target, tuple) else "localhost"
        with open(os.environ["CONTACTS"], "a") as log:
            print(host, file=log)
        if host not in ("127.0.0.1", "::1", "localhost", "None"):
            raise OSError("not on this machine")
sys.addaudithook(guard)
"""


def alive(processes):
    def running(process):
        with suppress(psutil.Error):
            return process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if running(process)]


def sockets(process):
    with suppress(psutil.Error):
        return process.net_connections()
    return []


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def start_long_run(home):
    """Start a command on two workers that runs until it is stopped, under the guard."""
    (home / "sitecustomize.py").write_text(GUARD)
    env = os.environ | {
        "PYTHONPATH": str(home),
        "CONTACTS": str(home / "contacts"),
        "HOME": str(home),
    }
    words = ["estimate", *FIR, "--bound", 0.5, "--samples", 10**11, "--workers", 2]
    return subprocess.Popen(
        [sys.executable, "-m", "distprob", *map(str, words)],
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


@pytest.mark.parametrize("moment", ["ray::ShardActor", "gcs_server"], ids=["working", "starting"])
def test_it_stays_on_loopback_and_ctrl_c_leaves_nothing(tmp_path, moment):
    run = start_long_run(tmp_path)
    family = set()
    connections = []
    deadline = time.monotonic() + 120

    def look():
        family.update(psutil.Process(run.pid).children(recursive=True))
        connections.extend(connection for process in family for connection in sockets(process))
        names = []
        for process in family:
            with suppress(psutil.Error):
                names.append(" ".join(process.cmdline()[:1]))
        return any(moment in name for name in names)

    try:
        while not look():
            assert time.monotonic() < deadline and run.poll() is None
            time.sleep(0.1)
        if moment != "gcs_server":
            time.sleep(3)
            look()
            assert sum(connection.status == psutil.CONN_LISTEN for connection in connections) > 3
        os.killpg(run.pid, signal.SIGINT)
        while run.poll() is None:
            assert time.monotonic() < deadline
            with suppress(psutil.Error):
                look()
            time.sleep(0.1)
        out, err = run.communicate()
        time.sleep(1)
        assert not alive(family)
    finally:
        for process in (run, *alive(family)):
            process.kill()
    assert (run.returncode, out) == (130, "")
    said = [line for line in err.splitlines() if line and "Compiling" not in line]
    if moment == "gcs_server":
        assert said == ["Stopping as soon as Ray has started, in a few seconds."]
    else:
        assert said == []
    for connection in connections:
        assert all(is_loopback(end.ip) for end in (connection.laddr, connection.raddr) if end)
    contacts = set((tmp_path / "contacts").read_text().split())
    assert contacts <= {"127.0.0.1", "::1", "localhost", "None"}
    assert not (tmp_path / ".ray").exists()


def test_it_starts_in_a_small_container_on_a_large_host(monkeypatch):
    ray = instance.import_ray()
    host = psutil.virtual_memory()._replace(available=200 * 2**30)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: host)
    monkeypatch.setattr(ray._common.utils, "get_system_memory", lambda: 4 * 2**30)
    monkeypatch.setattr(ray._private.utils, "estimate_available_memory", lambda: 3 * 2**30)
    monkeypatch.setattr(ray._private.utils, "get_shared_memory_bytes", lambda: 64 * 2**20)
    assert dp.estimate(paper_fir(), workers=1).workers == 1


def test_an_address_where_nothing_listens_is_status_4(cli):
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{bound.getsockname()[1]}"
        error = cli(
            "estimate", *FIR, "--bound", 0.5, "--address", address, "--json", status=4
        ).json["error"]
    assert error["code"] == "cluster" and f"{address} cannot be reached" in error["message"]


def test_a_port_that_is_not_rays_is_status_4(cli, monkeypatch):
    monkeypatch.setattr("distprob.shards.address.CONNECT_SECONDS", 1)
    monkeypatch.setenv("RAY_AUTH_TOKEN", "any")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        assert (
            "does not answer as a Ray head" in cli("study", "--address", address, status=4).stderr
        )


@pytest.mark.parametrize("address", ["ray://127.0.0.1:1", "127.0.0.1:port", " "])
def test_a_malformed_address_is_status_2(cli, address):
    assert "HOST:PORT" in cli("study", "--address", address, status=2).stderr


def test_the_automatic_choice_does_without_a_ray_that_will_not_start(monkeypatch):
    def broken(*_):
        raise dp.ClusterError("no Ray here")

    monkeypatch.setattr(instance, "_local", broken)
    monkeypatch.setattr(tasks, "_SETTLE_SECONDS", 0)
    for module in (pool, tasks):
        monkeypatch.setattr(module, "worth_workers", lambda *_: 2)
    assert dp.estimate(paper_fir()).workers == 0
    assert dp.study(6, seed=0).frame.equals(dp.study(6, seed=0, workers=0).frame)
