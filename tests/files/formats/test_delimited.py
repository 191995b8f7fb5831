"""The quick way through a long file gives what the general way gives."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distprob.files.formats.delimited import general_table, quick_table
from distprob.files.table import ReadOptions

ROWS = 1800  # enough for the quick way to be tried
MIDDLE = 1300  # a row that neither end of the file shows
FIRST_CELLS = ["{}", "2024-03-01 12:00:00.{:04}", '"2024-03-01 12:00:00.{:04}"', "run {}"]
ODD_CELLS = [
    "",
    " ",
    "NA",
    "nan",
    "+nan",
    "inf",
    "1e999",
    "OVLD",
    "9.9E+37",
    "-999",
    "ERR",
    " 1.5",
    "1.5 ",
    "1,5",
    "1,234",
    '"2.5"',
    '"a,b"',
    '"',
    "1D3",
    "#N/A",
    "# 1",
    "True",
    "1\r",
    "\r1",
    "\t1",
    "+1",
    "1_0",
    "0x1",
    "1.",
    ".5",
    "1e",
    "\ufeff1",
    "1\x1a",
    "\u22121",
    "1 000",
    "-",
    "1\0",
    "1f",
]
ODD_LINES = ["", " ", "# remark", "1", "1,2", ",,", "1,2,3,", "1,2,3,4", "#1,2,3", "t,x,y"]


def rows_of(first):
    values = np.random.default_rng(0).standard_normal((ROWS, 2))
    return [[first.format(i), f"{x:.3f}", f"{y:.3f}"] for i, (x, y) in enumerate(values)]


def facts(table):
    """Return all that a table holds, in a form that can be compared even where it has NaN."""
    columns = [replace(c, values=str(c.values.tolist()), bad=dict(c.bad)) for c in table.columns]
    return asdict(replace(table, columns=columns, lines=table.lines.tolist()))


def is_quick(text, **options):
    """Return whether the quick way reads the text, and assert that both ways then agree."""
    arguments = text.encode(), "log", ReadOptions(**options)
    quick = quick_table(*arguments)
    assert quick is None or facts(quick) == facts(general_table(*arguments))
    return quick is not None


@settings(max_examples=60)
@given(
    first=st.sampled_from(FIRST_CELLS),
    delimiter=st.sampled_from(",;\t"),
    end=st.sampled_from(["\n", "\r\n"]),
    above=st.sampled_from([[], ["t,x,y"], ["\ufefft,x,y"], ['A "log', "", "# rig", "t,x,y"]]),
    below=st.sampled_from([[], [""], ["", "", ""], ["End", ""], ["7,1"], ["7,1.000,2"]]),
    odd=st.lists(
        st.tuples(
            st.sampled_from([0, 5, MIDDLE, -1]), st.integers(0, 2), st.sampled_from(ODD_CELLS)
        ),
        max_size=2,
    ),
    options=st.sampled_from([{}, {"missing": ("-999", "ERR")}, {"skip_rows": 1}, {"decimal": ","}]),
)
def test_both_ways_agree(first, delimiter, end, above, below, odd, options):
    rows = rows_of(first)
    for row, column, cell in odd:
        rows[row][column] = cell
    above = [line.replace(",", delimiter) for line in above]
    below = [line.replace(",", delimiter) for line in below]
    is_quick(end.join([*above, *map(delimiter.join, rows), *below]), **options)


@pytest.mark.parametrize(
    "line", ODD_LINES + [form.format(c) for c in ODD_CELLS for form in ("{},1,2", "1,2,{}")]
)
def test_an_odd_line_that_the_ends_do_not_show(line):
    lines = [",".join(row) for row in rows_of("{}")]
    lines[MIDDLE] = line
    is_quick("\n".join(["t,x,y", *lines, ""]))


@pytest.mark.parametrize(
    "odd", ["2024-03-01 12:00:00.000x", "#024-03-01 12:00:00.0000", "1" * 24, ""]
)
def test_an_odd_stamp_among_stamps(odd):
    rows = rows_of(FIRST_CELLS[1])
    rows[MIDDLE][0] = odd
    is_quick("\n".join(["t,x,y", *map(",".join, rows), ""]))


@pytest.mark.parametrize("first", FIRST_CELLS)
@pytest.mark.parametrize("end", ["\n", "\r\n", ",\n"])
@pytest.mark.parametrize("below", ["", "End\n", "7,1"])
def test_ordinary_logs_go_the_quick_way(first, end, below):
    rows = rows_of(first)
    rows[MIDDLE][1:] = "OVLD", ""
    assert is_quick("Title\n\nt,x,y\n" + "".join(",".join(row) + end for row in rows) + below)
