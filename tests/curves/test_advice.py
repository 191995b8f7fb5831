"""The formula that a `model_form` warning offers."""

import numpy as np

import distprob as dp

# 10*x/(2 + x) with Gaussian noise of 0.1. Under a line, the spread seems to fall sixtyfold.
SATURATING = """
0.060 0.592 1.002 1.566 2.009 2.390 2.835 3.109 3.538 3.766 3.944 4.212 4.449 4.584 4.575 4.956
5.039 5.345 5.335 5.512 5.620 5.875 5.838 5.901 6.061 6.084 6.236 6.308 6.420 6.666 6.510 6.628
6.675 6.830 6.709 6.820 6.946 7.062 7.059 7.067 7.082 7.269 7.411 7.345 7.377 7.446 7.349 7.453
7.497 7.591 7.596 7.513 7.782 7.873 7.710 7.808 7.826 7.908 7.711 8.049 7.869 8.069 7.977 7.956
8.006 8.134 7.982 8.054 8.066 7.965 8.289 8.238 8.198 8.337 8.145 8.253 8.451 8.395 8.093 8.000
"""


def test_a_spread_that_was_learnt_under_the_wrong_model_does_not_hide_the_right_one():
    table = {"x": np.linspace(0, 10, 80), "y": np.array(SATURATING.split(), dtype=float)}
    result = dp.fit(table, "y = a + b*x", seed=0, workers=0)
    assert "Try the formula 'y = a*x/(k + x) + c'" in result.warnings[0].message
