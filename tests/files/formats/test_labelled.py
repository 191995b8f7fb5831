"""Lines in which each value carries its name."""

from hypothesis import given
from hypothesis import strategies as st

from tests.files.reading import ROWS, load, pairs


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


def test_repeated_settings_above_a_table_are_no_named_values():
    assert pairs(load("Gain: 1\n" * 30 + "x,y\n1,2\n3,4\n")) == [(1, 2), (3, 4)]
