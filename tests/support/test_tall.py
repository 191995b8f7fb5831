"""Blocks of rows give what the whole matrix would, on any number of threads."""

import numpy as np
import pytest

from distprob.support import tall
from distprob.support.threads import working


@pytest.mark.parametrize("shape", [(2, 5), (50, 3), (100_001, 4), (3601, 150)])
def test_the_triangle_and_the_product_are_those_of_the_whole(shape):
    rng = np.random.default_rng(0)
    rows = rng.standard_normal(shape)
    matrix = rng.standard_normal((shape[1], shape[1]))
    triangles = []
    for threads in (1, 3):
        product = rows.copy()
        with working(threads):
            triangles.append(tall.triangular_factor(rows.__getitem__, shape))
            tall.multiply(product, matrix, out=product)
        assert np.allclose(product, rows @ matrix)
    assert np.array_equal(*triangles)
    assert np.allclose(np.abs(triangles[0]), np.abs(np.linalg.qr(rows, mode="r")))
