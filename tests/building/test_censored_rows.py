"""Censored cells and a stated range, from files and frames to equations and saved runs."""

import numpy as np
import polars as pl
import pytest

import distprob as dp
from distprob.models.censoring import censor
from distprob.runs.stored_problem import problem_digest, problem_tables, stored_problem
from tests.files import writers

CELLS = ["<0.25", "< 0.25", "<=0.25", "≤0.25", "1.5", "> 300", "2.5", ">=-1e2", "≥ 3.5"]
VALUES = [0.25, 0.25, 0.25, 0.25, 1.5, 300, 2.5, -100, 3.5]
SIDES = [-1, -1, -1, -1, 0, 1, 0, 1, 1]
X = [f"{row}.5" for row in range(len(CELLS))]


def built(data, **options):
    return dp.build_problem(data, **{"target": "y", "sigma": 1} | options)


def assert_read(problem, repeats=1):
    assert problem.y.tolist() == VALUES * repeats
    assert problem.equations.censored.tolist() == SIDES * repeats
    (note,) = problem.source.notes
    assert note.code == "file"
    assert f"{7 * repeats} censored cells" in note.message


@pytest.mark.parametrize(
    ("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ","), ("|", ".")]
)
@pytest.mark.parametrize("names", ["xy", "yx", "y"])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("repeats", [1, 30])
def test_cells_in_text_files(tmp_path, delimiter, mark, names, header, repeats):
    if names == "y" and mark == "," and not header:
        return  # such a file is as likely to have two columns
    columns = {"x": X * repeats, "y": CELLS * repeats}
    lines = [delimiter.join(row) for row in zip(*(columns[name] for name in names), strict=True)]
    if header:
        lines.insert(0, delimiter.join(names))
    path = tmp_path / "assay.txt"
    path.write_text("\n".join(lines).replace(".", mark) + "\n", encoding="utf-8")
    target = "y" if header else names.index("y") + 1
    assert_read(built(path, target=target, intercept=True), repeats)


def test_cells_in_other_sources(tmp_path):
    frame = pl.DataFrame({"x": X, "y": CELLS})
    assert_read(built(frame))
    assert_read(built({"x": X, "y": [1.5 if cell == "1.5" else cell for cell in CELLS]}))
    frame.write_parquet(tmp_path / "a.parquet")
    assert_read(built(tmp_path / "a.parquet"))
    assert dp.read_table(tmp_path / "a.parquet")["y"].to_list() == CELLS
    lines = [f"x: {x}, y: {y}\n" for x, y in zip(X, CELLS, strict=True)]
    (tmp_path / "a.log").write_text("".join(lines), encoding="utf-8")
    assert_read(built(tmp_path / "a.log"))


@pytest.mark.parametrize("write", [writers.xlsx, writers.xls, writers.ods])
def test_limits_typed_with_commas_among_a_sheets_numbers(tmp_path, write):
    rows = [["x", "y"], [1, "<0,25"], [2, "<0,25"], [3, "<0,25"], [4, 1.125], [5, "> 3"]]
    (tmp_path / "book").write_bytes(write(rows))
    assert built(tmp_path / "book").y.tolist() == [0.25, 0.25, 0.25, 1.125, 3]


def test_a_header_may_look_like_limits(tmp_path):
    (tmp_path / "dust.csv").write_text("y,>3,>5\n1.5,20,3\n2.5,30,4\n3.5,35,9\n")
    assert built(tmp_path / "dust.csv").parameters == (">3", ">5")


def test_excluded_and_reversed_rows_keep_their_sides():
    table = {"time": [4, 3, 2, 1], "u": [1, 2, 4, 3], "y": ["<1", "2", ">3", "4"]}
    assert built(table, inputs="u").equations.censored.tolist() == [1, 0, -1]
    assert built(table, regressors="u", exclude_rows="1,3").equations.censored is None


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"x": CELLS, "y": X}, {}, "column x.*Only the target can be censored"),
        ({"y": CELLS}, {"na": 1}, "cannot serve as a past output"),
        ({"y": CELLS}, {"na": "auto"}, "cannot serve as a past output"),
        ({"y": VALUES}, {"na": 1, "range": ":300"}, "cannot serve as a past output"),
        ({"y": [9, 1, 2, 3]}, {"na": 1, "range": ":9"}, "cannot serve as a past output"),
        ({"y": CELLS}, {"basis": {"f": lambda columns: columns["y"]}}, "Only the target"),
        ({"x": X, "y": [*X[1:], "<LOD"]}, {}, "write the limit as a plain number"),
        ({"x": X, "y": [*X[1:], "n.d."]}, {}, "write the limit as a plain number"),
        ({"x": X, "y": ["<1,250", *X[1:]]}, {}, "set --decimal"),
        ({"x": X, "y": X}, {"range": "5"}, "range takes LOW:HIGH"),
        ({"x": X, "y": X}, {"range": 5}, "range takes LOW:HIGH"),
        ({"x": X, "y": X}, {"range": "a:b"}, "range takes LOW:HIGH"),
        ({"x": X, "y": X}, {"range": (5, 1)}, "low < high"),
        ({"x": X, "y": X}, {"range": "nan:"}, "low < high"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(dp.InputError, match=message):
        built(table, **options)


@pytest.mark.parametrize("ends", ["0:5", (0, 5), [0.0, 5.0], np.array([0, 5])])
def test_a_range_censors_at_its_ends(ends):
    problem = built({"y": ["-1", "0", "2", "5", "7", "<9"]}, intercept=True, range=ends)
    assert problem.y.tolist() == [0, 0, 2, 5, 5, 9]
    assert problem.equations.censored.tolist() == [-1, -1, 0, 1, 1, -1]
    assert problem.source.notes[-1].message.startswith("4 readings of 6")


def test_a_range_that_is_not_reached_changes_nothing():
    plain = built({"x": X, "y": VALUES})
    assert censor(plain.equations, None, 301) is plain.equations
    assert problem_digest(built({"x": X, "y": VALUES}, range=":")) == problem_digest(plain)


def test_sides_are_saved():
    problem = built({"x": X, "y": CELLS}, validate=0.3)
    loaded = stored_problem(*problem_tables(problem))
    assert loaded.equations.censored.tolist() == SIDES[:6]
    assert loaded.held_out.censored.tolist() == SIDES[6:]
    uncensored = built({"x": X, "y": VALUES}, validate=0.3)
    assert problem_digest(loaded) == problem_digest(problem) != problem_digest(uncensored)


@pytest.mark.parametrize("noise", [{"sigma": "unknown"}, {"sigma": None, "bound": 0.3}])
def test_pictures_tell_limits_from_readings(noise):
    x = np.linspace(0, 1, 40)
    table = {"x": x, "y": 2 * x + np.random.default_rng(0).uniform(-0.3, 0.3, 40)}
    problem = built(table, intercept=True, range="0.4:1.6", predict={"x": [0, 1]}, **noise)
    with pytest.warns(dp.DistprobWarning):
        result = dp.estimate(problem, tolerance=0.03, seed=0, workers=0)
    assert {"at most", "at least"} <= set(
        dp.plot.bands(problem, result).get_legend_handles_labels()[1]
    )
    assert (
        "at most"
        not in dp.plot.bands(problem, result, relative=True).get_legend_handles_labels()[1]
    )
    assert "simulated where censored" in str(
        dp.plot.residuals(problem).get_legend_handles_labels()[1]
    )
