import errno
import json
import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import distprob as dp
from tests.problems import FIR

FORMAT_1 = Path(__file__).parent / "format_1"
WITH_ROW_FACTS = Path(__file__).parent / "format_1_row_facts"  # never regenerate these either
WITH_FORMULAS = Path(__file__).parent / "format_1_formulas"  # nor these
WITH_QUALITY = Path(__file__).parent / "format_1_quality"  # nor this
WITH_COUNTS = Path(__file__).parent / "format_1_counts"  # nor this


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "flags",
    [
        ["--bound", 0.5, "--method", "sdp", "--limit", "u[k]=1.24:"],
        ["--bound", 0.5, "--method", "exact", "--norm", 1, "--keep", "u[k]"],
        ["--bound", "unknown", "--scale", "auto"],
        ["--bound", 5, "--weight", "matrix"],
        ["--covariance", "matrix", "--noise-mean", 0.1],
    ],
)
def test_a_saved_estimate_opens_whole_and_repeats(cli, tmp_path, flags):
    np.save(tmp_path / "matrix.npy", np.eye(100) + 0.001)
    flags = [tmp_path / "matrix.npy" if flag == "matrix" else flag for flag in flags]
    printed = cli("estimate", *FIR, *flags, "--out", tmp_path / "run", "--json").json
    saved = dp.load(tmp_path / "run")
    assert saved.result.to_dict() == printed
    assert saved.frame.equals(saved.result.to_polars())
    options = {key: saved.settings[key] for key in ("method", "norm", "scale")}
    assert dp.estimate(saved.problem, seed=saved.seed, **options).to_dict() == printed
    assert saved.manifest["format"] == 1 and len(saved.manifest["input_digest"]) == 64
    assert {"distprob", "numpy", "ray"} <= set(saved.manifest["versions"])


def test_nothing_is_overwritten_unasked(cli, tmp_path):
    command = ["estimate", *FIR, "--bound", 0.5, "--out", tmp_path]
    cli(*command)
    before = contents(tmp_path)
    for again in (command, ["study", "--trials", 1, "--out", tmp_path]):
        assert "--overwrite" in cli(*again, status=2).stderr
    assert contents(tmp_path) == before
    (tmp_path / "mine.txt").write_text("mine")
    cli("study", "--trials", 1, "--out", tmp_path, "--overwrite")
    assert {path.name for path in tmp_path.glob("[!.]*")} == {
        "mine.txt",
        "run.json",
        "study.parquet",
    }


def test_a_strangers_file_is_not_replaced(cli, tmp_path):
    (tmp_path / "estimate.parquet").write_text("mine")
    cli("estimate", *FIR, "--bound", 0.5, "--out", tmp_path, status=2)
    assert (tmp_path / "estimate.parquet").read_text() == "mine"


@pytest.mark.parametrize("writes_left", [0, 2])
def test_a_failed_write_leaves_earlier_results_whole(cli, tmp_path, monkeypatch, writes_left):
    command = ["estimate", *FIR, "--out", tmp_path, "--overwrite"]
    cli(*command, "--bound", 0.5)
    before, write, calls = contents(tmp_path), pl.DataFrame.write_parquet, []

    def full_disk(frame, file):
        calls.append(file)
        if len(calls) > writes_left:
            file.write(b"PAR1")
            raise OSError(errno.ENOSPC, "No space left on device")
        write(frame, file)

    monkeypatch.setattr(pl.DataFrame, "write_parquet", full_disk)
    assert "No space left" in cli(*command, "--bound", 0.6, status=2).stderr
    assert contents(tmp_path) == before
    calls.clear()
    if not writes_left:
        cli("study", "--trials", 2, "--out", tmp_path, "--overwrite", status=2)
        assert contents(tmp_path) == before


