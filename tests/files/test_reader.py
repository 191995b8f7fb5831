"""What holds for every format: a table comes back, and damage is a plain error."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import distprob as dp
from tests.files.reading import load, problem, read
from tests.files.writers import mat73, ods, strict, workbook, xls, xlsx, zipped_csv, zipped_xlsx

FLOAT32 = st.floats(-1e9, 1e9, width=32)
FLOAT32_ROWS = st.lists(st.tuples(FLOAT32, FLOAT32), min_size=3, max_size=6)

U = np.array([1.234, -2e-12, 3.0])
Y = np.array([10.0, 20.5, 30.0])
FRAME = pl.DataFrame({"u": U, "note": ["a", "b", "c"], "y": Y})
# Each of these writes U and Y to the path that it is given.
WRITERS = {
    "a.parquet": FRAME.write_parquet,
    "rows.mat": lambda path: savemat(path, {"u": U, "y": Y, "rate": 5.0, "title": "x"}),
    "columns.mat": lambda path: savemat(path, {"u": U[:, None], "y": Y[:, None]}, format="4"),
    "struct.mat": lambda path: savemat(path, {"log": {"u": U, "y": Y}}),
    "matrix.mat": lambda path: savemat(path, {"log": np.column_stack([U, Y])}),
    "a.npy": lambda path: np.save(path, np.column_stack([U, Y])),
    "wide.npy": lambda path: np.save(path, [U, Y]),
    "fields.npy": lambda path: np.save(path, np.rec.fromarrays([U, Y], names="u,y")),
    "a.npz": lambda path: np.savez(path, u=U, y=Y, other=np.arange(9)),
    "a.xlsx": lambda path: workbook(
        path,
        notes=[["Made in", 2026]],
        data=[["Title"], [], [None, "u", "y"], *([None, *row] for row in zip(U, Y, strict=True))],
    ),
}


@pytest.mark.parametrize("write", [xlsx, strict, xls, ods, mat73, zipped_csv, zipped_xlsx])
@settings(max_examples=15)
@given(rows=FLOAT32_ROWS)
def test_a_table_comes_back(write, rows):
    columns = load(write([("x", "y"), *rows])).columns
    assert [column.name for column in columns] == ["x", "y"]
    np.testing.assert_allclose(np.transpose([column.values for column in columns]), rows, 1e-15)


@pytest.mark.parametrize("write", [strict, xls, ods, mat73, zipped_csv])
def test_half_a_file_is_a_plain_error(write):
    raw = write([("x", "y"), (1, 2), (3, 4)])
    with pytest.raises(dp.InputError, match="damaged"):
        load(raw[: len(raw) // 2])


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_equations(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    target = "y"
    if name in ("matrix.mat", "a.npy", "wide.npy"):
        target = 2  # a lone matrix has no names
    problem = dp.build_problem(path, target=target, bound=1)
    assert (problem.A.ravel().tolist(), problem.y.tolist()) == (U.tolist(), Y.tolist())


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_a_plain_error(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(dp.InputError, match=name):
        dp.read_table(path)


@given(st.one_of(st.binary(max_size=60), st.text('01.,;-e"\n\t #y', max_size=60).map(str.encode)))
def test_any_bytes_give_a_table_or_a_plain_refusal(raw):
    try:
        assert len({len(column) for column in read(raw).values()}) == 1
    except dp.InputError as error:
        assert error.__cause__ is None or raw.startswith(b"\x1f\x8b")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("u\ty\n1,234\t5\n2,345\t6\n", "--decimal"),
        ("u;y\n1.234;5,5\n2.345;6,5\n", "--decimal"),
        ("u,y\n1,2\n3,4,5\n6,7\n8,9\n", "line 3 has 3 cells"),
        ("u v y\n1 2 3\n4 5\n6 7 8\n9 1 2\n", "line 3 has 2 cells"),
        ("u,y\n12 V,1\n13 V,2\n", "without units"),
        ('u,y,note\n1,2,"open\n3,4,b\n5,6,c\n', "line 2: a quotation mark"),
        ("y,u,y\n1,2,3\n4,5,6\n", "different columns named 'y'"),
        ("u,v\n1,2\n", "no column 'y'. Choose from: u, v"),
        ("u,y\n", "no rows of numbers"),
        ("", "is empty"),
    ],
)
def test_doubt_is_an_error_that_names_its_cause(text, words):
    with pytest.raises(dp.InputError, match=words):
        problem(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y\nERR,ERR\n1,2\n3,4\n", "Line 2 holds no numbers"),
        ("x,y\n1,2\n3,4\nERR,\n", "left out: line 4"),
        ("x,y\n1,2\n3,4\n5,5\n2,1\n\n11,12\n", "Line 7 looks like a label or a total"),
        ("x,y\n1,2\n3,4\n# run 2\n5,5\n", "lags run across"),
    ],
)
def test_guesses_are_reported(text, words):
    assert any(
        words in notice.message
        for notice in dp.estimate(problem(text, inputs="x", bound=99)).warnings
    )
