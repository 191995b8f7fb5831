"""A last line that may have been cut short."""

import pytest

from distprob.results.notice import Notice
from tests.files.reading import load


@pytest.mark.parametrize("last", ["5.0", "5.0\n", "5.000,", "5.000,-", "5.000,6.1", "5.000,6\0\0"])
def test_a_last_line_cut_short_is_left_out(last):
    table = load("x,y\n1.000,2.120\n2.000,3.456\n3.000,4.789\n" + last)
    assert len(table.lines) == 3
    assert table.notes == (Notice("file", "Line 5, the last, is cut short and was left out."),)


@pytest.mark.parametrize("text", ["1,2.5\n2,3.25\n3,4.5\n4,5", "1,2.50\n2,3.25\n3,4.50\n4,5\n"])
def test_a_short_last_number_may_be_whole(text):
    assert len(load("x,y\n" + text).lines) == 4
