"""Short ways to read a file that is given as text or bytes, and small tables to put in one."""

from hypothesis import strategies as st

import distprob as dp
from distprob.files.reader import Contents, load_table
from distprob.files.table import ReadOptions

CLEAN = {"u": [1.5, -2.0, 3.25], "y": [10.0, 20.5, 30.0]}  # many tests write this table in some way
NUMBER = st.integers(-99_999, 99_999).map(lambda hundredths: hundredths / 100)
ROWS = st.lists(st.tuples(NUMBER, NUMBER), min_size=3, max_size=9)


def as_file(content):
    if isinstance(content, str):
        content = content.encode()
    return Contents("data.csv", content)


def load(content, **options):
    """Return the reader's own Table, with its notes and bad cells."""
    return load_table(as_file(content), ReadOptions(**options))


def read(content, **options):
    """Return what `dp.read_table` gives, as a dict of lists."""
    return dp.read_table(as_file(content), **options).to_dict(as_series=False)


def problem(content, target="y", bound=1, **options):
    """Return the problem that is built from the file."""
    return dp.build_problem(as_file(content), target=target, bound=bound, **options)


def pairs(table, x="x", y="y"):
    """Return two columns of a Table as a list of rows."""
    x_values = table.numbers(table.find(x)).tolist()
    y_values = table.numbers(table.find(y)).tolist()
    return list(zip(x_values, y_values, strict=True))


def csv(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
