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
