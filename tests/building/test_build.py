import pickle

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distprob as dp
from tests.problems import codes

LOG = {"u": [1.0, 2, 3, 4, 5, 6], "v": [7.0, 9, 8, 6, 5, 1], "y": [10.0, 20, 30, 40, 50, 60]}


def build(data=LOG, **options):
    return dp.build_problem(data, **{"target": "y", "bound": 100, **options})


def test_terms_are_ordered_and_named_for_what_they_multiply():
    problem = build(
        intercept=True, na=1, inputs="u,v", nb=[2, 1], nk="1,0", regressors="u", degree=2
    )
    assert problem.names == ("intercept", "y[k-1]", "u[k-1]", "u[k-2]", "v[k]", "u", "u^2")
    assert (problem.A[0].tolist(), problem.y[0]) == ([1, 20, 2, 1, 8, 3, 9], 30)


@given(
    st.integers(0, 999), st.integers(0, 3), st.integers(1, 3), st.integers(0, 3), st.integers(1, 3)
)
def test_lags_never_cross_a_gap_or_a_records_edge(seed, na, nb, nk, count):
    rng = np.random.default_rng(seed)
    records = [
        {name: np.where(rng.random(40) < 0.04, np.nan, rng.random(40)) for name in "uy"}
        for _ in range(count)
    ]
    rows = [
        [
            r["y"][k],
            *(r["y"][k - i] for i in range(1, na + 1)),
            *(r["u"][k - nk - j] for j in range(nb)),
        ]
        for r in records
        for k in range(max(na, nk + nb - 1), 40)
    ]
    problem = build(records, inputs="u", na=na, nb=nb, nk=nk)
    assert np.column_stack([problem.y, problem.A]).tolist() == [
        row for row in rows if not np.isnan(row).any()
    ]


def test_a_missing_value_is_reported_by_line(write):
    result = dp.estimate(build(write("u,y\n1,2\n2,3\n,\n4,1\n5,7\n6,2\n"), inputs="u"))
    assert (result.rows, codes(result), result.columns) == (3, ["dropped_rows"], ("y", "u"))
    assert "line 4 removed 2 equations" in result.warnings[0].message


def test_conflicting_lines_are_listed_and_can_be_excluded(write):
    path = write("# log\ny\n1\n1.2\n9\n0.9\nbroken\n")
    with pytest.raises(dp.EmptySetError, match=r"lines 5, 6 of .*--exclude-rows") as caught:
        dp.estimate(build(path, intercept=True, bound=1, exclude_rows=[7]))
    assert caught.value.rows == (5, 6)
    assert build(path, intercept=True, exclude_rows="5,7").y.tolist() == [1, 1.2, 0.9]


def test_excluding_from_one_of_several_files(write):
    files = [write("y\n1\n2\n3\n", "a.csv"), write("y\n4\n5\n6\n", "b.csv")]
    assert build(files, intercept=True, exclude_rows="b.csv:2-3,a.csv:4").y.tolist() == [1, 2, 6]


def test_a_bound_per_row_is_not_a_regressor():
    problem = build(bound="V")
    assert (problem.parameters, problem.noise.bound.tolist()) == (("u",), LOG["v"])


def test_basis_functions_serve_the_fit_and_the_prediction():
    problem = build(
        basis={"wave": lambda c: np.sin(c["u"]), "uv": lambda c: c["u"] * c["v"]},
        predict={"v": [2], "u": [3]},
    )
    assert (problem.A[1].tolist(), problem.operator.tolist()) == ([np.sin(2), 18], [[np.sin(3), 6]])


def test_predictions_use_the_new_files_first_rows_as_history():
    assert build(inputs="u", nb=2, nk=0, predict={"u": [1, 2, 3]}).operator.tolist() == [
        [2, 1],
        [3, 2],
    ]
    one_step = build(inputs="u", na=1, predict={"u": [1, 2], "y": [5, None]})
    assert one_step.operator.tolist() == [[5, 1]]


def test_a_headerless_prediction_file_holds_just_the_regressors(write):
    assert build(predict=write("1,2\n3,4\n")).operator.tolist() == [[1, 2], [3, 4]]


