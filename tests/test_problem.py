import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import distprob as dp

A, Y, NOISE = np.array([[1.0, 0], [0, 1], [1, 1]]), np.array([1.0, 2, 3]), dp.Uniform(1)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: dp.Problem([[1, np.nan], [0, 1]], [1, 2], NOISE), r"A\[0, 1\] is NaN"),
        (lambda: dp.Problem(A, [1, np.inf, 3], NOISE), r"y\[1\] is infinite"),
        (lambda: dp.Problem(A, np.ma.array(Y, mask=[0, 0, 1]), NOISE), r"y\[2\] is NaN"),
        (lambda: dp.Problem(A, Y[:2], NOISE), "3 rows but y has 2"),
        (lambda: dp.Problem(A, A, NOISE), "y must be a vector"),
        (lambda: dp.Problem(A + 1j, Y, NOISE), "real numbers"),
        (lambda: dp.Problem([[1, 2], [3]], Y, NOISE), "rectangular"),
        (lambda: dp.Problem(A, Y, 0.5), "noise must be"),
        (lambda: dp.Problem(A, Y, dp.Uniform([1, 1])), "bound is for 2 rows"),
        (lambda: dp.Problem(A, Y, NOISE, np.eye(3)), "operator has shape"),
        (lambda: dp.Problem(A, Y, NOISE, [[0, 0]]), "all zeros"),
        (lambda: dp.Problem(A, Y, NOISE, keep=["x3"]), "Choose from: x1, x2"),
        (lambda: dp.Problem(A, Y, NOISE, limits={"x1": (2, 1)}), "low < high"),
        (lambda: dp.Problem(np.ones((2, 501)), [1, 2], NOISE), "past the limit"),
        (lambda: dp.Uniform(0), "greater than 0"),
        (lambda: dp.Uniform(1, norm=0.5), "at least 1"),
        (lambda: dp.Uniform(1, norm=1, weight=np.eye(2)), "l2 ball"),
        (lambda: dp.Gaussian(), "either sigma"),
        (lambda: dp.Gaussian(covariance=[[1, 2], [2, 1]]), "positive definite"),
    ],
)
def test_bad_input_is_refused_by_name(build, words):
    with pytest.raises(dp.InputError, match=words):
        build()


@pytest.mark.parametrize(
    "option",
    [
        {"epsilon": 0}, {"epsilon": 1}, {"epsilon": float("nan")}, {"epsilon": "0.1"}, {"norm": 0},
        {"method": "best"}, {"scale": "yes"}, {"tolerance": 0}, {"samples": -1},
        {"samples": 10**12}, {"seed": -1}, {"workers": 1.5}, {"confidence": 0.9},
    ],
)  # fmt: skip
def test_bad_options_are_refused_by_name(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        dp.estimate(dp.Problem(A, Y, NOISE), **option)


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_frames_keep_their_names(frame):
    data = frame({"gain": A[:, 0], "drift": A[:, 1], "volts": Y})
    problem = dp.Problem(data[["gain", "drift"]], data["volts"], NOISE, keep="drift")
    result = dp.estimate(problem, seed=0)
    assert (result.target, result.to_polars()["name"].to_list()) == ("volts", ["drift"])
    swapped = dp.Problem(data[["gain", "drift"]], Y, NOISE, frame({"drift": [1], "gain": [0]}))
    assert swapped.operator.tolist() == [[0, 1]]


def test_a_problem_is_not_changed_through_the_callers_arrays():
    own = A.copy()
    problem = dp.Problem(own, Y, NOISE)
    own[0, 0] = 99
    assert problem.A[0, 0] == 1


def test_errors_survive_pickling():
    error = pickle.loads(pickle.dumps(dp.EmptySetError("no", 2.0, [3, 4])))
    assert error.to_dict() == {
        "code": "empty",
        "message": "no",
        "smallest_bound": 2.0,
        "rows": [3, 4],
    }


def test_importing_the_package_loads_no_numerical_library():
    code = "import sys, distprob; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_pandas_rows_are_paired_by_their_index():
    frame, y = pd.DataFrame(A, index=[7, 8, 9]), pd.Series(Y, index=[7, 8, 9])
    assert dp.Problem(frame, y[::-1], NOISE).y.tolist() == Y.tolist()
    assert dp.build_problem({"u": frame[0], "y": y[::-1]}, target="y").y.tolist() == Y.tolist()
    with pytest.raises(dp.InputError, match="different indexes: the labels 7, 8, 9, 0, 1"):
        dp.Problem(frame, pd.Series(Y), NOISE)


def test_masks_survive_in_lists_and_in_tables():
    masked = np.ma.array(np.column_stack([Y, 2 * Y]), mask=[[0, 0], [1, 0], [0, 0]])
    with pytest.raises(dp.InputError, match=r"A\[1, 0\] is NaN"):
        dp.Problem(list(masked), Y, NOISE)
    assert dp.build_problem(masked, target=2).y.tolist() == [2, 6]
