import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distprob as dp
from distprob.files.reader import Contents

CLEAN = {"u": [1.5, -2.0, 3.25], "y": [10.0, 20.5, 30.0]}


def read(content, **options):
    raw = content if isinstance(content, bytes) else content.encode()
    return dp.read_table(Contents("data.csv", raw), **options).to_dict(as_series=False)


def problem(content, **options):
    return dp.build_problem(
        Contents("data.csv", content.encode()), **{"target": "y", "bound": 1, **options}
    )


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
    rows = [["time", "Größe", "y"], *[["[s]", "[°C]", "[V]"]] * units]
    rows += [[f"{value:.17e}".replace(".", mark) for value in row] for row in values]
    lines = [
        delimiter.join(f'"{c}"' if quoted else c for c in row) + delimiter * trailing
        for row in rows
    ]
    found = read((above + "\n".join(lines) + "\n").replace("\n", end).encode(encoding))
    assert found == dict(zip(rows[0], map(list, zip(*values, strict=True)), strict=True))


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


def test_numbers_as_names_beat_positions():
    found = problem("x-axis,1,2\nsecond,Volt,Volt\n0.1,5,7\n0.2,6,8\n", target=1, regressors="2")
    assert (found.y.tolist(), found.A.ravel().tolist()) == ([5, 6], [7, 8])


def test_a_file_without_a_header_is_addressed_by_position():
    assert problem("1 2\t\n3 4\t\n", target=2).y.tolist() == [2, 4]


def test_one_column_keeps_its_decimal_commas_and_its_gaps():
    assert read("y\n1,5\n\n2,5\n") == {"y": [1.5, None, 2.5]}


def test_the_code_page_is_the_one_that_has_the_name_asked_for():
    raw = "ток,сила\n1,2\n3,4\n".encode("cp1251")
    assert dp.build_problem(Contents("f", raw), target="СИЛА", bound=1).parameters == ("ток",)


def test_text_columns_and_totals_are_not_data():
    found = problem('label,u,y\n"two\nlines",1,2\nb,3,4\nTotal,4,6\n')
    assert (found.parameters, found.y.tolist()) == (("u",), [2, 4])
    assert "line(s) 5" in dp.estimate(found).warnings[0].message


def test_gzip_is_unpacked():
    assert read(gzip.compress(b"u,y\n1.5,10\n-2,20.5\n3.25,30\n")) == CLEAN


def test_too_many_columns_are_refused():
    with pytest.raises(dp.InputError, match="past the limit"):
        read(",".join(map(str, np.arange(10_001) + 0.5)))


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
    found = problem(text, target=target, intercept=True)
    assert found.y.tolist() == y and "column_1" not in found.parameters


@pytest.mark.parametrize("line", ["#NV;4,1", "#2;4,1", "% 2;4,1"])
def test_a_row_that_starts_like_a_comment_still_holds_its_place(line):
    found = problem(f"u;y\n1;2,1\n{line}\n3;6,2\n4;8,1\n", inputs="u")
    assert (found.A[-1, 0], found.y[-1]) == (3, 8.1) and 6.2 not in found.y


def test_empty_cells_keep_their_columns_between_tabs():
    assert read("t\ty\tz\n1\t2\t\n2\t\t40\n3\t6\t\n4\t\t80\n")["y"] == [2, None, 6, None]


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


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y\nERR,ERR\n1,2\n3,4\n", "Line 2 holds no numbers"),
        ("x,y\n1,2\n3,4\nERR,\n", "line(s) 4 were left out"),
        ("x,y\n1,2\n3,4\n5,5\n2,1\n\n11,12\n", "Line 7 looks like a label or a total"),
        ("x,y\n1,2\n3,4\n# run 2\n5,5\n", "lags run across"),
    ],
)
def test_guesses_are_reported(text, words):
    assert any(
        words in notice.message
        for notice in dp.estimate(problem(text, inputs="x", bound=99)).warnings
    )
