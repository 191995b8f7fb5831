"""Tables written as loggers and instruments write them, and read back."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distprob as dp
from distprob.files.reader import Contents, load_table
from distprob.files.table import ReadOptions

NUMBER = st.integers(-99_999, 99_999).map(lambda n: n / 100)
ROWS = st.lists(st.tuples(NUMBER, NUMBER), min_size=3, max_size=9)


def load(content, **options):
    raw = content if isinstance(content, bytes) else content.encode()
    return load_table(Contents("log", raw), ReadOptions(**options))


def pairs(table, x="x", y="y"):
    return list(zip(*(table.numbers(table.find(name)).tolist() for name in (x, y)), strict=True))


def csv(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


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
    spoilt = [(x, word if i == row else y) for i, (x, y) in enumerate(rows)]
    y = load(csv([("x", "y"), *spoilt], delimiter)).find("y")
    assert not y.bad and np.flatnonzero(np.isnan(y.values)).tolist() == [row]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_overloads_in_frames(dtype):
    frame = {"y": np.array([1, 9.9e37, -9.9e37, 9.91e37, 9e37], dtype)}
    assert np.isnan(load_table(frame, ReadOptions()).find("y").values).tolist() == [0, 1, 1, 1, 0]


def test_overload_words_make_no_regressor_of_text():
    table = load("y,a,b\n1,OL,OK\n2,OL,OVER\n3,OL,OK\n4,OL,OK\n5,7,OK\n")
    assert not table.find("a").numeric and table.find("b").bad[1] == "OVER"


@given(ROWS, st.sampled_from([",", ", ", "\t", " ", ";"]), st.booleans())
def test_serial_monitor(rows, delimiter, header):
    lines = csv([("x", "y")] * header + rows, delimiter).splitlines()
    table = load("".join(f"12:01:{i:02}.123 -> {line}\r\n" for i, line in enumerate(lines)))
    assert pairs(table, 1, 2) == rows
    assert table.columns[2].name == "time" and table.columns[2].bad[0] == f"12:01:0{+header}.123"


def test_a_monitors_commas_are_never_decimal():
    table = load("12:01:01.000 -> Ready\n12:01:02.123 -> 8,27\n12:01:03.123 -> 9,31\n")
    assert pairs(table, 1, 2) == [(8, 27), (9, 31)]
    assert load("1:00:00 -> time,y\n1:00:01 -> 1,2\n").columns[-1].name == "stamp"


@given(
    ROWS,
    st.sampled_from([",", ", ", "\t", " ", ";", " | ", "\n"]),
    st.sampled_from([":", ": ", "=", " = "]),
    st.sampled_from(["", "12:01:02.123 -> ", "[2024-03-01 12:01:02] "]),
    st.sampled_from(["", " V"]),
)
def test_named_values(rows, delimiter, sign, stamp, unit):
    text = "Booting\n" + "".join(f"x{sign}{x}{unit}{delimiter}y{sign}{y}\n" for x, y in rows)
    table = load("".join(stamp + line for line in text.splitlines(keepends=True)))
    assert pairs(table) == rows and len(table.columns) == 2 + bool(stamp) and not table.notes


@given(ROWS, st.booleans(), st.booleans(), st.sampled_from(["\t.", "\t,", ",."]))
def test_labview(rows, with_x, gap, marks):
    lines = [["LabVIEW Measurement", ""], ["Separator", "Tab"], ["***End_of_Header***", ""]]
    for first, part in ((0, rows[:2]), (2 + 10 * gap, rows[2:])):
        lines += [["", ""], ["Channels", 2], ["X0", first / 2, first / 2], ["Delta_X", 0.5, 0.5]]
        lines += [["***End_of_Header***", ""], ["X_Value", "x", "y", "Comment"]]
        lines += [[(first + i) / 2 if with_x else "", *row] for i, row in enumerate(part)]
    table = load(csv(lines, marks[0]).replace(".", marks[1]))
    assert (pairs(table), table.period, table.breaks) == (rows, 0.5, (2,) * gap)
    assert table.lines[0] == 10


@given(ROWS, st.sampled_from(["NAN", "INF"]), st.sampled_from([(), ("x", "y")]))
def test_toa5(rows, lost, wanted):
    text = '"TOA5","7","CR6","12","Std.3","CPU:a","56","T"\n"TIMESTAMP","RECORD","x","y"\n'
    text += '"TS","RN","mV","Deg C"\n"","","Avg","Smp"\n'
    text += csv(('"2025-03-12 10:00:00"', i, *r) for i, r in enumerate([(f'"{lost}"', 1), *rows]))
    table = load(text, wanted=wanted)
    assert pairs(table)[1:] == rows and table.find("y").unit == "Deg C" and not table.notes


@given(ROWS)
def test_octave_text(rows):
    x, y = zip(*rows, strict=True)
    text = "# Created by Octave\n# name: who\n# type: string\n# elements: 1\n# length: 3\n1 2\n\n"
    text += f"# name: x\n# type: matrix\n# rows: 1\n# columns: {len(x)}\n {csv([x], ' ')}\n\n"
    text += "# name: log\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
    text += f"# name: y\n# type: matrix\n# ndims: 2\n {len(y)} 1\n{csv(zip(y))}\n"
    text += f"# name: t\n# type: double_range\n# base, limit, increment\n1 {len(y)} 1\n"
    table = load(text)
    assert pairs(table) == rows and table.find("t").values[-1] == len(rows)
    with pytest.raises(dp.InputError, match="x is damaged or cut short"):
        load(text[: text.index("# columns")])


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


@given(ROWS, st.integers(1, 5000), st.data())
def test_nul_padding_anywhere(rows, count, data):
    text = csv([("x", "y"), *rows])
    place = data.draw(st.integers(0, len(text)))
    assert pairs(load(text[:place] + "\0" * count + text[place:])) == rows


@pytest.mark.parametrize(("page", "padding"), [("utf-16-le", b"\0"), ("ascii", b"\xff")])
def test_padding_at_the_end(page, padding):
    assert pairs(load("x,y\n1,2\n3,4\n".encode(page) + padding * 511)) == [(1, 2), (3, 4)]


def test_repeated_settings_above_a_table_are_no_named_values():
    assert pairs(load("Gain: 1\n" * 30 + "x,y\n1,2\n3,4\n")) == [(1, 2), (3, 4)]


def test_a_line_broken_by_padding_is_a_missing_sample():
    table = load("x,y\n1,2\n3,4\0\0\0\0005,6\n7,8\n")
    assert np.isnan(table.find("x").values).tolist() == [0, 1, 0] and "NUL" in table.notes[0]


@pytest.mark.parametrize("last", ["5.0", "5.0\n", "5.000,", "5.000,-", "5.000,6.1", "5.000,6\0\0"])
def test_a_last_line_cut_short_is_left_out(last):
    table = load("x,y\n1.000,2.120\n2.000,3.456\n3.000,4.789\n" + last)
    assert len(table.lines) == 3 and table.notes == (
        "Line 5, the last, is cut short and was left out.",
    )


@pytest.mark.parametrize("text", ["1,2.5\n2,3.25\n3,4.5\n4,5", "1,2.50\n2,3.25\n3,4.50\n4,5\n"])
def test_a_short_last_number_may_be_whole(text):
    assert len(load("x,y\n" + text).lines) == 4


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1251", ["Время", "Температура"]),
        ("cp1251", ["ток", "сила"]),
        ("gbk", ["时间", "温度"]),
        ("gbk", ["压力", "流量"]),
        ("cp932", ["時間", "温度"]),
        ("cp932", ["センサ", "電圧"]),
        ("cp1252", ["Größe", "T °C"]),
    ],
)
def test_a_guessed_encoding_is_reported(page, names):
    raw = csv([names, (1, 2), (3, 4)]).encode(page)
    table = load(raw)
    assert [column.name for column in table.columns] == names and page in table.notes[0]
    assert not load(raw, encoding=page).notes


@pytest.mark.parametrize("mark", ["utf-8", "utf-8-sig"])
def test_a_stray_byte_leaves_utf8_names_whole(mark):
    table = load("T °C,y,note\n1,2,a\n3,4,".encode(mark) + b"\xff\n")
    assert table.columns[0].name == "T °C" and not table.notes


def test_true_and_false():
    on = load("on,y\nTrue,1\nFALSE,2\n,3\ntrue,4\n").find("on")
    assert on.logical and np.array_equal(on.values, [1, 0, np.nan, 1], equal_nan=True)
    assert not load_table(pl.DataFrame({"on": [True, False]}), ReadOptions()).find("on").logical


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "date",
    [
        "1 Mar 2024", "Mar 1, 2024", "12:01 PM", "1. März 2024", "01-Mar-24", "1 March 2024 9:30",
        "2024-03-01 12:00:00", "3/1/2024 1:05:00 PM", "Fri Mar 1 12:00:00 2024", "01.03.2024",
    ],
)  # fmt: skip
def test_dates_stay_as_text(date, delimiter):
    cell = f'"{date}"' if delimiter == "," and "," in date else date
    table = load(csv([("when", "x", "y"), (cell, 1, 2), (cell, 3, 4)], delimiter))
    when = table.find("when")
    assert pairs(table) == [(1, 2), (3, 4)] and not when.numeric and when.bad == {0: date, 1: date}


@pytest.mark.parametrize("make", [pl.DataFrame, pd.DataFrame, dict])
def test_dates_in_frames_are_iso_text(make):
    when, span = np.array(["2024-03-01T12:00", "NaT"], "M8[ms]"), np.array([90_500, 0], "m8[ms]")
    table = load_table(make({"when": when, "span": span}), ReadOptions())
    assert [text[:19] for text in table.find("when").bad.values()] == ["2024-03-01T12:00:00"]
    assert table.find("span").bad == {0: "00:01:30.500000", 1: "00:00:00"}
