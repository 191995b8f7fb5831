"""A finished answer is never lost to a failure in writing it."""

import errno
import json
import os
import subprocess
import sys
import tempfile

import pytest

import distprob as dp
from distprob.report import figures
from distprob.runs import study
from tests.documents import ROOT
from tests.problems import FIR

COMMANDS = {
    "estimate": (["estimate", *FIR, "--bound", 0.5], "radius", "90% interval"),
    "curve": (["curve", *FIR, "--bound", 0.5, "--points", 3], "violation", "least risk"),
    "sweep": (["sweep", ROOT / "examples/sweep.toml"], "points", "8 of 12 points"),
    "study": (["study", "--trials", 2], "coverage", "mean error"),
}


def fails(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("name", COMMANDS)
def test_a_disk_that_fills_during_the_work_costs_only_the_files(cli, tmp_path, monkeypatch, name):
    words, key, phrase = COMMANDS[name]
    replace = os.replace

    def full_at_the_end(source, target):
        if str(target).endswith((".aside", ".svg")):
            fails(errno.ENOSPC)()
        replace(source, target)

    monkeypatch.setattr(os, "replace", full_at_the_end)
    run = cli(*words, "--out", tmp_path / "a", "--json", status=2)
    assert run.json[key] and run.json["error"]["code"] == "input"
    assert f"Cannot write {tmp_path / 'a'}: No space left" in run.stderr
    run = cli(*words, "--plot", tmp_path / "b.svg", "--out", tmp_path / "b", status=2)
    assert phrase in run.stdout and f"Cannot write {tmp_path / 'b.svg'}: " in run.stderr
    assert ".tmp" not in run.stderr and ".aside" not in run.stderr


def test_a_fault_in_drawing_spares_the_answer_and_the_saved_run(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "of_estimate", lambda *_: 1 / 0)
    run = cli("estimate", *FIR, "--plot", tmp_path / "a.png", "--out", tmp_path, "--json", status=1)
    assert run.json["radius"] == dp.load(tmp_path).result.radius


@pytest.mark.parametrize("number", [errno.EROFS, errno.ENOSPC])
@pytest.mark.parametrize(("flag", "name"), [("--plot", "a.png"), ("--out", "run")])
def test_a_folder_that_takes_nothing_is_refused_before_the_work(
    cli, tmp_path, monkeypatch, flag, name, number
):
    monkeypatch.setattr(tempfile, "TemporaryFile", fails(number))
    monkeypatch.setattr(dp.Uniform, "posterior", pytest.fail)
    run = cli("estimate", *FIR, "--bound", 0.5, flag, tmp_path / name, status=2)
    assert f"Cannot write {tmp_path / name}: {os.strerror(number)}" in run.stderr


def test_python_gets_a_result_that_could_not_be_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", fails(errno.ENOSPC))
    with pytest.raises(dp.InputError, match="No space left") as caught:
        dp.study(1, seed=0, out=tmp_path)
    assert caught.value.result.frame.equals(dp.study(1, seed=0).frame)


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("words", "kept"),
    [
        ([*COMMANDS["estimate"][0], "--json"], '"radius"'),
        (COMMANDS["estimate"][0], "90% interval"),
        (["estimate", "gone.csv", "--target", "y", "--json"], "gone.csv"),
        (["--version"], "No space left"),
        (["curve", "--help"], "full"),
    ],
)
def test_a_full_standard_output_is_an_error_and_the_answer_goes_to_the_other(words, kept):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "distprob", *map(str, words)]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2 and "Error: " in run.stderr and kept in run.stderr
    assert "Traceback" not in run.stderr and "Exception" not in run.stderr


def test_ctrl_c_says_what_is_saved_and_resuming_drops_the_stale_report(cli, tmp_path, monkeypatch):
    honest = study._Trial.__call__

    def interrupted(self, number):
        if number == 3:
            raise KeyboardInterrupt
        return honest(self, number)

    words = "study", "--trials", 5, "--workers", 0
    with monkeypatch.context() as patch:
        patch.setattr(study._Trial, "__call__", interrupted)
        assert "With --out DIR" in cli(*words, status=130).stderr
        said = cli(*words, "--out", tmp_path, status=130).stderr
    assert f"3 of 5 rows are saved in {tmp_path}" in said and "same command again" in said
    assert dp.load(tmp_path).frame.height == 3
    cli("report", tmp_path)
    run = cli(*words, "--out", tmp_path, "--json")
    assert "distprob report" in run.stderr and not (tmp_path / "report.html").exists()
    cli("report", tmp_path)
    assert json.loads(cli(*words, "--out", tmp_path, "--json").stdout) == run.json
    assert (tmp_path / "report.html").exists()


def test_a_sweep_that_cannot_save_its_rows_carries_on(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", fails(errno.ENOSPC))
    run = cli(*COMMANDS["sweep"][0], "--out", tmp_path, "--json", status=2)
    assert len(run.json["points"]) == 12 and run.stderr.count("Carrying on") == 1


def test_a_picture_may_go_into_a_folder_that_out_will_make(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli(*COMMANDS["estimate"][0], "--out", "a/b", "--plot", tmp_path / "a/c.svg")
    assert (tmp_path / "a/c.svg").exists()
    assert "too long" in cli("estimate", *FIR, "--plot", "x" * 300 + ".svg", status=2).stderr
    assert (
        "already holds" in cli("estimate", "gone", "--target", 1, "--out", "a/b", status=2).stderr
    )


@pytest.mark.slow
def test_a_closed_pipe_does_not_swallow_the_warnings():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "distprob", "estimate", *map(str, FIR), "--bound", "1"]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert "WARNING noise_model" in run.stderr and "Error" not in run.stderr


def test_a_tight_limit_on_addresses_is_named(cli, monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda kind: (10**9, 10**9))
    monkeypatch.setattr(dp.Uniform, "posterior", lambda *_: 1 / 0)
    assert cli(*COMMANDS["estimate"][0], status=2).stderr.count("Raise ulimit -v") == 2
