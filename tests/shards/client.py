"""Run by test_nodes.py in a private environment: a caller who is connected through ray://."""

import json
import socket
import subprocess
import sys

import psutil
import ray
from ray.cluster_utils import Cluster

import distprob as dp
from distprob.shards import waiting
from tests.problems import paper_five


def out_of_reach(address):
    raise dp.ClusterError(f"{address} is internal to the cluster")


def main():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    head = {"num_cpus": 2, "include_dashboard": False}
    cluster = Cluster(initialize_head=True, head_node_args=head)
    # Without the proxy in front of it, which can crash as it forks on a busy machine.
    server = ["--mode=legacy", "--host=127.0.0.1", f"--port={port}", f"--address={cluster.address}"]
    subprocess.Popen([sys.executable, "-m", "ray.util.client.server", *server], stdout=sys.stderr)
    ray.init(f"ray://127.0.0.1:{port}", log_to_driver=False)
    waiting.check_reachable = out_of_reach
    waiting._PROBE_SECONDS = 0.0
    there = dp.estimate(paper_five(), seed=1, workers=2)
    here = dp.estimate(paper_five(), seed=1, workers=0)
    studies = [dp.study(6, seed=1, workers=count).frame for count in (2, 0)]
    facts = {
        "workers": there.workers,
        "identical": there.radius == here.radius and studies[0].equals(studies[1]),
        "still_connected": ray.is_initialized(),
    }
    ray.shutdown()
    print(json.dumps(facts))


if __name__ == "__main__":
    try:
        main()
    finally:
        for child in psutil.Process().children(recursive=True):
            child.kill()
