"""Locating the header and the data among titles, settings and totals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distprob as dp
from tests.files.reading import ROWS, csv, load, pairs, problem, read


@pytest.mark.parametrize(
    ("text", "target", "y"),
    [
        ("t,s\ns,m\n1,5\n2,10\n", "s", [5, 10]),
        ("t,v,U\ns,m/s,V\n1,5,9\n2,3,8\n", "v", [5, 3]),
        ("Interval,60\ntime,y\n10:01,2\n10:02,4\n10:03,6\n", "y", [2, 4, 6]),
        ("date;x;y\n01.02.2020;1;2,5\n02.02.2020;2;4,5\n", "y", [2.5, 4.5]),
        ("day,id,x,y\n2020-01-01,1A,1,2\n2020-01-02,2B,2,4\n", "y", [2, 4]),
        ("Temp C   Flow rate   y\n1 2 3\n4 5 6\n", "y", [3, 6]),
        ("x\ty\n1 000\t2,5\n2 000\t3,5\n", "y", [2.5, 3.5]),
        ("id,x,y\n#1,1,2\n#2,2,4\n", "y", [2, 4]),
        ("id,x,y\na,1,2\nb,2,4\nMean,1.5,3\nStdDev,0.7,1.4\n", "y", [2, 4]),
        (",x,y\n2,1.5,2\n0,2.5,4\n1,3.7,6\n", "y", [2, 4, 6]),
    ],
)
def test_logs_as_instruments_write_them(text, target, y):
    built = problem(text, target=target, intercept=True)
    assert built.y.tolist() == y and "column_1" not in built.parameters


def test_numbers_as_names_beat_positions():
    built = problem("x-axis,1,2\nsecond,Volt,Volt\n0.1,5,7\n0.2,6,8\n", target=1, regressors="2")
    assert (built.y.tolist(), built.A.ravel().tolist()) == ([5, 6], [7, 8])


def test_a_file_without_a_header_is_addressed_by_position():
    assert problem("1 2\t\n3 4\t\n", target=2).y.tolist() == [2, 4]


def test_text_columns_and_totals_are_not_data():
    built = problem('label,u,y\n"two\nlines",1,2\nb,3,4\nTotal,4,6\n')
    assert (built.parameters, built.y.tolist()) == (("u",), [2, 4])
    assert "line 5" in dp.estimate(built).warnings[0].message


@given(
    ROWS,
    st.sampled_from(["Gain {0}: {0}.5", "Gain\t{0}", "Gain,{0},{0}", "Gain = {0}"]),
    st.sampled_from(",\t; "),
    st.sampled_from([30, 1200]),
)
def test_a_preamble_longer_than_the_table(rows, setting, delimiter, length):
    settings = (setting.replace("Gain", f"Gain{i}").format(i) + "\n" for i in range(length))
    text = "".join(settings) + "\n" + csv([("x", "y"), *rows], delimiter)
    assert pairs(load(text, wanted=("y",))) == rows


def test_too_many_columns_are_refused():
    with pytest.raises(dp.InputError, match="past the limit"):
        read(",".join(map(str, np.arange(10_001) + 0.5)))


@pytest.mark.parametrize("blank_rows", [0, 1500])
def test_a_header_of_numbers_is_found_however_far_down(blank_rows):
    table = load(",\n" * blank_rows + "0,1\n" + "".join(f"{k}.5,{k}.25\n" for k in range(9)))
    assert [column.name for column in table.columns] == ["0", "1"]
    assert table.notes[0].message.startswith(f"Line {blank_rows + 1} was read")
