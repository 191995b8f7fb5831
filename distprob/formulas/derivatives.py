"""A tree's value together with its derivatives, by forward automatic differentiation."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distprob.formulas.evaluation import Lookup, applied
from distprob.formulas.functions import LOGIC, SLOPES
from distprob.formulas.steps import Step
from distprob.formulas.tree import Constant, Name, Node, Operation
from distprob.support.arrays import Floats

Partials = dict[Name, Floats]  # a name that is absent has the derivative 0
_ONE = np.ones(())


@dataclass
class _Result:
    """A step's value and its derivatives."""

    value: Floats
    partials: Partials

    @cached_property
    def sine_and_cosine(self) -> tuple[Floats, Floats]:
        """Each is the other's slope, so both come from the tangent of half the angle.

        With AVX-512, NumPy's tangent is also ten times as fast as its sine.
        """
        tangent = np.tan(self.value / 2)
        square = tangent * tangent
        denominator = 1 + square
        sine = np.clip(2 * tangent / denominator, -1.0, 1.0)  # Rounding could take it past 1.
        return np.asarray(sine), np.asarray((1 - square) / denominator)


def differentiate(
    steps: list[Step], lookup: Lookup, wanted: Collection[Name]
) -> tuple[Floats, Partials]:
    """The value of a tree without text, and its derivative with respect to each wanted name.

    A derivative that is not finite is given as 0. Where the value is finite, that is the limit in
    the usual cases: a logistic curve that has saturated, or `x^b` at x = 0.
    """
    results: dict[int, _Result] = {}
    with np.errstate(all="ignore"):
        for index, (node, operands, spent) in enumerate(steps):
            if isinstance(node, Constant):
                result = _Result(np.asarray(node.value, dtype=float), {})
            elif isinstance(node, Name):
                result = _Result(np.asarray(lookup(node)), {node: _ONE} if node in wanted else {})
            else:
                result = _forward(node, [results[operand] for operand in operands])
            results[index] = result
            for operand in spent:
                del results[operand]

    for name, partial in result.partials.items():
        finite = np.isfinite(partial)
        if not finite.all():
            result.partials[name] = np.where(finite, partial, 0.0)
    return result.value, result.partials


def _forward(node: Node, operands: list[_Result]) -> _Result:
    values = [operand.value for operand in operands]
    if not isinstance(node, Operation) or node.operator in LOGIC:  # a step is flat on both sides
        return _Result(applied(node, values), {})
    if node.operator in ("sin", "cos"):
        return _wave(node.operator, operands[0])

    value = applied(node, values)
    partials: Partials = {}
    for place, operand in enumerate(operands):
        if not operand.partials:
            continue
        slope = _slope(node.operator, values, value, place)
        for name, partial in operand.partials.items():
            term = _product(slope, partial)
            partials[name] = partials[name] + term if name in partials else term
    return _Result(value, partials)


def _wave(operator: str, angle: _Result) -> _Result:
    sine, cosine = angle.sine_and_cosine
    value = sine if operator == "sin" else cosine
    if not angle.partials:
        return _Result(value, {})
    slope = cosine if operator == "sin" else -sine
    partials = {name: _product(slope, partial) for name, partial in angle.partials.items()}
    return _Result(value, partials)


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
