import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from scipy.io import savemat

import distprob as dp

U, Y = np.array([1.234, -2e-12, 3.0]), np.array([10.0, 20.5, 30.0])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


WRITERS = {
    "a.parquet": lambda path: pl.DataFrame({"u": U, "note": ["a", "b", "c"], "y": Y}).write_parquet(
        path
    ),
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


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_equations(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    problem = dp.build_problem(
        path, target=2 if name in ("matrix.mat", "a.npy", "wide.npy") else "y", bound=1
    )
    assert (problem.A.ravel().tolist(), problem.y.tolist()) == (U.tolist(), Y.tolist())


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_a_plain_error(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(dp.InputError, match=name):
        dp.read_table(path)


@pytest.mark.parametrize("make", [pl.DataFrame, pd.DataFrame, dict])
def test_frames_with_gaps(make):
    problem = dp.build_problem(make({"u": [1, None, 3], "y": [4.0, 5.0, 6.0]}), target="y", bound=1)
    assert problem.y.tolist() == [4, 6]


def test_a_spreadsheet_error_is_named_by_its_row(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[[], ["u", "y"], [1, 2], ["#DIV/0!", 3], [4, 5]])
    with pytest.raises(dp.InputError, match="line 4, column u: '#DIV/0!'"):
        dp.build_problem(path, target="y", bound=1)


def test_two_sheets_of_data_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", first=[["u", "y"], [1, 2]], second=[["u", "y"], [3, 4]])
    with pytest.raises(dp.InputError, match=r"first, second. Choose one with --sheet"):
        dp.read_table(path)
    assert (
        dp.read_table(path, sheet="Second").row(0) == dp.read_table(path, sheet=2).row(0) == (3, 4)
    )


def test_vectors_of_different_lengths_are_not_paired(tmp_path):
    np.savez(tmp_path / "a.npz", u=np.arange(5), y=Y)
    with pytest.raises(dp.InputError, match="u has 5 values but y has 3"):
        dp.build_problem(tmp_path / "a.npz", target="y", inputs="u", bound=1)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, 1], dtype=object))
    with pytest.raises(dp.InputError, match="allow_pickle"):
        dp.read_table(tmp_path / "a.npy")
