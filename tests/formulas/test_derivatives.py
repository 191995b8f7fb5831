"""Derivatives and linearity of random formulas, against differences."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from distprob.formulas.derivatives import differentiate
from distprob.formulas.evaluation import evaluate
from distprob.formulas.functions import OF_ONE, OF_SEVERAL, SLOPES
from distprob.formulas.linearity import linear_names
from distprob.formulas.parsing import parse_expression
from distprob.formulas.steps import steps_of

POINT = {"a": 0.43, "b": 0.81, "x": 0.27}
SEEDED = settings(max_examples=300, derandomize=True, deadline=None)


def larger(parts):
    return st.one_of(
        st.builds("({} {} {})".format, parts, st.sampled_from("+-*/^"), parts),
        st.builds("{}({})".format, st.sampled_from([*OF_ONE, "-"]), parts),
        st.builds("{}({}, {})".format, st.sampled_from(list(OF_SEVERAL)), parts, parts),
    )


TREES = st.recursive(st.sampled_from([*POINT, "2", "0.7"]), larger, max_leaves=7).map(
    parse_expression
)


def value_at(tree, **shifts):
    return float(evaluate(tree, lambda name: POINT[name.name] + shifts.get(name.name, 0)))


def test_every_function_has_a_slope():
    assert SLOPES.keys() | {"sin", "cos"} == OF_ONE.keys()


@SEEDED
@given(TREES)
def test_derivatives_are_the_limits_of_differences(tree):
    value, partials = differentiate(steps_of(tree), lambda name: POINT[name.name], tree.names)
    assume(abs(value) < 1e4)
    assert value == pytest.approx(value_at(tree), rel=1e-9, abs=1e-12)
    for name in tree.names:
        ahead, behind = ((value_at(tree, **{name.name: h}) - value) / h for h in (1e-6, -1e-6))
        assume(abs(ahead - behind) < 1e-3)  # it is smooth here
        assert partials.get(name, 0) == pytest.approx((ahead + behind) / 2, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "wave", "slope"),
    [("sin(x)", np.sin, np.cos), ("cos(x)", np.cos, lambda x: -np.sin(x))],
)
def test_waves_are_right_to_the_last_digits_at_any_angle(text, wave, slope):
    quarter_turns = np.arange(-400, 400) * np.pi / 2
    near_peak = np.pi / 2 + np.linspace(-1e-7, 1e-7, 2001)
    x = np.concatenate([quarter_turns, near_peak, np.geomspace(1e-300, 1e15, 5000)])
    tree = parse_expression(text)
    value, partials = differentiate(steps_of(tree), lambda name: x, tree.names)
    assert np.abs(value - wave(x)).max() < 1e-15
    assert np.abs(partials.popitem()[1] - slope(x)).max() < 1e-15
    assert np.abs(value).max() <= 1


@SEEDED
@given(TREES)
def test_the_names_called_linear_are_so_all_at_once(tree):
    names = [name.name for name in linear_names(tree, tree.names)]
    values = [value_at(tree, **dict.fromkeys(names, shift)) for shift in (-1.3, 0, 1.3)]
    assume(np.isfinite(values).all())
    assert values[0] + values[2] == pytest.approx(2 * values[1], abs=1e-9 * np.abs(values).max())


@pytest.mark.parametrize(
    ("text", "value"),
    [("(x > 1)*sqrt(x - 1)", 0), ("a*(x > 1 or x < 0)*exp(1e9/x)", 0), ("1/(1 + (a/0)^b)", 0)],
)
def test_a_switch_or_a_saturated_curve_has_the_slope_0(text, value):
    tree = parse_expression(text)
    found, partials = differentiate(steps_of(tree), lambda name: POINT[name.name], tree.names)
    assert found == value
    assert not any(partials.values())


def test_a_part_that_is_written_twice_is_one_step():
    tree = parse_expression("a*cos(b*x) + sin(b*x)/(b*x)")
    steps = steps_of(tree)
    assert [step.node for step in steps].count(parse_expression("b*x")) == 1
    a, b, x = POINT.values()
    partials = differentiate(steps, lambda name: POINT[name.name], tree.names)[1]
    slope = -a * np.sin(b * x) + np.cos(b * x) / (b * x) - np.sin(b * x) / (b * x) ** 2
    assert partials[parse_expression("b")] == pytest.approx(slope * x)
