"""Tables whose rows start with text are told apart, and one such table stays whole."""

import pytest

from distprob.errors import InputError
from tests.files.reading import load, read

UPPER = "name,x,y\nann,1,2.5\nbob,2,4.5\ncy,3,6.5\n"
LOWER = "dee,1,7.5\ned,2,8.5\nflo,3,9.5\n"


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("between", ["name,x,y\n", "\nname,x,y\n", "\nLater\nwho,t,y\n"])
def test_each_table_can_be_chosen(between, delimiter):
    text = (UPPER + between + LOWER).replace(",", delimiter)
    try:
        said = load(text).notes[0].message
    except InputError as error:  # a title is no row of the upper table
        said = str(error)
    assert "There are 2 tables" in said
    assert read(text, sheet=1)["y"] == [2.5, 4.5, 6.5]
    assert read(text, sheet=2)["y"] == [7.5, 8.5, 9.5]


@pytest.mark.parametrize("between", ["\n", "# later\n", "gus,lost,broken\n", "\ngus,NA,NaN\n"])
def test_a_break_without_a_header_parts_nothing(between):
    assert not any("tables" in note.message for note in load(UPPER + between + LOWER).notes)
