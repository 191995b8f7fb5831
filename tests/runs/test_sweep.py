import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import polars as pl
import pytest

import distprob as dp
from tests.documents import ROOT
from tests.problems import paper_fir


@pytest.fixture
def spec(tmp_path):
    shutil.copy(ROOT / "examples/fir.csv", tmp_path)
    return shutil.copy(ROOT / "examples/sweep.toml", tmp_path / "sweep.toml")


def test_each_row_is_the_estimate_at_that_point_or_its_error():
    frame = dp.sweep(paper_fir(), bound=[0.1, 0.5, "unknown"], method=["spsa", "exact"], seed=4)
    assert frame["error_code"].to_list() == ["empty", "empty", None, None, None, "method"]
    assert frame["radius"][2] == dp.estimate(paper_fir(), seed=4).radius
    assert frame.select("bound", "method").row(4) == ("unknown", "spsa")


def test_points_on_one_set_share_its_geometry(monkeypatch):
    built, build = [], dp.Uniform.posterior
    monkeypatch.setattr(dp.Uniform, "posterior", lambda *given: built.append(1) or build(*given))
    frame = dp.sweep(
        paper_fir(),
        epsilon=[0.1, 0.2],
        seed=[1, 2],
        norm=["inf", 2],
        bound=[0.5, 0.6],
        tolerance=0.05,
    )
    assert (frame.height, len(built)) == (16, 2)


def test_files_and_orders_are_axes(spec):
    path = spec.parent / "fir.csv"
    frame = dp.sweep(
        [path, [path, path]], target="y", inputs="u", nk=0, nb=[2, 3], bound=0.5, tolerance=0.05
    )
    assert frame["rows"].to_list() == [100, 99, 200, 198]
    assert frame["center"].list.len().to_list() == [2, 3, 2, 3]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("epsilon", "epsilom", "Did you mean 'epsilon'"),
        ("[0.1, 0.01]", "[0.1, 2]", "epsilon must be"),
        ("[0.1, 0.01]", "[]", "no values"),
        ('"y"', '"z"', "no column 'z'"),
        ('"y"', "y", "not valid TOML"),
        ("fir.csv", "gone.csv", "Cannot read"),
    ],
)
def test_a_faulty_spec_is_refused_before_anything_is_saved(cli, spec, old, new, words):
    spec.write_text(spec.read_text().replace(old, new))
    assert words in cli("sweep", spec, "--out", spec.parent / "out", status=2).stderr
    assert not (spec.parent / "out/run.json").exists()


@pytest.mark.slow
def test_a_sweep_killed_with_sigkill_resumes_to_the_same_frame(cli, spec):
    spec.write_text(spec.read_text().replace("seed = 1", f"seed = {list(range(12))}"))
    out = spec.parent / "out"
    run = subprocess.Popen(
        [sys.executable, "-m", "distprob", "sweep", spec, "--out", out, "--workers", "0"]
    )
    try:
        deadline = time.monotonic() + 120
        while len(list(out.glob("parts/*.parquet"))) < 2:
            assert run.poll() is None and time.monotonic() < deadline
            time.sleep(0.02)
        run.send_signal(signal.SIGSTOP)
        assert "Another run is writing" in cli("sweep", spec, "--out", out, status=2).stderr
    finally:
        run.kill()
        run.wait()
    broken = dp.load(out)
    assert not broken.complete and 0 < broken.frame.height < 144
    cli("report", out)
    cli("sweep", spec, "--out", out, "--workers", 0)
    cli("sweep", spec, "--out", spec.parent / "whole", "--workers", 0)
    assert dp.load(out).complete and not (out / "parts").exists()
    assert dp.load(out).frame.equals(dp.load(spec.parent / "whole").frame)


def test_resuming_keeps_a_drawn_seed_and_recomputes_nothing(tmp_path, monkeypatch):
    first = dp.sweep(paper_fir(), epsilon=[0.1, 0.2], out=tmp_path)
    monkeypatch.setattr(dp.Uniform, "posterior", pytest.fail)
    assert dp.sweep(paper_fir(), epsilon=[0.1, 0.2], out=tmp_path).equals(first)


def test_other_settings_or_data_are_refused_until_asked(cli, spec):
    out, text = spec.parent / "out", spec.read_text()
    cli("sweep", spec, "--out", out)
    spec.write_text(text.replace("0.01", "0.02"))
    assert "other settings (epsilon)" in cli("sweep", spec, "--out", out, status=2).stderr
    spec.write_text(text)
    with (spec.parent / "fir.csv").open("a") as file:
        file.write("0,\n")
    assert "other data" in cli("sweep", spec, "--out", out, status=2).stderr
    cli("sweep", spec, "--out", out, "--overwrite")
    assert dp.load(out).frame.filter(pl.col("warnings").list.contains("dropped_rows")).height == 8


def test_another_basis_is_other_data(spec):
    def run(factor):
        basis = {"scaled": lambda columns: factor * columns["u"]}
        return dp.sweep(
            spec.parent / "fir.csv", target="y", bound=9, basis=basis, out=spec.parent / "out"
        )

    assert run(1).equals(run(1))
    with pytest.raises(dp.InputError, match="other data"):
        run(10)


def test_a_change_in_the_middle_of_a_series_is_other_data(spec):
    mean = np.zeros(101)
    settings = {"target": "y", "sigma": 1, "out": spec.parent / "out"}
    dp.sweep(spec.parent / "fir.csv", noise_mean=pl.Series(mean), **settings)
    mean[50] = 9
    with pytest.raises(dp.InputError, match="other data"):
        dp.sweep(spec.parent / "fir.csv", noise_mean=pl.Series(mean), **settings)


def test_a_fault_at_one_point_does_not_stop_the_rest(monkeypatch):
    monkeypatch.setattr("distprob.methods.exact.estimate", lambda job: 1 / 0)
    assert dp.sweep(paper_fir(), method=["exact", "spsa"])["error_code"].to_list() == [
        "internal",
        None,
    ]