def test_operator_files_may_name_their_columns_and_rows(write):
    problem = build(operator=write("name,v,u\ndifference,-1,1\nsecond,1,0\n"))
    assert (problem.names, problem.operator.tolist()) == (
        ("difference", "second"),
        [[1, -1], [0, 1]],
    )
    assert build(operator=write("0,1\n0.5,0.5\n")).operator.tolist() == [[0, 1], [0.5, 0.5]]


def test_a_covariance_for_all_rows_follows_the_equations_kept():
    problem = build(bound=None, covariance=np.diag([1.0, 2, 3, 4, 5, 6]), inputs="u", nk=2)
    assert np.diag(problem.noise.covariance).tolist() == [3, 4, 5, 6]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bound": None, "noise_norm": 2}, "Use it with --bound"),
        ({"sigma": 1}, "Choose one noise model"),
        ({"inputs": "u", "na": 1, "predict": {"u": [1, 2, 3]}}, "use --simulate"),
        ({"predict": {"u": [1, None], "v": [1, 2]}}, "line 2: u is missing"),
        ({"keep": "u", "predict": LOG}, "only one"),
        ({"regressors": "u,y"}, "cannot be a regressor"),
        ({"regressors": "u,u"}, "twice"),
        ({"nb": 2}, "--inputs"),
        ({"inputs": "u", "nb": [1, 2]}, "one for each"),
        ({"inputs": "u", "nk": 50}, "No equation is left"),
        ({"inputs": "u", "nb": 10**9}, "past the limit"),
        ({"inputs": "u", "nk": 10**9}, "past the limit"),
        ({"degree": 10**9}, "past the limit"),
        ({"exclude_rows": "99"}, "no row of data on line 99"),
    ],
)
def test_unusable_models_are_refused(options, words):
    with pytest.raises(dp.InputError, match=words):
        build(**options)


def test_an_operators_rows_are_never_taken_for_totals_or_headers(write):
    assert build(operator=write("name,u,v\nfirst,1,0\nmean,0.5,0.5\n")).names == ("first", "mean")
    with pytest.raises(dp.InputError, match="'1/2'"):
        build(operator=write("1/2,1/2\n1,0\n0,1\n"))


def test_an_operator_frame_is_read_by_its_names():
    assert build(operator=pl.DataFrame({"v": [1.0], "u": [0.0]})).operator.tolist() == [[0, 1]]


def test_prediction_arrays_keep_their_shape():
    assert build(predict=np.array([[1.0, 2]])).operator.tolist() == [[1, 2]]
    assert build(predict=np.array([[1.0, 2, 0], [3, 4, 0]])).operator.tolist() == [[1, 2], [3, 4]]
    assert len(build(predict={"u": [1, 2], "v": [1, 2], "other": [1, 2, 3]}).names) == 2


def test_a_prediction_file_follows_the_datas_decimal_commas(write):
    problem = build(write("x;y\n1,5;2\n2,5;4\n"), predict=write("1,5\n2,5\n", "new.csv"))
    assert problem.operator.tolist() == [[1.5], [2.5]]


def test_a_headerless_prediction_file_in_doubtful_order_is_refused(write):
    with pytest.raises(dp.InputError, match="Add a header"):
        build(regressors="v,u", predict=write("10,20\n"))


def test_records_in_different_units_are_refused(write):
    files = [write(f"u,y\ns,{unit}\n1,2\n", f"{unit}.csv") for unit in ("V", "mV")]
    with pytest.raises(dp.InputError, match="y in mV"):
        build(files)


def test_missing_values_in_arrays():
    data = {"u": np.ma.array([1.0, 2, 3], mask=[1, 0, 0]), "y": np.float32([1, -999.9, 3])}
    assert build(data, missing=-999.9).y.tolist() == [3]


def test_a_problem_with_a_basis_can_be_pickled():
    problem = build(basis={"wave": lambda c: np.sin(c["u"])})
    assert pickle.loads(pickle.dumps(problem)).parameters == ("wave",)