def test_what_is_not_a_run_is_refused(cli, tmp_path):
    with pytest.raises(dp.InputError, match="not a saved run"):
        dp.load(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(dp.InputError, match="newer distprob"):
        dp.load(tmp_path)


@pytest.mark.parametrize("kind", ["estimate", "curve", "sweep", "study"])
def test_runs_saved_in_format_1_still_open(cli, tmp_path, kind):
    """These folders were written by the first release. Never regenerate them."""
    saved = dp.load(FORMAT_1 / kind)
    assert (saved.kind, saved.complete, saved.seed) == (kind, True, 1)
    assert saved.frame.equals(pl.read_parquet(FORMAT_1 / kind / f"{kind}.parquet"))
    if saved.result is not None:
        assert saved.manifest["result"].items() <= saved.result.to_dict().items() or kind == "study"
    assert (saved.problem is not None) == (kind in ("estimate", "curve"))
    cli("report", FORMAT_1 / kind, "--out", tmp_path)
    assert "How to reproduce" in (tmp_path / "report.html").read_text()


def test_a_frozen_run_with_learnt_noise_opens_whole(cli, tmp_path):
    saved = dp.load(FORMAT_1 / "learnt")
    assert saved.manifest["result"].items() <= saved.result.to_dict().items()
    assert saved.result.noise.step == pytest.approx(0.05) and saved.problem.wanted.kind == "outputs"
    assert [term.power for term in saved.problem.terms] == [1, 1, 2]
    cli("report", FORMAT_1 / "learnt", "--out", tmp_path)


def test_a_frozen_dynamic_run_opens_whole_and_repeats(cli, tmp_path):
    saved = dp.load(FORMAT_1 / "dynamic")
    result, again = saved.result, dp.estimate(saved.problem, seed=2)
    assert saved.manifest["result"].items() <= result.to_dict().items()
    assert (result.orders.na, result.to_scipy().dt, again.validation.rows) == (2, 2, 120)
    assert np.all(np.abs(again.center - result.center) <= 0.2 * (result.upper - result.lower))
    cli("report", FORMAT_1 / "dynamic", "--out", tmp_path)


def test_a_run_saved_without_terms_has_them_from_its_names():
    terms = dp.load(FORMAT_1 / "estimate").problem.terms
    assert [(term.column, term.lag) for term in terms] == [("u", 0), ("u", 1)]


@pytest.mark.parametrize("renames", range(7))
def test_a_crash_at_any_step_leaves_the_old_run_or_the_new_one(cli, tmp_path, monkeypatch, renames):
    command = ["estimate", *FIR, "--out", tmp_path, "--overwrite"]
    cli(*command, "--bound", 0.5)
    replace, calls = os.replace, []

    def crashing(*paths):
        calls.append(paths)
        if len(calls) > renames:
            raise KeyboardInterrupt
        replace(*paths)

    monkeypatch.setattr(os, "replace", crashing)
    cli(*command, "--bound", 0.6, status=130)
    saved = dp.load(tmp_path)
    assert (
        saved.problem.noise.bound == float(saved.settings["bound"]) == (0.5 if renames < 4 else 0.6)
    )
    assert saved.frame.equals(saved.result.to_polars())


def test_overwriting_spares_what_distprob_did_not_write(cli, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/mine.txt").write_text("mine")
    for _ in range(2):
        cli("study", "--trials", 2, "--out", tmp_path, "--overwrite")
    assert [path.name for path in (tmp_path / "parts").iterdir()] == ["mine.txt"]


def test_a_frozen_censored_run_opens_whole_and_repeats(cli, tmp_path):
    saved = dp.load(WITH_ROW_FACTS / "censored")
    assert np.count_nonzero(saved.problem.equations.censored) == 22
    assert np.count_nonzero(saved.problem.held_out.censored) == 8
    with pytest.warns(dp.DistprobWarning, match="censored"):
        again = dp.estimate(saved.problem, tolerance=0.02, seed=2)
    assert again.worst_case.lower == pytest.approx(saved.result.worst_case.lower)
    assert again.radius == pytest.approx(saved.result.radius, rel=0.1)
    cli("report", WITH_ROW_FACTS / "censored", "--out", tmp_path)


def test_a_frozen_run_keeps_its_batches_and_spread():
    problem = dp.load(WITH_ROW_FACTS / "batches").problem
    assert (problem.source.batch_name, problem.source.spread_name) == ("day", "sqrt(x)")
    assert problem.equations.batches.tolist() == [0, 1, 2] * 5
    assert problem.equations.spread == pytest.approx(np.sqrt(problem.A[:, 0]))


def test_a_frozen_run_keeps_its_shared_error_and_pooled_readings(cli, tmp_path):
    saved = dp.load(WITH_ROW_FACTS / "pooled")
    result, again = saved.result, dp.estimate(saved.problem, seed=2, samples=4000)
    assert saved.manifest["result"].items() <= result.to_dict().items()
    assert (result.noise.shared_by, result.noise.shared_rows) == ("replicates", 3)
    assert again.noise.shared_deviation < again.noise.deviation
    assert again.upper - again.lower == pytest.approx(result.upper - result.lower, rel=0.15)
    cli("report", WITH_ROW_FACTS / "pooled", "--out", tmp_path)


def test_a_frozen_run_keeps_the_orders_that_its_ball_allowed_for():
    saved = dp.load(WITH_ROW_FACTS / "runners_up")
    assert saved.manifest["result"].items() <= saved.result.to_dict().items()
    assert saved.result.orders.allowed_for == {"na": 5, "nb": 6, "nk": 2}


@pytest.mark.parametrize(("name", "change"), [("groups", 0.15), ("inverse", 0.3), ("errors", 0.15)])
def test_a_frozen_run_keeps_its_formula(name, change):
    """The stored inverse took a doubtful spread for certain, so its low unknown is too narrow."""
    saved = dp.load(WITH_FORMULAS / name)
    result = saved.result
    assert saved.manifest["result"].items() <= result.to_dict().items()
    again = dp.estimate(saved.problem, seed=2, samples=4000, workers=0)
    assert again.least_squares == pytest.approx(result.least_squares, rel=1e-6)
    assert again.upper - again.lower == pytest.approx(result.upper - result.lower, rel=change)


def test_a_frozen_run_keeps_its_covariance_quality_and_units():
    saved = dp.load(WITH_QUALITY / "decay")
    result = saved.result
    assert saved.manifest["result"].items() <= result.to_dict().items()
    assert (result.units, result.covariance.shape) == (("V", "s", "V"), (3, 3))
    assert result.quality.r_squared == pytest.approx(0.9985, abs=1e-4)


def test_a_frozen_run_of_counts_keeps_its_dispersion():
    saved = dp.load(WITH_COUNTS / "photons")
    assert saved.manifest["result"].items() <= saved.result.to_dict().items()
    assert (saved.result.noise.shape, saved.result.noise.dispersion) == ("counts", 1.0)
    assert dp.estimate(saved.problem, seed=1, workers=0).noise.shape == "counts"
