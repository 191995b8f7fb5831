import csv
import os
import signal
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import distprob as dp
from distprob.runs.groups import answers

DECAY = "y = a*exp(-t/tau) + c"
LINE = "y = a + b*t"
pytestmark = pytest.mark.filterwarnings("ignore::distprob.DistprobWarning")


def decays(names, seed=0, rows=40):
    rng = np.random.default_rng(seed)
    t = np.linspace(0, 10, rows)
    parts = [
        {"well": [name] * rows, "t": t, "y": 5 * np.exp(-t / tau) + 1 + rng.normal(0, 0.1, rows)}
        for name, tau in zip(names, np.linspace(2, 4, len(names)), strict=True)
    ]
    return pl.concat(map(pl.DataFrame, parts))


def lines(names, seed=0, rows=12):
    rng = np.random.default_rng(seed)
    t = np.tile(np.arange(rows, dtype=float), len(names))
    y = 1 + 2 * t + rng.normal(size=len(t))
    return pl.DataFrame({"well": np.repeat(names, rows), "t": t, "y": y})


def fit_lines(data, by="well", **options):
    return dp.fit(data, LINE, by=by, **{"sigma": "unknown", "seed": 0, "workers": 0} | options)


def test_a_group_gets_what_a_separate_fit_gives():
    table = decays(["B", "A"])
    frame = dp.fit(table, DECAY, by="well", seed=0, workers=0)
    assert frame.columns[:5] == ["well", "name", "center", "lower", "upper"]
    assert frame["well"].to_list() == ["B"] * 3 + ["A"] * 3
    alone = dp.fit(table.filter(well="A"), DECAY, seed=0, workers=0)
    ours = frame.filter(well="A")
    width = alone.intervals.upper - alone.intervals.lower
    assert tuple(ours["name"]) == alone.names
    assert ours["center"].to_numpy() == pytest.approx(alone.best_fit)
    assert ours["least_squares"].to_numpy() == pytest.approx(alone.least_squares)
    # An end has a standard error of about 1.5% of the width.
    assert np.abs((ours["lower"].to_numpy() - alone.intervals.lower) / width).max() < 0.06
    assert np.abs((ours["upper"].to_numpy() - alone.intervals.upper) / width).max() < 0.06


def test_an_unknown_sigma_gives_each_group_students_interval():
    table = lines(["A", "B"])
    ours = fit_lines(table, epsilon=0.05).filter(well="B", name="b").row(0, named=True)
    plain = stats.linregress(table.filter(well="B")["t"], table.filter(well="B")["y"])
    reach = stats.t.ppf(0.975, 10) * plain.stderr
    assert [ours["lower"], ours["upper"]] == pytest.approx(
        [plain.slope - reach, plain.slope + reach]
    )


def test_a_bound_gives_the_exact_interval():
    table = {"well": ["A"] * 3, "y": [4.6, 5.0, 5.2]}
    row = dp.fit(table, "y = c", by="well", bound=0.5, seed=0, workers=0).row(0, named=True)
    assert row["upper"] - row["lower"] == pytest.approx(0.36, abs=0.01)
    assert 4.7 <= row["lower"] < row["upper"] <= 5.1


def test_neither_the_order_nor_the_other_groups_change_an_answer():
    table = decays(["A", "B", "C"])
    whole = dp.fit(table, DECAY, by="well", seed=0, workers=0)
    mixed = table.filter(pl.col("well") != "B").sort("t", "well", descending=[False, True])
    part = dp.fit(mixed, DECAY, by="well", seed=0, workers=0)
    assert_frame_equal(part.filter(well="A"), whole.filter(well="A"), check_exact=True)


