import numpy as np
import pytest

import distprob as dp
from distprob.geometry.lp import Program


@pytest.mark.parametrize("size", [1e-200, 1e-13, 1.0, 1e16, 1e200])
def test_a_row_of_any_size_counts(size):
    program = Program(np.eye(2), np.full(2, 10.0))
    program.add(np.array([[size, size], [0.0, -1.0]]), np.array([3 * size, 0.0]))
    np.testing.assert_allclose(program.maximise(np.array([1.0, 0.0])), [3, 0])
    np.testing.assert_allclose(program.multipliers(), [0, 0, 1 / size, 1])
    program.set_end(2, 5 * size)
    np.testing.assert_allclose(program.maximise(np.array([1.0, 0.0])), [5, 0])


def test_an_end_that_highs_would_read_as_infinite_counts():
    assert Program(np.ones((1, 1)), np.array([-1e21])).maximise(np.ones(1)) == [-1e21]


@pytest.mark.parametrize(("entry", "end"), [(np.inf, 1), (np.nan, 1), (1, np.nan), (1, -np.inf)])
def test_a_row_that_is_not_finite_is_refused(entry, end):
    with pytest.raises(dp.InputError, match="too large"):
        Program(np.array([[entry]], dtype=float), np.array([end], dtype=float))
