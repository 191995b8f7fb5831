"""The cells and the sheets of workbooks."""

import datetime as dt

import pytest

import distprob as dp
from distprob.files.reader import Contents
from tests.files.reading import load
from tests.files.writers import (
    ods,
    strict,
    workbook,
    xls,
    xlsx,
)


@pytest.mark.parametrize("write", [xlsx, strict, xls, ods])
def test_dates_truth_and_errors_on_a_sheet(write):
    noon = dt.datetime(2024, 3, 1, 12)
    rows = [("when", "on", "y"), (noon, True, 1), (noon, False, "#DIV/0!"), (noon, True, 3)]
    when, on, y = load(write(rows)).columns
    assert when.bad[0] == "2024-03-01T12:00:00" and not when.numeric
    assert on.logical and on.values.tolist() == [1, 0, 1] and y.bad == {1: "#DIV/0!"}


def test_a_spreadsheet_error_is_named_by_its_row(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[[], ["u", "y"], [1, 2], ["#DIV/0!", 3], [4, 5]])
    with pytest.raises(dp.InputError, match="line 4, column u: '#DIV/0!'"):
        dp.build_problem(path, target="y", bound=1)


def test_formulas_without_saved_values_are_named():
    rows = [("x", "y", "z"), (1, 2, "=A2*2"), (3, 5, "=A3*2"), ("=SUM(A2:A3)",)]
    source = Contents("book", xlsx(rows))
    with pytest.raises(dp.InputError, match=r"line 2, column z.*no saved values.*recalculate"):
        dp.build_problem(source, target="z", bound=1)
    assert dp.build_problem(source, target="y", bound=1).parameters == ("x",)


def test_two_sheets_of_data_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", first=[["u", "y"], [1, 2]], second=[["u", "y"], [3, 4]])
    with pytest.raises(dp.InputError, match=r"first, second. Choose one with --sheet"):
        dp.read_table(path)
    assert (
        dp.read_table(path, sheet="Second").row(0) == dp.read_table(path, sheet=2).row(0) == (3, 4)
    )


@pytest.mark.parametrize("on_the_left", [False, True])
@pytest.mark.parametrize(("top", "length"), [(0, 4), (2, 2), (0, 30), (7, 5)])
def test_a_side_table_is_left_out(on_the_left, top, length):
    def padded(rows, rows_above):
        sheet = [[None, None] for _ in range(41)]
        sheet[rows_above : rows_above + len(rows)] = rows
        return sheet

    main = padded([["x", "y"], *([i, 2 * i] for i in range(8))], rows_above=2)
    side = padded([["key", "value"], *([i, i] for i in range(length))], rows_above=top)
    blocks = [main, side]
    if on_the_left:
        blocks.reverse()
    rows = [[*first, None, *second] for first, second in zip(*blocks, strict=True)]

    table = load(xlsx(rows), wanted=("y",))
    assert [column.name for column in table.columns] == ["x", "y"] and len(table.lines) == 8
    assert "another table" in table.notes[0].message
