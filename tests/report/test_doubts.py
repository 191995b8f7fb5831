"""What the reader did is ranked by whether it may change the answer."""

import pytest

from distprob.report.doubts import gravity, ranked
from tests.files.reading import problem

ROWS = "1,2.5\n2,4.5\n3,6.5\n5,9.5\n"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (f"y_err,y\n{ROWS}", {}, "caution"),
        (f"x,y\n{ROWS}\n{ROWS}", {}, "caution"),
        ("x,y\n2024-03-01,1\n2024-03-02,2\n2024-03-04,4\n", {"regressors": "x"}, "note"),
        (f"x,y\n{ROWS}6", {}, "note"),
        (f"x,y\n{ROWS}End of data\n", {}, "note"),
        (f"x,y\n{ROWS}6,<11\n", {}, "note"),
    ],
)
def test_the_gravity_of_a_file_warning(text, options, expected):
    notes = [note for note in problem(text, **options).source.notes if note.code == "file"]
    assert [gravity(note) for note in notes] == [expected]


def test_a_doubtful_regressor_comes_before_a_skipped_line():
    first, *_, last = ranked(problem(f"y_err,y\n{ROWS}6").source.notes)
    assert "y_err is a regressor" in first.message
    assert "cut short" in last.message
