"""Where Ray is not to be had, and what a killed driver leaves."""

import sys
import tomllib

import pytest
from filelock import FileLock
from packaging.requirements import Requirement

import distprob as dp
from distprob.shards import home, tasks
from tests.documents import ROOT
from tests.problems import FIR


@pytest.fixture
def no_ray(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)


def test_everything_runs_in_process_and_workers_say_why_not(cli, tmp_path, no_ray):
    assert cli("estimate", *FIR, "--out", tmp_path, "--json").json["workers"] == 0
    for words in (["estimate", *FIR, "--workers", 2], ["study", "--address", "auto"]):
        said = cli(*words, status=4).stderr
        assert "need Ray" in said and "--workers 0" in said


def test_the_automatic_choice_says_that_it_goes_without(cli, monkeypatch, no_ray):
    monkeypatch.setattr(tasks, "_SETTLE_SECONDS", 0)
    monkeypatch.setattr(tasks, "worth_workers", lambda *_: 2)
    run = cli("study", "--trials", 6, "--seed", 0, "--json")
    assert run.stderr.count("Carrying on in this process. Workers need Ray") == 1
    assert run.json == dp.study(6, seed=0, workers=0).to_dict()


@pytest.mark.parametrize(
    ("python", "system", "machine", "wanted"),
    [
        ("3.11", "linux", "x86_64", True),
        ("3.14", "linux", "aarch64", True),
        ("3.12", "darwin", "arm64", True),
        ("3.12", "win32", "AMD64", True),
        ("3.12", "darwin", "x86_64", False),
        ("3.12", "win32", "ARM64", False),
        ("3.15", "linux", "x86_64", False),
    ],
)
def test_ray_is_required_only_where_it_has_a_wheel(python, system, machine, wanted):
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (ray,) = (need for need in map(Requirement, needs) if need.name == "ray")
    platform = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    assert ray.marker.evaluate(platform) == wanted


def test_only_the_folders_of_dead_drivers_are_cleared(tmp_path):
    both = [home._LOCK, home._CONFIG]
    for name, files in {"dpdead": both, "dplive": both, "dpnew": both[:1], "dpkg": ["x"]}.items():
        (tmp_path / name).mkdir()
        for file in files:
            (tmp_path / name / file).touch()
    with FileLock(tmp_path / "dplive" / home._LOCK):
        home.clear_abandoned(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"dplive", "dpnew", "dpkg"}
