"""Campbell Scientific's TOA5 files."""

from hypothesis import given
from hypothesis import strategies as st

from tests.files.reading import ROWS, csv, load, pairs


@given(ROWS, st.sampled_from(["NAN", "INF"]), st.sampled_from([(), ("x", "y")]))
def test_toa5(rows, lost, wanted):
    text = '"TOA5","7","CR6","12","Std.3","CPU:a","56","T"\n"TIMESTAMP","RECORD","x","y"\n'
    text += '"TS","RN","mV","Deg C"\n"","","Avg","Smp"\n'
    text += csv(('"2025-03-12 10:00:00"', i, *r) for i, r in enumerate([(f'"{lost}"', 1), *rows]))
    table = load(text, wanted=wanted)
    assert pairs(table)[1:] == rows and table.find("y").unit == "Deg C" and not table.notes
