import os
import platform
import subprocess
import sys
from importlib import metadata

import pytest
import yaml

from distprob.cli import app
from tests.documents import ROOT

CLUSTER = ROOT / "cluster"


@pytest.mark.parametrize("name", ["own-machines", "aws", "gcp"])
def test_ray_up_files_are_valid_and_closed(name):
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = prepare_config(yaml.safe_load((CLUSTER / f"{name}.yaml").read_text()))
    validate_config(config)  # against ray-schema.json, with Ray's defaults merged in
    assert config["auth_mode"] == "token"
    commands = " ".join(
        c for key, value in config.items() if key.endswith("_commands") for c in value
    )
    assert "--dashboard-host=127.0.0.1" in commands and "cluster/install.sh" in commands
    assert "0.0.0.0" not in commands and "ray-wheels" not in commands


@pytest.mark.parametrize("name", ["own-machines", "aws", "gcp"])
def test_workers_install_the_heads_versions(name):
    config = yaml.safe_load((CLUSTER / f"{name}.yaml").read_text())
    assert config["cluster_synced_files"] == ["~/distprob-versions.txt"]
    assert config["worker_setup_commands"][-1].endswith("install.sh --worker")


def test_a_worker_with_another_python_says_so(tmp_path):
    (tmp_path / "distprob-env/bin").mkdir(parents=True)
    (tmp_path / "distprob-env/bin/python").symlink_to(sys.executable)
    (tmp_path / "distprob-versions.txt").write_text("# Python 3.11.0rc1\n")
    command, env = ["sh", CLUSTER / "install.sh", "--worker"], os.environ | {"HOME": str(tmp_path)}
    run = subprocess.run(command, env=env, capture_output=True, text=True)
    assert run.returncode == 1 and f"has Python {platform.python_version()}" in run.stderr
    assert "the head Python 3.11.0rc1" in run.stderr


def test_aws_nodes_need_neither_a_lookup_nor_rays_open_security_group():
    for node in yaml.safe_load((CLUSTER / "aws.yaml").read_text())["available_node_types"].values():
        assert node["node_config"]["SecurityGroupIds"]
        assert "ssm" not in node["node_config"]["ImageId"]


def test_the_kuberay_head_may_write_to_its_volume():
    cluster = yaml.safe_load((CLUSTER / "kuberay-job.yaml").read_text())["spec"]["rayClusterSpec"]
    assert cluster["headGroupSpec"]["template"]["spec"]["securityContext"]["fsGroup"]


def test_every_file_pins_the_same_ray():
    pin = "2.61.0"
    assert metadata.version("ray").startswith(pin[:5])
    assert all(
        f"ray[default]=={pin}" in (CLUSTER / name).read_text()
        for name in ("install.sh", "Dockerfile")
    )
    cluster = yaml.safe_load((CLUSTER / "kuberay-job.yaml").read_text())["spec"]["rayClusterSpec"]
    assert (cluster["rayVersion"], cluster["authOptions"]) == (pin, {"mode": "token"})


def test_the_kuberay_job_runs_a_real_command():
    from typer.main import get_command

    _, name, *words = yaml.safe_load((CLUSTER / "kuberay-job.yaml").read_text())["spec"][
        "entrypoint"
    ].split()
    assert get_command(app).commands[name].make_context(name, words).params["address"] == "auto"
