"""The text that Octave saves."""

import pytest
from hypothesis import given

import distprob as dp
from tests.files.reading import ROWS, csv, load, pairs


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


def test_looking_for_the_signature_does_not_stall_on_empty_lines():
    assert pairs(load("\n" * 500 + "x,y\n1,2\n3,4\n")) == [(1, 2), (3, 4)]
