"""A column may be named without its unit."""

import numpy as np
import pytest

import distprob as dp

T = np.tile(np.linspace(0, 10, 20), 2)
TABLE = {
    "t (s)": T,
    "volts [V]": 5 * np.exp(-T / 3) + np.random.default_rng(0).normal(0, 0.02, 40),
    "dv (V)": np.full(40, 0.02),
    "depth (m)": np.repeat([1, 2], 20),
}
QUICK = {"seed": 0, "workers": 0, "sigma": "dv"}


def test_in_a_formula_and_its_flags():
    result = dp.fit(
        TABLE, "volts = a[depth]*exp(-t/tau)", where="t < 9", error={"t": 0.01}, **QUICK
    )
    assert result.best_fit == pytest.approx([5, 5, 3], rel=0.02)
    assert result.units == ("V", "V", "s")


def test_in_groups_and_in_new_rows():
    frame = dp.fit(TABLE, "volts = a*exp(-t/tau)", by="depth", predict={"t (s)": [3]}, **QUICK)
    assert frame["center"].to_numpy() == pytest.approx(5 / np.e, rel=0.02)


def test_in_a_regression():
    assert dp.build_problem(TABLE, target="volts", regressors="t").parameters == ("t (s)",)


def test_a_name_with_a_start_is_a_parameter():
    problem = dp.build_problem(TABLE, model="volts = depth*exp(-t/tau)", start={"depth": 5})
    assert problem.parameters == ("depth", "tau")


def test_a_short_name_of_two_columns_is_refused():
    with pytest.raises(dp.InputError, match=r"could be t \(s\), t \(min\)"):
        dp.build_problem({**TABLE, "t (min)": T / 60}, target="volts", regressors="t")
