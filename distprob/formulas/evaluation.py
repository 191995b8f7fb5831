"""The value of a tree, given the values of its names."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from distprob.formulas.functions import ARITHMETIC, COMPARISONS, LOGIC, OF_ONE, OF_SEVERAL
from distprob.formulas.tree import Comparison, Constant, Name, Node, Operation
from distprob.support.arrays import Floats

Lookup = Callable[[Name], ArrayLike]  # gives numbers, or an array of strings


def evaluate(tree: Node, lookup: Lookup) -> Floats:
    """The value, row by row. Arrays broadcast as in NumPy.

    True is 1 and false is 0. A value that is not defined, such as `log(-1)`, is NaN, and so is a
    comparison with it. But a false comparison times anything is 0, so that `(t > d)*sqrt(t - d)`
    is defined everywhere. Text can only be compared with text.
    """
    with np.errstate(all="ignore"):
        return _numbers(tree, lookup)


def _numbers(node: Node, lookup: Lookup) -> Floats:
    value = _value(node, lookup)
    if _is_text(value):
        raise node.place.error("this is text, where a number is needed. Compare it, with ==.")
    return value.astype(float, copy=False)


def _value(node: Node, lookup: Lookup) -> np.ndarray:
    if isinstance(node, Constant):
        return np.asarray(node.value)
    if isinstance(node, Name):
        return np.asarray(lookup(node))
    if isinstance(node, Comparison):
        return applied(node, [_value(operand, lookup) for operand in node.operands])
    return applied(node, [_numbers(operand, lookup) for operand in node.operands])


def applied(node: Node, operands: list[Floats]) -> Floats:
    """The value of an operation or a comparison, given those of its operands."""
    if isinstance(node, Comparison):
        return _compared(node, operands)
    assert isinstance(node, Operation)
    if node.operator in LOGIC:
        return _truth(LOGIC[node.operator](*operands), operands)
    if node.operator in OF_SEVERAL:
        return np.asarray(reduce(OF_SEVERAL[node.operator], operands))
    function = OF_ONE.get(node.operator) or ARITHMETIC[node.operator]
    value = np.asarray(function(*operands))
    if node.operator == "*":
        for factor, factor_value in zip(node.operands, operands, strict=True):
            if factor.is_switch:
                value = np.where(factor_value == 0, 0.0, value)
    return value


def _compared(node: Comparison, operands: list[np.ndarray]) -> Floats:
    numbers = [operand for operand in operands if not _is_text(operand)]
    if 0 < len(numbers) < len(operands):
        raise node.place.error("text cannot be compared with a number. Check the quotation marks.")
    links = zip(node.operators, operands, operands[1:], strict=False)
    holds = reduce(np.logical_and, (COMPARISONS[sign](left, right) for sign, left, right in links))
    return _truth(holds, numbers)


def _truth(holds: np.ndarray, operands: list[Floats]) -> Floats:
    """1 or 0, and NaN wherever an operand is."""
    truth = np.asarray(holds, dtype=float)
    for operand in operands:
        truth = np.where(np.isnan(operand), np.nan, truth)
    return truth


def _is_text(value: np.ndarray) -> bool:
    return value.dtype.kind == "U"