def test_a_group_that_fails_is_one_row_with_its_reason(write):
    text = lines(["A", "B", "C"]).write_csv().splitlines()
    text[14] = "B,1.0,oops"
    with pytest.warns(dp.DistprobWarning, match="No answer for 1 of 3 groups"):
        frame = fit_lines(write("\n".join(text)))
    failed = frame.filter(well="B").row(0, named=True)
    assert frame["well"].to_list() == ["A", "A", "B", "C", "C"]
    assert failed["error_code"] == "input" and "line 15" in failed["error"]
    assert failed["name"] is None and failed["center"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "wel"}, "well"),
        ({"by": ["well", "t"]}, "one column"),
        ({"fix": {"nothing": 1}}, "nothing"),
        ({"epsilon": 2}, "epsilon"),
        ({"where": "t > 99"}, "no row"),
        ({"function": np.square}, "derive"),
        ({"by": None, "out": "folder"}, "needs by"),
    ],
)
def test_a_mistake_that_spoils_every_group_is_refused(options, message):
    with pytest.raises(dp.InputError, match=message):
        fit_lines(lines(["A", "B"]), **options)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["007", "7", "12"], ["007", "7", "12"]),
        (["1E5", "1E6", "1F5"], ["1E5", "1E6", "1F5"]),
        (["NA", "EU", "true"], ["NA", "EU", "true"]),
        (["3", "1", "2"], [3, 1, 2]),
        (["0.5", "0.50", "2"], [0.5, 2.0]),
        (["12345678901234567890", "12345678901234567891"],) * 2,
    ],
)
@pytest.mark.parametrize("rows", [5, 400])
def test_names_stay_as_they_were_written(write, written, expected, rows):
    frame = fit_lines(write(lines(written, rows=rows).write_csv()))
    assert frame["well"].unique(maintain_order=True).to_list() == expected


def test_a_row_without_a_group_is_warned_of(write):
    frame = fit_lines(write(lines(["A", "B"]).write_csv().replace("B,3.0", ",3.0")))
    assert frame["rows"].to_list() == [12, 12, 11, 11]
    assert "well is missing on line 17" in frame["warning_messages"][0][0]


def test_a_column_named_like_one_of_the_results_is_kept_apart():
    frame = fit_lines(lines(["A", "B"]).rename({"well": "name"}), by="name")
    assert frame["by_name"].to_list() == ["A", "A", "B", "B"]


def test_where_and_exclude_rows_choose_among_all_the_rows():
    frame = fit_lines(lines(["A", "B", "C"]), where='well != "B"', exclude_rows="25-26")
    assert dict(frame.select("well", "rows").iter_rows()) == {"A": 12, "C": 10}


def test_each_file_is_a_group_and_a_damaged_one_fails_alone(write):
    paths = [write(lines(["A"], seed).write_csv(), f"{seed}.csv") for seed in (1, 2)]
    frame = fit_lines([write("", "empty.csv"), *paths], by="file")
    assert frame["file"].to_list()[1::2] == [str(path) for path in paths]
    assert "is empty" in frame["error"][0] and frame["error"].null_count() == 4


def test_each_group_inverts_its_own_readings():
    readings = {"well": ["B", "A", "B"], "y": [5.0, 11.0, 21.0]}
    frame = fit_lines(lines(["A", "B", "C"], rows=30), invert=readings, sigma=1.0)
    assert frame["well"].to_list() == ["A", "B", "B", "C"]
    assert frame["center"][:3].to_numpy() == pytest.approx([5, 2, 10], abs=0.5)
    assert "no rows of this group" in frame["error"][3]


def test_an_open_end_is_infinite():
    t = np.linspace(0, 10, 30)
    y = 5 * np.exp(-t / 300) + np.random.default_rng(2).normal(0, 0.05, 30)
    table = {"well": ["A"] * 30, "t": t, "y": y}
    tau = dp.fit(table, DECAY, by="well", seed=0, workers=0).filter(name="tau").row(0, named=True)
    assert np.isinf([tau["lower"], tau["upper"]]).any() and "open_end" in tau["warnings"]


def test_any_model_is_swept_by_group_and_the_column_is_no_regressor():
    options = {"target": "y", "intercept": True, "sigma": 1.0, "seed": 0, "workers": 0}
    frame = dp.sweep(lines([1, 2]), by="well", degree=[1, 2], **options)
    assert frame.columns[:3] == ["degree", "well", "name"]
    assert frame.filter(degree=2, well=2)["name"].to_list() == ["intercept", "t", "t^2"]


