"""Dates, times of day and durations, read as seconds."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distprob as dp

FORMS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y/%m/%d %H:%M:%S",
    "%d.%m.%Y %H:%M:%S",
    "%d %b %Y %H:%M:%S",
    "%B %d, %Y %I:%M:%S %p",
    "%d-%b-%y %H:%M:%S",
    "%a %b %d %H:%M:%S %Y",
    "%Y%m%dT%H%M%S",
    "%Y-%m-%d %H:%M:%S UTC",
    "%a, %d %b %Y %H:%M:%S +0100",
]


def seconds(cells, **options):
    data = {"when": cells, "y": np.arange(len(cells)) ** 2.0}
    return dp.build_problem(data, target="y", regressors="when", **options).A[:, 0].tolist()


@given(
    st.sampled_from(FORMS),
    st.datetimes(datetime(1975, 1, 1), datetime(2060, 1, 1)),
    st.lists(st.integers(0, 10**7), min_size=2, max_size=8),
)
def test_dates_are_seconds_from_the_first_row(form, start, later):
    moments = [start.replace(microsecond=0) + timedelta(seconds=s) for s in (0, *later)]
    assert seconds([moment.strftime(form) for moment in moments]) == [0, *later]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["23:59:58", "23:59:59.5", "00:00:01"], [0, 1.5, 3]),
        (["11:30 AM", "12:30 PM", "1:00 pm"], [0, 3600, 5400]),
        (["00:59.5", "01:00.0"], [0, 0.5]),
        (["0 days 23:00:00", "1 days 01:00:00"], [0, 7200]),
        (["10:00:00", "30:00:00"], [0, 72_000]),
        (["2024-10-27T02:30:00+02:00", "2024-10-27T02:30:00+01:00"], [0, 3600]),
        (["2024-03-01 00:00:00.000001", "2024-03-01 00:00:00.000003"], [0, 2e-6]),
        (["12/01/2024", "13/01/2024"], [0, 86_400]),
        (["01/12/2024", "01/13/2024"], [0, 86_400]),
        (["01/02/2024 10:00", "01/02/2024 10:01"], [0, 60]),
        (["2024-02", "2024-03"], [0, 29 * 86_400]),
    ],
)
def test_other_spellings(cells, expected):
    assert seconds(cells) == pytest.approx(expected, rel=1e-9)


def test_doubt_between_day_and_month_is_settled_by_a_flag():
    cells = ["01/02/2023", "01/03/2023"]
    with pytest.raises(
        dp.InputError, match=r"month and year.*--date-order dmy or --date-order mdy"
    ):
        seconds(cells)
    assert seconds(cells, date_order="mdy") == [0, 86_400]
    assert seconds(cells, date_order="dmy") == [0, 28 * 86_400]


def test_a_spoilt_date_is_named():
    with pytest.raises(dp.InputError, match="line 2, column when: '2024-13-45'"):
        seconds(["2024-01-01", "2024-13-45", "2024-01-03"])


def test_records_and_new_rows_count_from_one_moment_and_the_output_says_which():
    records = [{"when": [f"2024-01-0{d}" for d in days], "y": [1.0, 2.5]} for days in ("12", "45")]
    problem = dp.build_problem(
        records, target="y", regressors="when", predict={"when": ["2024-01-11"]}
    )
    assert (problem.A[:, 0] / 86_400).tolist() == [0, 1, 3, 4] and problem.operator[0, 0] == 864_000
    (notice,) = dp.estimate(problem).warnings
    assert "seconds from 2024-01-01 on line 1" in notice.message
