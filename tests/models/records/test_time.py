import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distprob as dp

M = 120
K = np.arange(M, dtype=float)


def build(times, name="time", **options):
    """u is the row's number, so an equation shows which rows it joins."""
    rows = np.arange(len(times), dtype=float)
    data = {name: times, "u": rows, "y": rows}
    return dp.build_problem(data, **{"target": "y", "inputs": "u", "bound": 1, **options})


def starts(problem):
    return sorted(set(range(1, M)) - set(problem.y.astype(int)))


def said(problem):
    return " ".join(message for _, message in problem.source.notes)


@given(
    st.sets(st.integers(1, M - 1), max_size=5),
    st.floats(0, 0.15),
    st.integers(0, 99),
    st.booleans(),
)
def test_gaps_start_records_and_jitter_does_not(gaps, jitter, seed, backward):
    rng = np.random.default_rng(seed)
    times = K + rng.uniform(-jitter, jitter, M)
    for row in gaps:
        times[row:] += rng.choice([1, 2, 50])
    problem = build(-0.5 * times if backward else 0.5 * times)
    assert np.all(problem.A[:, 0] - problem.y == (1 if backward else -1))
    assert set(np.maximum(problem.A[:, 0], problem.y)) == set(range(1, M)) - gaps
    assert problem.period == pytest.approx(0.5, rel=0.02)
    assert ("has a gap" in said(problem), "reversed" in said(problem)) == (bool(gaps), backward)
    assert problem.records.max() <= len(gaps) and "missing" not in said(problem)


def test_one_late_stamp_is_no_gap():
    assert not starts(build(K + 0.8 * (K == 40)))


@pytest.mark.parametrize("period", [0.1, 0.4, 1.3, 1.5, 2.5])
def test_coarse_stamps_are_no_gaps_but_a_pause_still_is(period):
    problem = build(np.floor(period * K + 9 * (K >= 75)))
    assert starts(problem) == [75] and problem.period == pytest.approx(period, rel=0.12)


def test_many_lost_samples_are_many_gaps():
    steps = 1 + (np.random.default_rng(0).random(M) < 0.2)
    assert starts(build(steps.cumsum())) == (np.flatnonzero(steps[1:] > 1) + 1).tolist()


def test_a_step_back_starts_a_record_and_is_never_sorted_away():
    problem = build(K % 50)
    assert starts(problem) == [50, 100] and np.all(np.diff(problem.y) > 0)
    assert "lines 51, 101 time steps back" in said(problem)


def test_uneven_sampling_and_no_order_are_named():
    rng = np.random.default_rng(0)
    uneven = build(rng.exponential(size=M).cumsum())
    assert "too uneven for lags" in said(uneven) and uneven.period is None
    assert "in no order" in said(build(rng.permutation(K)))


@pytest.mark.parametrize(
    ("name", "period"),
    [
        ("t", 2), ("Time", 2), ("timestamp", 2), ("time_ms", 2e-3), ("Time (min)", 120),
        ("t [us]", 2e-6), ("T/s", 2), ("Elapsed Time (s)", 2), ("millis", 2e-3),
        ("time_hours", 7200),
        ("T", None), ("temp", None), ("lifetime", None), ("t2", None),
    ],
)  # fmt: skip
def test_the_column_is_known_by_its_name_and_unit(name, period):
    assert build(2 * K, name).period == (period and pytest.approx(period))


def test_the_flag_names_the_column_or_turns_time_off():
    times = K + 5 * (K >= 9)
    assert (starts(build(times, "n")), starts(build(times, "n", time="n"))) == ([], [9])
    assert not starts(build(times, time="none"))
    with pytest.raises(dp.InputError, match="neither numbers nor dates"):
        build(["a"] * M, "n", time="n")


def test_dates_in_two_columns_or_in_a_pandas_index():
    moments = pd.Timestamp("2024-03-01 23:00") + pd.to_timedelta(K + 1440 * (K >= 90), "min")
    frame = pd.DataFrame({"u": K, "y": K}, index=moments)
    apart = frame.assign(day=moments.strftime("%d/%m/%Y"), hour=moments.strftime("%H:%M"))
    for data in (frame, apart.reset_index(drop=True)):
        problem = dp.build_problem(data, target="y", inputs="u")
        assert (starts(problem), problem.period) == ([90], 60)


def test_a_static_model_keeps_its_rows_and_learns_no_correlation_across_a_gap():
    problem = build(-(K + 99 * (K >= 60)), inputs=None)
    assert problem.parameters == ("time", "u") and problem.y.tolist() == K.tolist()
    assert "gap" not in said(problem)
    assert np.flatnonzero(~problem.equations.follows).tolist() == [0, 60]


def test_reversed_rows_keep_their_lines_and_their_covariance():
    problem = build(-K[:5], bound=None, covariance=np.diag(K[1:6]), exclude_rows=1)
    assert problem.source.numbers(range(3)) == [4, 3, 2]
    assert np.diag(problem.noise.covariance).tolist() == [4, 3, 2]
    with pytest.raises(dp.InputError, match="order of weight is in doubt"):
        build(-K[:5], weight=K[1:5])


def test_new_rows_follow_their_own_time():
    new = {"time": [9, 8, 7, 2, 1, 0], "u": [10, 20, 30, 40, 50, 60]}
    assert build(K, predict=new).operator.ravel().tolist() == [60, 50, 30, 20]


def test_the_period_is_shown_and_saved(cli, write, tmp_path):
    path = write("t (ms),y\n" + "".join(f"{5 * k},{k % 3}\n" for k in range(9)))
    flags = ["--target", "y", "--na", 1, "--sigma", 1, "--out", tmp_path / "run"]
    assert "one every 0.005 s" in " ".join(cli("estimate", path, *flags).stdout.split())
    assert dp.load(tmp_path / "run").problem.period == pytest.approx(0.005)


def test_records_with_different_periods_are_warned_of():
    records = [{"t": step * K, "y": K} for step in (1, 2)]
    assert "different times" in said(dp.build_problem(records, target="y", na=1))


def test_a_mask_from_a_basis_function_drops_its_rows():
    basis = {"log": lambda columns: np.ma.log(columns["u"])}
    problem = build(K[:4], inputs=None, basis=basis)
    assert problem.y.tolist() == [1, 2, 3] and "missing values" in said(problem)
