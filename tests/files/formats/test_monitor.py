"""Captures from a serial monitor."""

from hypothesis import given
from hypothesis import strategies as st

from tests.files.reading import ROWS, csv, load, pairs


@given(ROWS, st.sampled_from([",", ", ", "\t", " ", ";"]), st.booleans())
def test_serial_monitor(rows, delimiter, header):
    lines = csv(rows, delimiter).splitlines()
    if header:
        lines.insert(0, f"x{delimiter}y")
    table = load("".join(f"12:01:{i:02}.123 -> {line}\r\n" for i, line in enumerate(lines)))
    assert pairs(table, 1, 2) == rows
    assert table.columns[2].name == "time"
    assert table.columns[2].bad[0] == f"12:01:0{int(header)}.123"


def test_a_monitors_commas_are_never_decimal():
    table = load("12:01:01.000 -> Ready\n12:01:02.123 -> 8,27\n12:01:03.123 -> 9,31\n")
    assert pairs(table, 1, 2) == [(8, 27), (9, 31)]
    assert load("1:00:00 -> time,y\n1:00:01 -> 1,2\n").columns[-1].name == "stamp"
