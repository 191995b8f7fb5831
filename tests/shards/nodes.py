"""Run by test_nodes.py in a private environment: a head and two nodes, on loopback."""

import json
import os
import subprocess
import sys
import time

import psutil
import ray
from ray.cluster_utils import Cluster

import distprob as dp
from distprob.runs.study import _Trial
from distprob.shards.actor_pool import Actors
from distprob.shards.tasks import run_all
from tests.problems import paper_five

SETTINGS = {"m": 150, "n": 5, "bound": 5.0, "epsilon": 0.1, "tolerance": 0.01}


def command(cluster, *words, **env):
    line = [sys.executable, "-m", "distprob", *words, "--address", cluster.address, "--json"]
    return subprocess.Popen(
        line,
        env=os.environ | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"} | env,
        stdout=subprocess.PIPE,
        text=True,
    )


def failure(run):
    return json.loads(run.communicate(timeout=90)[0])["error"]["message"], run.returncode


def main(cluster):
    nodes = {node.node_id: node for node in (cluster.add_node(num_cpus=2) for _ in range(2))}
    facts = {}
    stream = Actors.stream
    problem = paper_five()

    def stream_and_remove(self, *args, update):
        def remove(done, total):
            if "nodes_used" not in facts:
                used = {place.node for place in self.places.values()}
                facts["nodes_used"] = len(used)
                cluster.remove_node(nodes[used.pop()], allow_graceful=False)

        return stream(self, *args, update=remove)

    Actors.stream = stream_and_remove
    there = dp.estimate(problem, seed=1, samples=30_000_000, workers=2, address=cluster.address)
    here = dp.estimate(problem, seed=1, samples=30_000_000, workers=0)
    facts["identical"] = there.to_dict() | {"workers": 0} == here.to_dict()
    facts["disconnected"] = not ray.is_initialized()

    extra = cluster.add_node(num_cpus=2)
    trials = []
    for row in run_all(_Trial(SETTINGS, 1), range(80), 4, cluster.address):
        if row:
            trials.append(row)
        if trials and extra:
            cluster.remove_node(extra, allow_graceful=False)
            extra = None
    expected = dp.study(80, seed=1, workers=0).frame.to_dicts()
    facts["tasks_identical"] = sorted(trials, key=lambda row: row["trial"]) == expected
    facts["wrong_token"] = failure(command(cluster, "study", RAY_AUTH_TOKEN="wrong"))

    run = command(cluster, "study", "--trials", "100000", "--out", os.environ["HOME"] + "/study")
    deadline = time.monotonic() + 90
    while not os.path.exists(os.environ["HOME"] + "/study/parts") and time.monotonic() < deadline:
        time.sleep(0.2)
    cluster.head_node.kill_gcs_server()
    facts["lost_head"] = failure(run)
    print(json.dumps(facts))


if __name__ == "__main__":
    head = {"num_cpus": 0, "include_dashboard": False}
    try:
        main(Cluster(initialize_head=True, head_node_args=head))
    finally:
        for child in psutil.Process().children(recursive=True):
            child.kill()
