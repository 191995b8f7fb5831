"""The units of a formula's parameters, from those of its columns, by dimensional analysis.

A unit is an opaque word with a power. Terms of a sum share their powers, a product adds them, and
the argument of a function has none. These are linear equations in the powers of each name.
"""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from distprob.formulas.tree import Comparison, Constant, Name, Node, Operation
from distprob.support.arrays import Floats

Powers = dict[str, Fraction]  # by unit

_KEEPING_UNITS = ("+", "-", "neg", "abs", "min", "max", "hypot")
_PURE_FACTORS = (0.25, 0.5, 1, 2, 3, 4, 10, np.pi)  # any other number may be a physical constant
_MOST_NODES = 400
_ROUNDOFF = 1e-8


def parameter_units(right: Node, left_unit: str, columns: Mapping[str, str]) -> dict[str, Powers]:
    """The units that the formula settles. `columns` has every column, with "" for an unknown unit.

    If the formula breaks the rules of units, as an empirical one may, it settles none.
    """
    if sum(1 for _ in right.walk()) > _MOST_NODES:
        return {}
    system = _System(columns)
    system.equate(system.powers_of(right), system.of_unit(left_unit))
    return system.solved([name.name for name in right.names if name.name not in columns])


class _System:
    """A node's powers are a combination of unknowns. Each unit and each name is one of those."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._columns = columns
        self._places: dict[object, int] = {}
        self._equations: list[Floats] = []

    def of_unit(self, unit: str) -> Floats:
        return self._unknown(("unit", unit) if unit else object())

    def equate(self, first: Floats, second: Floats | float) -> None:
        self._equations.append(first - second)

    def powers_of(self, node: Node) -> Floats:
        if isinstance(node, Name):
            unit = self._columns.get(node.name)
            return self.of_unit(unit) if unit else self._unknown(node.name)
        if isinstance(node, Constant):
            return self._none() if node.value in _PURE_FACTORS else self._unknown(object())
        if isinstance(node, Operation) and node.operator not in _KEEPING_UNITS:
            return self._of_operation(node)

        # A number beside other terms has their unit, as in `year - 2000`. Only 1 is taken as pure.
        terms = [
            each for each in node.operands if not isinstance(each, Constant) or each.value == 1
        ]
        first, *others = [self.powers_of(term) for term in terms] or [self._unknown(object())]
        for other in others:
            self.equate(first, other)
        return self._none() if isinstance(node, Comparison) else first

    def _of_operation(self, node: Operation) -> Floats:
        operands = [self.powers_of(operand) for operand in node.operands]
        if node.operator == "*":
            return np.sum(operands, axis=0)
        if node.operator == "/":
            return operands[0] - operands[1]
        if node.operator == "sqrt":
            return operands[0] / 2
        exponent = node.operands[-1]
        if node.operator == "^" and isinstance(exponent, Constant):
            return operands[0] * float(exponent.value)

        has_parameters = [
            any(name.name not in self._columns for name in operand.names)
            for operand in node.operands
        ]
        for powers, is_adjustable in zip(operands, has_parameters, strict=True):
            if is_adjustable:  # a bare `log(x)` is written whatever the unit of x
                self.equate(powers, 0.0)
        if node.operator == "^" and node.operands[0].names and not has_parameters[0]:
            return self._unknown(object())
        return self._none()

    def solved(self, names: list[str]) -> dict[str, Powers]:
        units = {key[1]: place for key, place in self._places.items() if isinstance(key, tuple)}
        free = [place for place in self._places.values() if place not in units.values()]
        equations = np.array(self._equations)
        matrix = equations[:, free]
        given = -equations[:, list(units.values())]
        inverse = np.linalg.pinv(matrix)
        powers = inverse @ given
        if not np.allclose(matrix @ powers, given, atol=_ROUNDOFF):
            return {}
        is_settled = np.abs(np.diag(inverse @ matrix) - 1) < _ROUNDOFF
        found = {}
        for name in names:
            row = free.index(self._places[name])
            if is_settled[row]:
                fractions = (Fraction(power).limit_denominator(12) for power in powers[row])
                found[name] = dict(zip(units, fractions, strict=True))
        return found

    def _unknown(self, key: object) -> Floats:
        powers = self._none()
        powers[self._places.setdefault(key, len(self._places))] = 1.0
        return powers

    def _none(self) -> Floats:
        return np.zeros(2 * _MOST_NODES)
