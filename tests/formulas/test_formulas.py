"""The formula language: its grammar against Python's, its mistakes, and text that is no formula."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distprob.errors import InputError
from distprob.formulas.evaluation import evaluate
from distprob.formulas.parsing import parse_expression, parse_formula

VALUES = {"x": 3.0, "e": 0.5, "odd name": 7.0, "pi": 1.0, "τ": 2.0, "run": "B", "gap": math.nan}


def value_of(text):
    return float(evaluate(parse_expression(text), lambda name: VALUES[name.name]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*x - 4/8/2", 6.75),
        ("-x^2", -9),
        ("2^3**2", 512),
        ("2^-1*4", 2),
        ("x - -1 - +1", 3),
        ("1e1*e + .5E+1 + 2.", 12),
        ("`odd name` * τ", 14),
        ("pi + `pi`", math.pi + 1),
        ("max(1, x, 2) + min(x, e) + abs(-1) + sqrt(4) + log10(100)", 8.5),
        ("exp(log(x)) + erf(0) + 4*atan(1)", 3 + math.pi),
        ("1 < x <= 3", 1),
        ("5 > x > 4", 0),
        ("not x == 2 and run == \"B\" or run != 'B'", 1),
        ("1 or 1 and 0", 1),
        ("log(-1)", math.nan),
        ("not gap > 1", math.nan),
        ("9^9^9^9", math.inf),
    ],
)
def test_values(text, expected):
    assert value_of(text) == pytest.approx(expected, nan_ok=True)


def test_a_formula_has_two_sides_and_names_in_order():
    left, right = parse_formula("log(v) = a[run]*exp(-t/tau) + c*a[run]")
    assert left == parse_expression("(log( v ))")
    names = [(name.name, name.index) for name in right.names]
    assert names == [("a", "run"), ("t", None), ("tau", None), ("c", None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "At the end.*value is missing"),
        ("1 + * 2", "character 5 .*value is missing"),
        ("2x", "character 2 .*write \\*"),
        ("sqrt(x", "At the end.*a \\) is missing"),
        ("x)", "character 2 .*belongs to nothing"),
        ("1 + lg(x)", "character 5 .*lg is no function"),
        ("0,5*x", "character 2 .*decimal mark"),
        ("max(x)", "two values"),
        ("x = 1", "write =="),
        ("x.real", "character 2 .*backticks"),
        ("`x", "not closed"),
        ("a[", "square brackets"),
        ("1e999", "too large"),
        ("run + 1", "character 1 .*is text"),
        ("run == 1", "character 5 .*compared with a number"),
        ("__import__('os')", "no function"),
        ("(" * 200 + "x", "nested"),
        ("-" * 200 + "x", "nested"),
        ("x" + "+x" * 1500, "nested"),
        ("x" * 5000, "4,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_pointed_at(text, message):
    with pytest.raises(InputError, match=message):
        value_of(text)


def _combined(parts):
    binary = st.tuples(parts, st.sampled_from([" + ", " - ", "*", "/", "**"]), parts).map("".join)
    return binary | parts.map("-{}".format) | parts.map("({})".format) | parts.map("abs({})".format)


@given(st.recursive(st.sampled_from("xe"), _combined, max_leaves=10))
def test_arithmetic_groups_as_in_python(text):
    with np.errstate(all="ignore"):
        expected = eval(text, {"x": np.float64(3), "e": np.float64(0.5)})
    assert value_of(text) == pytest.approx(expected, nan_ok=True)


_PIECES = [*"()[],+-*/^<>=`'\" 1x.", "==", "and", "not", "max(", "log(", "run", "pi", "e"]


@given(st.text(max_size=20) | st.lists(st.sampled_from(_PIECES), max_size=12).map("".join))
def test_any_text_is_a_value_or_an_input_error(text):
    with suppress(InputError):
        value = evaluate(parse_expression(text), lambda name: VALUES.get(name.name, 1.0))
        assert value.dtype == float
