"""Splitting lines into cells: delimiters, quotes, comments and NUL bytes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.files.reading import CLEAN, ROWS, csv, load, pairs, problem, read


@pytest.mark.parametrize(
    "text",
    [
        "u;y\n1,5;10\n-2;20,5\n3,25;30\n",
        'u,y\n"1,5",10\n-2,"20,5"\n"3,25",30',
        "u y\n1,5 10\n-2 20,5\n3,25 30\n",
        "sep=|\nu|y\n1.5|10\n-2|20.5\n3.25|30\n",
        "# u y\n1.5D0   10\n# a remark\n-2\t20.5\n+3.25 3e1\n",
        "Rows,3\nOperator,someone\n\nu,y\nV,m/s\n1.5,10\n-2,20.5\n3.25,30\nEnd of data\n",
        "Signals,\nu,y\n-,-\n1.5,10,\n\u22122,20.5,\n3.25,30,\n,,\n,,\n",
        ",u,y\n0,1.5,10\n1,-2,20.5\n2,3.25,30\n",
        '"u" "y"\n"1" 1.5 10\n"2" -2 20.5\n"3" 3.25 30\n',
        ", u ,, y\n,1.5,,10\n\n,-2,,20.5\n,3.25,,30\n",
        "Certified 1.0 2.0 3.0\n\nData: u y\n1.5 10\n-2 20.5\n3.25 30\n\x1a",
        "| u | y |\n|---|---|\n| 1.5 | 10 |\n| -2 | 20.5 |\n| 3.25 | 30 |\n",
    ],
)
def test_forms_of_one_table(text):
    assert read(text) == CLEAN


@given(
    values=st.lists(st.tuples(*[st.floats(-1e30, 1e30)] * 3), min_size=1, max_size=12),
    style=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", "."), (", ", ".")]
    ),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    above=st.sampled_from(["", "Bench log\n\n", "# exported 2026-01-02\n% rig 4\n"]),
    units=st.booleans(),
    quoted=st.booleans(),
    trailing=st.booleans(),
)
def test_any_mix_of_habits_reads_the_same(
    values, style, end, encoding, above, units, quoted, trailing
):
    delimiter, mark = style
    rows = [["time", "Größe", "y"]]
    if units:
        rows.append(["[s]", "[°C]", "[V]"])
    rows += [[f"{value:.17e}".replace(".", mark) for value in row] for row in values]
    text = above
    for cells in rows:
        if quoted:
            cells = [f'"{cell}"' for cell in cells]
        if trailing:
            cells = [*cells, ""]
        text += delimiter.join(cells) + "\n"

    columns = read(text.replace("\n", end).encode(encoding))
    assert columns == dict(zip(rows[0], map(list, zip(*values, strict=True)), strict=True))


def test_one_column_keeps_its_decimal_commas_and_its_gaps():
    assert read("y\n1,5\n\n2,5\n") == {"y": [1.5, None, 2.5]}


def test_empty_cells_keep_their_columns_between_tabs():
    assert read("t\ty\tz\n1\t2\t\n2\t\t40\n3\t6\t\n4\t\t80\n")["y"] == [2, None, 6, None]


@pytest.mark.parametrize("line", ["#NV;4,1", "#2;4,1", "% 2;4,1"])
def test_a_row_that_starts_like_a_comment_still_holds_its_place(line):
    built = problem(f"u;y\n1;2,1\n{line}\n3;6,2\n4;8,1\n", inputs="u")
    assert (built.A[-1, 0], built.y[-1]) == (3, 8.1) and 6.2 not in built.y


@given(ROWS, st.integers(1, 5000), st.data())
def test_nul_padding_anywhere(rows, count, data):
    text = csv([("x", "y"), *rows])
    place = data.draw(st.integers(0, len(text)))
    assert pairs(load(text[:place] + "\0" * count + text[place:])) == rows


def test_a_line_broken_by_padding_is_a_missing_sample():
    table = load("x,y\n1,2\n3,4\0\0\0\0005,6\n7,8\n")
    assert np.isnan(table.find("x").values).tolist() == [0, 1, 0]
    assert "NUL" in table.notes[0].message
