"""A tree's value together with its derivatives, by forward automatic differentiation."""

from collections.abc import Collection

import numpy as np

from distprob.formulas.evaluation import Lookup, applied
from distprob.formulas.functions import LOGIC, SLOPES
from distprob.formulas.tree import Constant, Name, Node, Operation
from distprob.support.arrays import Floats

Partials = dict[Name, Floats]  # a name that is absent has the derivative 0
_ONE = np.ones(())


def differentiate(tree: Node, lookup: Lookup, wanted: Collection[Name]) -> tuple[Floats, Partials]:
    """The value of a tree without text, and its derivative with respect to each wanted name.

    A derivative that is not finite is given as 0. Where the value is finite, that is the limit in
    the usual cases: a logistic curve that has saturated, or `x^b` at x = 0.
    """
    with np.errstate(all="ignore"):
        value, partials = _forward(tree, lookup, wanted)
    for name, partial in partials.items():
        finite = np.isfinite(partial)
        if not finite.all():
            partials[name] = np.where(finite, partial, 0.0)
    return value, partials


def _forward(node: Node, lookup: Lookup, wanted: Collection[Name]) -> tuple[Floats, Partials]:
    if isinstance(node, Constant):
        return np.asarray(node.value, dtype=float), {}
    if isinstance(node, Name):
        return np.asarray(lookup(node)), {node: _ONE} if node in wanted else {}

    results = [_forward(operand, lookup, wanted) for operand in node.operands]
    operands = [value for value, _ in results]
    value = applied(node, operands)
    partials: Partials = {}
    if not isinstance(node, Operation) or node.operator in LOGIC:  # a step is flat on both sides
        return value, partials
    for place, (_, inner) in enumerate(results):
        if not inner:
            continue
        slope = _slope(node.operator, operands, value, place)
        for name, partial in inner.items():
            term = _product(slope, partial)
            partials[name] = partials[name] + term if name in partials else term
    return value, partials


def _product(left: Floats, right: Floats) -> Floats:
    if left is _ONE:
        return right
    if right is _ONE:
        return left
    return left * right


def _slope(operator: str, operands: list[Floats], value: Floats, place: int) -> Floats:
    """The derivative of the operation's value with respect to one of its operands."""
    if operator in SLOPES:
        return SLOPES[operator](operands[0], value)
    if operator == "+" or (operator == "-" and place == 0):
        return _ONE
    if operator in ("-", "neg"):
        return -_ONE
    if operator == "*":
        return operands[1 - place]
    if operator == "/":
        return 1 / operands[1] if place == 0 else -value / operands[1]
    if operator == "^":
        return _power_slope(operands[0], operands[1], value, place)
    if operator == "hypot":
        return operands[place] / value
    is_chosen = operands[place] == value  # by min or max, which take the first of equals
    for earlier in operands[:place]:
        is_chosen = is_chosen & (earlier != value)
    return np.asarray(is_chosen, dtype=float)


def _power_slope(base: Floats, exponent: Floats, value: Floats, place: int) -> Floats:
    if place == 1:
        return value * np.log(base)
    if exponent.ndim == 0 and exponent == 2:  # by far the commonest, and `power` is slow
        return 2 * base
    return exponent * base ** (exponent - 1)
