import json
import os
import subprocess
import sys
import tempfile

import pytest

from tests.documents import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def facts(tmp_path_factory):
    return facts_of("nodes", tmp_path_factory.mktemp("home"))


def facts_of(script, home):
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # or Ray asks cloud metadata addresses
    env = os.environ | {
        "HOME": str(home),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_AUTH_TOKEN": "token-of-this-test",
    }
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as short:
        command = [sys.executable, "-m", f"tests.shards.{script}"]
        env["RAY_TMPDIR"] = short
        run = subprocess.run(
            command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=400
        )
    assert run.stdout.strip(), run.stderr[-3000:]
    return json.loads(run.stdout) | {"stderr": run.stderr}  # so Ray printed nothing of its own


def test_actors_spread_over_nodes(facts):
    assert facts["nodes_used"] == 2


def test_removing_a_node_leaves_the_result_identical(facts):
    assert facts["identical"] and facts["tasks_identical"] and facts["disconnected"]


def test_a_callers_ray_client_serves_though_the_heads_own_address_is_out_of_reach(tmp_path):
    client = facts_of("client", tmp_path)
    assert client["workers"] == 2 and client["identical"] and client["still_connected"]


def test_a_refused_token_is_status_4(facts):
    message, status = facts["wrong_token"]
    assert status == 4 and "refused the token" in message


def test_losing_the_head_is_status_4(facts):
    message, status = facts["lost_head"]
    assert status == 4 and "cannot be reached" in message


def test_rays_logs_stay_out_of_the_output_even_then(facts):
    assert "raylet" not in facts["stderr"] and ".cc:" not in facts["stderr"]
