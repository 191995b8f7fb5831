"""Reading cells as numbers, missing values, truth values or text."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distprob as dp
from distprob.files.reader import load_table
from distprob.files.table import ReadOptions
from tests.files.reading import ROWS, csv, load, pairs, problem, read


@given(
    st.integers(0, 5),
    st.integers(0, 2),
    st.sampled_from(["about 3", "1.2.3", "#DIV/0!", "inf", "x"]),
    st.sampled_from(",;\t"),
)
def test_one_bad_cell_anywhere_is_named(row, column, cell, delimiter):
    rows = [[f"{i * j + 0.5}" for j in range(3)] for i in range(6)]
    rows[row][column] = cell
    with pytest.raises(dp.InputError, match=f"line {row + 2}, column {'aby'[column]}: '{cell}'"):
        problem("\n".join(delimiter.join(cells) for cells in [["a", "b", "y"], *rows]))


def test_options_settle_doubt():
    text = "u\ty\n1,234\t-999\n2,345\tlost\n"
    assert read(text, decimal=",", missing=[-999, "lost"]) == {
        "u": [1.234, 2.345],
        "y": [None, None],
    }
    assert read(text, decimal=".")["u"] == [1234, 2345]


def test_thousands_follow_the_columns_own_evidence():
    assert read("a;b\n1.234,5;1\n2.000;2\n")["a"] == [1234.5, 2000]
    assert read('a,b\n"1,234.5",1\n"2,000",2\n')["a"] == [1234.5, 2000]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x;y\n1,5;2,5\n2,5;4.125\n3,5;6,1\n", "line 3, column y"),
        ('x,y\n1.5,2.5\n2.5,"4,125"\n3.5,6.1\n', "line 3, column y"),
        ("time,y\n10:00,ERR\n10:01,1.5\n10:02,2.5\n", "line 2, column y"),
        ("x,y\ninf,inf\n1,2\n3,4\n", "line 2"),
        ("x,y\n1.0V,2.0V\n1,2\n3,4\n", "line 2"),
        ("x,y\n1,2\n####,3\n3,4\n", "line 3, column x"),
        ("x,y\n1.5e-3 V,2\n2.5e-3 V,4\n", "without units"),
    ],
)
def test_a_spoilt_cell_is_never_explained_away(text, words):
    with pytest.raises(dp.InputError, match=words):
        problem(text, intercept=True)


@given(
    ROWS,
    st.sampled_from(
        ["9.9E+37", "-9.90000E+37", "+9.91e37", "9.9000003e37", "OVLD", "overload", "OL", "+OVF"]
    ),
    st.sampled_from(",;\t "),
    st.data(),
)
def test_an_overload_is_a_missing_value(rows, word, delimiter, data):
    row = data.draw(st.integers(0, len(rows) - 1))
    spoilt = list(rows)
    spoilt[row] = (rows[row][0], word)
    y = load(csv([("x", "y"), *spoilt], delimiter)).find("y")
    assert not y.bad and np.flatnonzero(np.isnan(y.values)).tolist() == [row]


def test_overload_words_make_no_regressor_of_text():
    table = load("y,a,b\n1,OL,OK\n2,OL,OVER\n3,OL,OK\n4,OL,OK\n5,7,OK\n")
    assert not table.find("a").numeric and table.find("b").bad[1] == "OVER"


def test_true_and_false():
    on = load("on,y\nTrue,1\nFALSE,2\n,3\ntrue,4\n").find("on")
    assert on.logical and np.array_equal(on.values, [1, 0, np.nan, 1], equal_nan=True)
    assert not load_table(pl.DataFrame({"on": [True, False]}), ReadOptions()).find("on").logical


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "date",
    [
        "1 Mar 2024",
        "Mar 1, 2024",
        "12:01 PM",
        "1. März 2024",
        "01-Mar-24",
        "1 March 2024 9:30",
        "2024-03-01 12:00:00",
        "3/1/2024 1:05:00 PM",
        "Fri Mar 1 12:00:00 2024",
        "01.03.2024",
    ],
)
def test_dates_stay_as_text(date, delimiter):
    cell = f'"{date}"' if delimiter == "," and "," in date else date
    table = load(csv([("when", "x", "y"), (cell, 1, 2), (cell, 3, 4)], delimiter))
    when = table.find("when")
    assert pairs(table) == [(1, 2), (3, 4)] and not when.numeric and when.bad == {0: date, 1: date}
