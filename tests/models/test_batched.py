"""Many small least-squares problems at once, against LAPACK."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distprob.models.batched import solved


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(1, 9), st.integers(0, 1000), st.sampled_from([0.0, 0.3]), st.booleans())
def test_each_solution_is_that_of_least_squares(count, seed, damping, grouped):
    rng = np.random.default_rng(seed)
    columns = rng.standard_normal((3, count, 4 * count))
    if grouped:  # all but the last column have rows of their own
        columns[:, :-1] *= np.arange(4 * count) // 4 == np.arange(count - 1)[:, None]
    units = 10.0 ** rng.choice([-200, -9, 0, 12, 200], count)
    values = rng.standard_normal((3, 4 * count))
    found = solved(columns * units[:, None], values, np.full(3, damping)) * units
    for A, y, x in zip(columns.swapaxes(1, 2), values, found, strict=True):
        ridge = np.diag(np.sqrt(damping) * np.linalg.norm(A, axis=0))
        expected = np.linalg.lstsq(np.vstack([A, ridge]), np.append(y, np.zeros(count)))[0]
        assert x == pytest.approx(expected, rel=1e-7, abs=1e-10)


def test_a_column_that_adds_nothing_gets_no_multiple():
    columns = np.array([[[1.0, 2, 3], [0, 0, 0]]])
    assert solved(columns, np.array([[2.0, 4, 6]]))[0] == pytest.approx([2, 0])
