"""The documented path on a real two-node cluster. `make test-cluster` runs it, inside sealed.sh."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest

import distprob as dp
from tests.documents import ROOT, blocks

pytestmark = pytest.mark.skipif(
    not os.environ.get("DISTPROB_SEALED"), reason="needs sealed namespaces: make test-cluster"
)

HEAD, WORKER, KEY = "192.0.2.10", "192.0.2.11", "/run/sealed/key"
CONFIG = "cluster/own-machines.yaml"


def shell(command, folder):
    run = subprocess.run(
        ["bash", "-ec", command], cwd=folder, capture_output=True, text=True, timeout=400
    )
    assert run.returncode == 0, f"{command}\n{run.stdout[-4000:]}\n{run.stderr[-4000:]}"
    return run.stdout


def on(node, command):
    ssh = ["ssh", "-i", KEY, "-o", "StrictHostKeyChecking=no", f"root@{node}"]
    run = subprocess.run(
        [*ssh, f". .bashrc; {command}"], capture_output=True, text=True, timeout=120
    )
    return run.stdout


def eventually(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, on(
            HEAD, "tail -40 /tmp/ray/session_latest/logs/monitor.*"
        )
        time.sleep(2)


def listed(what):
    text = on(HEAD, f"ray list {what} --format json")
    return json.loads(text[text.index("[") :]) if "[" in text else []


def test_up_run_fetch_down(tmp_path):
    checkout = tmp_path / "checkout"
    for folder in ("distprob", "cluster", "examples"):
        shutil.copytree(ROOT / folder, checkout / folder)
    for file in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / file, checkout)
    text = (checkout / CONFIG).read_text()
    for blank, value in {
        "HEAD_IP\n": f"{HEAD}\n",
        "WORKER_IP": WORKER,
        "SSH_USER": "root",
        "SSH_KEY_FILE": KEY,
    }.items():
        text = text.replace(blank, value)
    (checkout / CONFIG).write_text(text)
    up, run, job, down = (b.code for b in blocks(Path("docs/clusters.md")) if b.mark == "cluster")

    shell(up, checkout)
    eventually(lambda: sum(node["state"] == "ALIVE" for node in listed("nodes")) == 2, 240)
    assert "127.0.0.1:8265" in on(HEAD, "ss -ltn") and "0.0.0.0:8265" not in on(HEAD, "ss -ltn")

    versions = [on(node, "cat distprob-versions.txt") for node in (HEAD, WORKER)]
    assert "numba==" in versions[0] and versions[0] == versions[1]

    shell(run, checkout)
    saved = dp.load(checkout / "cluster-run")
    here = dp.estimate(saved.problem, seed=saved.seed, workers=0)
    assert saved.result.workers == 2
    assert saved.result.to_dict() | {"workers": 0} == here.to_dict()
    assert len({a["node_id"] for a in listed("actors") if a["class_name"] == "ShardActor"}) == 2

    refused = on(HEAD, "RAY_AUTH_TOKEN=wrong distprob study --trials 2 --address auto --json")
    assert "refused the token" in json.loads(refused)["error"]["message"]

    shell(job, checkout)
    shell("distprob sweep examples/sweep.toml --workers 0 --out here", checkout)
    assert dp.load(checkout / "cluster-sweep").frame.equals(dp.load(checkout / "here").frame)

    shell(down, checkout)
    for node in (HEAD, WORKER):
        eventually(lambda node=node: on(node, "cat /proc/[0-9]*/comm").count("raylet") == 0, 150)
