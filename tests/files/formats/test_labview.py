"""LabVIEW's .lvm files."""

from hypothesis import given
from hypothesis import strategies as st

from tests.files.reading import ROWS, csv, load, pairs


@given(ROWS, st.booleans(), st.booleans(), st.sampled_from(["\t.", "\t,", ",."]))
def test_labview(rows, with_x, gap, marks):
    lines = [["LabVIEW Measurement", ""], ["Separator", "Tab"], ["***End_of_Header***", ""]]
    for first, part in ((0, rows[:2]), (2 + 10 * gap, rows[2:])):
        lines += [["", ""], ["Channels", 2], ["X0", first / 2, first / 2], ["Delta_X", 0.5, 0.5]]
        lines += [["***End_of_Header***", ""], ["X_Value", "x", "y", "Comment"]]
        lines += [[(first + i) / 2 if with_x else "", *row] for i, row in enumerate(part)]
    table = load(csv(lines, marks[0]).replace(".", marks[1]))
    breaks = (2,) if gap else ()
    assert (pairs(table), table.period, table.breaks) == (rows, 0.5, breaks)
    assert table.lines[0] == 10
