"""The arguments that the laws refuse."""

import numpy as np
import pytest

import distprob as dp


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: dp.Uniform(1, norm=2, outliers=True), "each row on its own"),
        (lambda: dp.Gaussian(covariance=np.eye(2), outliers=True), "each row on its own"),
        (lambda: dp.Adaptive(step=-1), "at least 0"),
        (lambda: dp.build_problem({"y": [1, 2]}, target="y", bound=1, step=1), "Drop it"),
    ],
)
def test_options_that_do_not_go_together(build, words):
    with pytest.raises(dp.InputError, match=words):
        build()
