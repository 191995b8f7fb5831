"""Several tables, stated periods and doubtful columns, in the forms that files often have."""

import openpyxl
import pytest

import distprob as dp
from distprob.files.text import respelling

ROWS = "".join(f"{u},{y}\n" for u, y in zip((3, 1, 4, 1, 5, 9), (2, 7, 1, 8, 2, 8), strict=True))


def build(data, **options):
    return dp.build_problem(data, **{"target": "y", "sigma": 1, **options})


def said(problem):
    return " ".join(note.message for note in problem.source.notes)


@pytest.mark.parametrize(
    "text",
    [
        "# x y\n0 1\n1 2\n2 3\n3 4\n\n\n0 5\n1 6\n2 7\n3 8\n",
        "x;y\n0;1\n1;2\n2;3\n3;4\n;\n0;5\n1;6\n2;7\n3;8\n",
    ],
)
def test_a_first_column_that_starts_again_starts_a_table(write, text):
    path = write(text)
    assert "There are 2 tables" in said(build(path))
    assert dp.read_table(path, sheet=2)["y"].to_list() == [5, 6, 7, 8]


def test_a_table_on_the_only_sheet_is_chosen_by_its_position(tmp_path):
    book = openpyxl.Workbook()
    for first in (1, 5):
        for row in (["A run"], ["x", "y"], *([x, first + x] for x in range(3)), []):
            book.active.append(row)
    path = tmp_path / "runs.xlsx"
    book.save(path)
    with pytest.raises(dp.InputError, match="Choose one with --sheet"):
        build(path)
    assert build(path, sheet=1).y.tolist() == [1, 2, 3]
    assert build(path, sheet="2").y.tolist() == [5, 6, 7]


def test_commas_serve_twice_beside_an_empty_cell(write):
    path = write("x, y\n1,21, 7,456\n2,5, \n3,1, 9,25\n4,75, 10,2\n")
    assert dp.read_table(path, decimal=",")["y"].to_list() == [7.456, None, 9.25, 10.2]


def test_a_footer_does_not_hide_a_table_that_is_too_wide():
    with pytest.raises(dp.InputError, match="transposed"):
        respelling.refuse_wide(b"1," * 30_000 + b"\nEnd of data\n", "wide.csv")


@pytest.mark.parametrize(
    ("line", "period"),
    [
        ("Interval: 10 ms", 0.01),
        ("Logging interval: 10 s", 10),
        ("Log interval: 00:01:10", 70),
        ("Time step: 0.5 s", 0.5),
        ("# Sampled at 100 Hz", 0.01),
        ("Rate: 2 kHz", 0.0005),
        ("Sample rate: 10 samples per second", 0.1),
        ("Interval: 10", None),
        ("Rate: 5", None),
        ("Interval: 2 nm", None),
        ("Sample time: 12:30:00", None),
    ],
)
def test_a_period_may_be_stated_in_many_ways(write, line, period):
    assert build(write(f"{line}\nu,y\n{ROWS}"), inputs="u").period == pytest.approx(period)


@pytest.mark.parametrize(("unit", "period"), [("second", 0.5), ("mm", None)])
def test_an_axis_in_seconds_is_the_time(write, unit, period):
    rows = "".join(f"{index / 2},{row}\n" for index, row in enumerate(ROWS.split()))
    assert build(write(f"x-axis,u,y\n{unit},Volt,Volt\n{rows}"), inputs="u").period == period


@pytest.mark.parametrize(
    ("target", "name", "cells", "doubt"),
    [
        ("y", "Std. Dev.", [1, 2, 1, 3, 1], "named like the error"),
        ("y", "Standard error", [1, 2, 1, 3, 1], "named like the error"),
        ("y", "±", [1, 2, 1, 3, 1], "named like the error"),
        ("y_mean", "y_std", [1, 2, 1, 3, 1], "named like the error"),
        ("volts_V", "volts_err_V", [1, 2, 1, 3, 1], "named like the error"),
        ("y", "index", [101, 102, 103, 105, 106], "only counts the rows"),
        ("y", "run", ["A", "A", None, "B", "B"], "looks like groups"),
        ("y", "year", [2001, 2002, 2003, 2004, 2005], None),
        ("y", "note", ["ok", None, None, None, "late"], None),
    ],
)
def test_doubts_of_default_regressors(target, name, cells, doubt):
    table = {"x": [0.5, 0.1, 0.7, 0.3, 0.2], name: cells, target: [1.0, 2, 4, 3, 6]}
    messages = said(build(table, target=target))
    assert doubt in messages if doubt else not messages