def test_an_interrupted_run_resumes_to_the_same_frame(tmp_path, monkeypatch):
    table = lines(list("ABCD"))
    answer = answers.Fitter.__call__
    numbers = []

    def interrupted(fitter, task):
        numbers.append(task.number)
        if numbers == [0, 1, 2]:
            raise KeyboardInterrupt
        return answer(fitter, task)

    monkeypatch.setattr(answers.Fitter, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit_lines(table, sigma=None, seed=None, out=tmp_path)
    unfinished = dp.load(tmp_path)
    assert not unfinished.complete and unfinished.frame["well"].to_list() == list("AABB")
    with pytest.raises(dp.InputError, match="other data"):
        fit_lines(lines(list("ABDC")), sigma=None, seed=None, out=tmp_path)

    frame = fit_lines(table, sigma=None, seed=None, out=tmp_path)
    assert numbers == [0, 1, 2, 2, 3]
    assert_frame_equal(frame, fit_lines(table, sigma=None, seed=unfinished.seed), check_exact=True)
    assert_frame_equal(frame, dp.load(tmp_path).frame)
    assert_frame_equal(frame, fit_lines(table, sigma=None, seed=None, out=tmp_path))
    assert pl.read_csv(tmp_path / "groups.csv").height == 8


def test_a_spreadsheet_runs_none_of_the_names(tmp_path):
    names = ["=1+1", "@cmd", "-A", "+B", "plain"]
    out = tmp_path / "fits.csv"
    fit_lines(lines(names).rename({"well": "=well"}), by="=well", out=out)
    header, *rows = csv.reader(out.read_text(encoding="utf-8-sig").splitlines())
    assert header[0] == "'=well"
    assert [row[0] for row in rows[::2]] == ["'=1+1", "'@cmd", "'-A", "'+B", "plain"]
    assert list(tmp_path.iterdir()) == [out]
    with pytest.raises(dp.InputError, match="exists"):
        fit_lines(lines(names), out=out)


def test_a_users_own_table_in_the_folder_is_not_replaced(tmp_path):
    (tmp_path / "groups.csv").write_text("mine")
    with pytest.raises(dp.InputError, match="already holds groups"):
        fit_lines(lines(["A"]), out=tmp_path)
    assert (tmp_path / "groups.csv").read_text() == "mine"


def test_the_command_prints_draws_saves_and_reports(cli, write, tmp_path):
    data = write(lines(["<b>A", "B"]).write_csv())
    flags = ["--by", "well", "--sigma", 1, "--workers", 0, "--seed", 0]
    shown = cli("fit", data, LINE, *flags, "--out", tmp_path / "run", "--plot", tmp_path / "a.svg")
    assert "2 groups by well: 2 fitted" in shown.stdout and "<b>A" in shown.stdout
    assert (tmp_path / "a.svg").stat().st_size > 1000
    cli("report", tmp_path / "run")
    assert "&lt;b&gt;A" in (tmp_path / "run" / "report.html").read_text()

    groups = cli("estimate", data, "--target", "y", "--intercept", *flags, "--json").json["groups"]
    assert [row["center"] for row in groups] == pytest.approx(
        dp.load(tmp_path / "run").frame["center"]
    )
    spec = write(f'data = "{data.name}"\nmodel = "{LINE}"\nby = "well"\nsigma = 1', "sweep.toml")
    assert len(cli("sweep", spec, "--workers", 0, "--json").json["groups"]) == 4


def test_many_groups_are_summed_up(cli, write):
    shown = cli("fit", write(lines(range(30)).write_csv()), LINE, "--by", "well", "--sigma", 1)
    assert "median" in shown.stdout and len(shown.stdout.splitlines()) < 12


@pytest.mark.slow
def test_workers_change_nothing():
    table = decays(list("ABCDE"))
    on_ray = dp.fit(table, DECAY, by="well", seed=0, workers=2)
    assert_frame_equal(on_ray, dp.fit(table, DECAY, by="well", seed=0, workers=0), check_exact=True)


@pytest.mark.slow
def test_losing_a_worker_changes_nothing(tmp_path):
    driver = os.getpid()
    grave = tmp_path / "killed"

    def line(t, a, b):
        if os.getpid() != driver and not grave.exists():
            grave.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return a + b * t

    options = {"target": "y", "by": "well", "sigma": "unknown", "seed": 0}
    on_ray = dp.fit(lines(range(8)), line, workers=2, **options)
    assert grave.exists()
    assert_frame_equal(on_ray, dp.fit(lines(range(8)), line, workers=0, **options))


def test_a_frozen_run_opens_whole(cli, tmp_path):
    folder = Path(__file__).parent / "format_1_groups/cups"  # never regenerate it
    saved = dp.load(folder)
    assert (saved.kind, saved.complete, saved.settings["by"]) == ("groups", True, "cup")
    taus = saved.frame.filter(pl.col("name") == "tau")
    assert taus["cup"].to_list() == ["glass", "steel", "paper"]
    assert taus["center"].to_list() == pytest.approx([24.34, 42.27, 17.03], abs=0.01)
    cli("report", folder, "--out", tmp_path)
