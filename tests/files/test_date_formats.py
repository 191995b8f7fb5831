"""One format serves a column of dates, in the first file and in those that follow it."""

import numpy as np
import pytest

import distprob as dp


def build(cells, **options):
    table = {"when": cells, "y": np.arange(len(cells), dtype=float)}
    return dp.build_problem(table, target="y", regressors="when", sigma=1, **options)


def days(cells, **options):
    return (build(cells, **options).A[:, 0] / 86_400).tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["Oct-24", "Nov-24", "Jan-25", "Dec-24"], [0, 31, 92, 61]),
        (["11/2024", "12/2024", "01/2025"], [0, 30, 61]),
        (["Feb 1", "Mar 1", "Apr 1"], [0, 28, 59]),
        (["01/03/24", "02/03/24", "15/03/24"], [0, 1, 14]),
        (["01.01.20", "01.01.21", "01.01.22"], [0, 366, 731]),
        (["31/12/20", "31/12/21", "31/12/22"], [0, 365, 730]),
    ],
)
def test_the_column_settles_its_format(cells, expected):
    assert days(cells) == expected


@pytest.mark.parametrize(
    ("cells", "order", "expected"),
    [
        (["24/03/01", "24/03/02", "24/03/04"], "ymd", [0, 1, 3]),
        (["24.03.01", "24.03.02", "24.03.04"], "ymd", [0, 1, 3]),
        (["24-Nov-01", "24-Dec-01", "25-Jan-01"], "ymd", [0, 30, 61]),
    ],
)
def test_a_format_in_doubt_is_asked_for(cells, order, expected):
    with pytest.raises(dp.InputError, match=f"--date-order {order}"):
        days(cells)
    assert days(cells, date_order=order) == expected


def test_a_day_is_not_taken_for_the_year_that_it_lacks():
    with pytest.raises(dp.InputError, match=r"'3 Mar'.*the column's format"):
        days(["1 Mar 2024", "2 Mar 2024", "3 Mar", "4 Mar 2024"])


@pytest.mark.parametrize(
    ("cells", "new", "expected"),
    [
        (["2024-03-01", "2024-03-02", "2024-03-03"], ["2024-03-11"], [10]),
        (["Dec 29", "Dec 30", "Dec 31"], ["Jan 5", "Jan 6"], [7, 8]),
        (["Mar 10", "Mar 11", "Mar 12"], ["Mar 5"], [-5]),
        (["Jan 2", "Jan 1", "Dec 31"], ["Dec 30"], [-3]),
        (["Oct 24", "Nov 24", "Dec 24"], ["Feb 25"], [123]),
        (["18:00", "21:00", "00:00"], ["03:00"], [0.375]),
        (["06:00", "09:00", "12:00"], ["18:00"], [0.5]),
    ],
)
def test_new_rows_follow_the_first_file(write, cells, new, expected):
    problem = build(cells, predict=write("\n".join(["when", *new, ""])))
    assert problem.operator[:, 0] / 86_400 == pytest.approx(expected)


def test_new_rows_need_a_year_if_the_first_file_has_one():
    with pytest.raises(dp.InputError, match="Write both alike"):
        build(["1 Mar 2024", "2 Mar 2024", "3 Mar 2024"], predict={"when": ["Mar 5"]})


def test_months_beside_numbers_are_two_columns(write):
    assert dp.read_table(write("month y\nJan 5\nFeb 7\nMar 9\n"))["y"].to_list() == [5, 7, 9]


def test_days_of_one_month_are_days_unless_the_order_says_years():
    cells = ["Mar-01", "Mar-02", "Mar-03"]
    assert days(cells) == days(cells, date_order="mdy") == [0, 1, 2]
    assert days(cells, date_order="dmy") == [0, 365, 730]
    problem = dp.build_problem({"d": cells, "y": [1, 2, 4]}, target="y", regressors="d")
    assert "give --date-order dmy" in problem.source.notes[0].message
