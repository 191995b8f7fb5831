"""A message about one thing is in the singular."""

import pytest

import distprob as dp


@pytest.mark.parametrize(
    ("A", "words"),
    [
        ([[1.0, 2.0]], "1 equation cannot determine 2"),
        ([[1.0]], "1 equation for 1 parameter leaves"),
    ],
)
def test_one_equation(A, words):
    with pytest.raises(dp.UnboundedSetError, match=words):
        dp.estimate(dp.Problem(A, [1.0], dp.Gaussian(None)))


def test_one_row_of_history():
    data = {"y": [1.0, 3.0, 2.0, 5.0]}
    with pytest.raises(dp.InputError, match=r"has 1 row, .* Start it 1 row before"):
        dp.build_problem(data, target="y", na=1, predict={"y": [1.0]})
