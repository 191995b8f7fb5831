"""Each new kind of answer, through the commands, a saved run, its pictures and a sweep."""

import numpy as np
import polars as pl
import pytest

import distprob as dp
from benchmarks.dynamics import record

ARX = ("--target", "y", "--inputs", "u", "--na", 2, "--nb", 2)
QUICK = ("--seed", 1, "--samples", 4000)
ASKED = {
    "step": (*ARX, "--response", "step", "--validate", 0.3, "--bound", 0.3),
    "frequency": (*ARX, "--response", "frequency", "--nk", "auto"),
    "simulate": (*ARX, "--simulate", "new.csv", "--readings", "--sigma", "unknown"),
    "forecast": (*ARX, "--predict", "new.csv", "--output-error", "--validate", "log.csv"),
    "invert": ("--target", "v", "--regressors", "y", "--degree", "auto", "--invert", "new.csv"),
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    log = pl.DataFrame(record(rng, 0, 150)).with_columns(v=pl.col("y") + rng.normal(0, 0.1, 150))
    log.write_csv("log.csv")
    log.head(8).with_columns(y=pl.when(pl.int_range(8) < 2).then("y")).write_csv("new.csv")


@pytest.mark.slow
@pytest.mark.parametrize("name", ASKED)
def test_an_answer_is_saved_drawn_and_repeated(cli, tmp_path, name):
    words = ("log.csv", *ASKED[name], *QUICK, "--json")
    given = cli("estimate", *words, "--out", "run", "--plot", "a.png").json
    saved = dp.load("run")
    assert saved.result.to_dict() == given and (tmp_path / "a.png").stat().st_size
    again = dp.estimate(saved.problem, seed=1, samples=4000).to_dict()
    for key in ("radius", "center", "validation", "orders", "dynamics"):
        assert again[key] == given[key]
    cli("report", "run")
    assert (
        "<svg" in (tmp_path / "run/report.html").read_text()
        or "data:image" in (tmp_path / "run/report.html").read_text()
    )
    curve = cli("curve", *words, "--points", 6).json
    assert np.interp(given["radius"], curve["radius"], curve["violation"]) < 0.3
    assert curve["violation"] == sorted(curve["violation"], reverse=True)


def test_a_sweep_takes_the_same_keys(cli, write):
    spec = 'data = "log.csv"\ntarget = "y"\ninputs = "u"\nna = 2\nnb = [2, "auto"]\nbound = 0.3\n'
    spec += 'response = "step"\nhorizon = [5, 9]\nvalidate = 0.3\nsamples = 2000\n'
    points = cli("sweep", write(spec, "s.toml"), "--workers", 0, "--json").json["points"]
    assert [len(point["center"]) for point in points] == [5, 9, 5, 9]


@pytest.mark.slow
def test_ray_gives_the_same_answers():
    problem = dp.build_problem(
        "log.csv", target="y", inputs="u", na=2, nb=2, simulate="new.csv", readings=True
    )
    with dp.ray_session(2):
        for function in (None, lambda x: x[:, 0] / x[:, 1]):
            here, there = (
                dp.estimate(problem, function=function, seed=0, samples=20_000, workers=workers)
                for workers in (0, 2)
            )
            assert (there.workers, there.radius) == (2, here.radius)
