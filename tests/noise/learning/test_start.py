"""Data that show no noise are refused before any sampling."""

import numpy as np
import pytest

import distprob as dp
from tests.noise.straight_line import X, design, fit


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (design(30) @ X, "fits y exactly, so"),
        (np.full(30, 2.5), "y is constant.*--step"),
        (design(30) @ X + 5 * (np.arange(30) == 7), "exactly in most rows"),
    ],
)
def test_data_without_noise_are_refused_with_a_remedy(y, words):
    with pytest.raises(dp.FlatSetError, match=words):
        fit(design(30), y)
