"""Values for a parameter, from its place in a formula.

A formula says a good deal about sizes. An exponent is a pure number; the argument of exp or tanh
changes by about 1 somewhere along the data; and the two sides of a sum are comparable in some row.
Each such fact is an anchor: it is about a part of the formula that is a multiple of some power of
the parameter, and so can be solved for it. Units and physical constants then cancel by themselves.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from distprob.formulas.evaluation import evaluate
from distprob.formulas.functions import OF_SEVERAL, PERIODIC
from distprob.formulas.tree import Comparison, Name, Node, Operation
from distprob.models.curves.clues import Clues
from distprob.models.curves.formula import Formula
from distprob.support.arrays import Floats, Ints

_PRODUCTS = ("*", "/", "neg", "sqrt", "abs")  # a power of the parameter stays one through these
_SUMS = ("+", "-", *OF_SEVERAL)
_CHANGE_DECADES = (-1.0, 1.2)  # of an argument, between two rows
_PURE_DECADES = (-0.8, 0.8)
_AT_A_TONE = 0.8  # the share of an angle's guesses that come from the periodogram
# The chances of a tone, its half, its gap to the strongest, half that gap, and their mean.
_RATE_CHANCES = (0.25, 0.25, 0.15, 0.15, 0.2)
_NEGATIVE = 0.3  # the chance of that sign, where the anchor does not tell it
_LEAST_POWER = 0.2  # a part that is a smaller power of the parameter hardly depends on it


@dataclass(frozen=True)
class Anchor:
    """What is likely of a `part`.

    beside     it cancels `other` in some row, or is comparable with it
    argument   it changes by about 1 between two rows; or is about 1, if it has no column
    angle      the same, or it turns at the rate of a tone
    ratio      it is about 1 in some row
    """

    kind: Literal["beside", "argument", "angle", "ratio"]
    part: Node
    other: Node | None = None
    sign: float = 1.0  # of `other`, at which the two cancel


class Anchors:
    """Those of a formula in which each name is one parameter."""

    def __init__(self, model: Formula) -> None:
        self._model = model
        self._names = {own[0]: name for name, own in model.places.items() if own}
        self._anchors: dict[Name, list[Anchor]] = {name: [] for name in self._names.values()}
        for name, anchor in self._below(model.tree, []):
            self._anchors[name].append(anchor)

    def is_location(self, place: int) -> bool:
        """Whether the parameter's anchors all set it beside something, as for a peak's centre."""
        return all(anchor.kind == "beside" for anchor in self._anchors[self._names[place]])

    def guesses(self, place: int, x: Floats, clues: Clues, rng: np.random.Generator) -> Floats:
        """A new value at this place for each row of x, given the others. NaN where none is had."""
        values = np.full(len(x), np.nan)
        anchors = self._anchors[self._names[place]]
        choices = rng.integers(max(len(anchors), 1), size=len(x))
        with np.errstate(all="ignore"):
            for index, anchor in enumerate(anchors):
                chosen = choices == index
                if chosen.any():
                    values[chosen] = self._solved(anchor, place, x[chosen], clues, rng)
        return values

    def _below(self, node: Node, anchors: list[Anchor]) -> Iterator[tuple[Name, Anchor]]:
        """Each parameter in the node with its anchors, given those that hold for the whole node."""
        if isinstance(node, Name) and node in self._anchors:
            yield from ((node, anchor) for anchor in anchors)
        for index, operand in enumerate(node.operands):
            yield from self._below(operand, self._of_operand(node, index, anchors))

    def _of_operand(self, node: Node, index: int, outer: list[Anchor]) -> list[Anchor]:
        operand = node.operands[index]
        operator = node.operator if isinstance(node, Operation) else "-"
        if operator in _PRODUCTS:
            return outer
        if operator == "^" and index == 0:
            return [Anchor("ratio", operand)] if self._has_parameter(node.operands[1]) else outer
        if operator in _SUMS or isinstance(node, Comparison):
            return self._in_sum(operand, node.operands[index - 1], operator, outer)
        if operator.startswith("log"):
            return [Anchor("ratio", operand)]
        return [Anchor("angle" if operator in PERIODIC else "argument", operand)]

    def _in_sum(self, part: Node, other: Node, operator: str, outer: list[Anchor]) -> list[Anchor]:
        """A constant beside the part changes no difference between rows."""
        by_differences = [anchor for anchor in outer if anchor.kind in ("argument", "angle")]
        if by_differences and self._columns(part) and not self._columns(other):
            return by_differences
        if any(name in self._model.linear_symbols for name in (*part.names, *other.names)):
            return []  # those have no size until they are solved for
        return [Anchor("beside", part, other, -1.0 if operator == "+" else 1.0)]

    def _has_parameter(self, node: Node) -> bool:
        return any(name in self._anchors for name in node.names)

    def _columns(self, node: Node) -> list[int]:
        columns = self._model.columns
        return [columns.index(name.name) for name in node.names if name.name in columns]

    def _solved(
        self, anchor: Anchor, place: int, x: Floats, clues: Clues, rng: np.random.Generator
    ) -> Floats:
        """The part is `multiple * parameter^power`, and three trial values tell both numbers."""
        count = len(x)
        rows, other_rows, target = self._target(anchor, x, clues, rng)

        def part_at(value: float) -> Floats:
            trial = x.copy()
            trial[:, place] = value
            part = self._value(anchor.part, trial, clues.A[rows])
            if other_rows is None:
                return part
            return part - self._value(anchor.part, trial, clues.A[other_rows])

        # A large trial value keeps its digits beside any constant in the part.
        scale = 1.0 if other_rows is None else 2.0**20
        multiple = part_at(scale)
        power = np.log2(part_at(2 * scale) / multiple)
        sizes = scale * np.abs(target / multiple) ** (1 / power)
        signs = np.where(rng.random(count) < _NEGATIVE, -1.0, 1.0)
        if anchor.kind in ("beside", "ratio"):
            is_odd = part_at(-scale) * multiple < 0
            signs = np.where(is_odd, np.sign(target * multiple), 1.0)
        return np.where(np.abs(power) > _LEAST_POWER, signs * sizes, np.nan)

    def _target(
        self, anchor: Anchor, x: Floats, clues: Clues, rng: np.random.Generator
    ) -> tuple[Ints, Ints | None, Floats]:
        """Rows, perhaps others to take differences with, and what the part should be there."""
        count = len(x)
        rows = clues.rows(count, rng)
        if anchor.other is not None:
            comparable = rng.choice([-1.0, 1.0], count) * 10 ** rng.normal(size=count)
            factors = np.where(rng.random(count) < 0.5, 1.0, comparable)
            return rows, None, anchor.sign * factors * self._value(anchor.other, x, clues.A[rows])
        columns = self._columns(anchor.part)
        if anchor.kind == "ratio" or not columns:
            return rows, None, 10 ** rng.uniform(*_PURE_DECADES, count)

        column = columns[rng.integers(len(columns))]
        rows, other_rows = clues.pairs(column, count, rng)
        changes = 10 ** rng.uniform(*_CHANGE_DECADES, count)
        if anchor.kind == "angle":
            distances = clues.A[other_rows, column] - clues.A[rows, column]
            turns = self._rates(clues.tones[column], count, rng) * distances
            changes = np.where(rng.random(count) < _AT_A_TONE, turns, changes)
        return rows, other_rows, changes

    def _rates(self, tones: Floats, count: int, rng: np.random.Generator) -> Floats:
        """A squared sine turns twice as fast as its angle, and a product of two has sidebands."""
        first = rng.choice(tones, count)
        if not self._mixes_tones:
            return first
        strongest = tones[0]
        other = rng.choice(tones[:3], count)
        gap = np.abs(strongest - other)
        mixed = [first, first / 2, gap, gap / 2, (strongest + other) / 2]
        rates = np.choose(rng.choice(len(mixed), count, p=_RATE_CHANCES), mixed)
        return np.where(rates > 0, rates, first)

    @cached_property
    def _mixes_tones(self) -> bool:
        """Whether a periodic part is put through more than sums and constant factors."""
        for node in self._model.tree.walk():
            if isinstance(node, Operation) and node.operator not in ("+", "-", "neg"):
                periodic = sum(map(_is_periodic, node.operands))
                if periodic > (node.operator == "*"):
                    return True
        return False

    def _value(self, node: Node, x: Floats, A: Floats) -> Floats:
        """The node's value for each row of x, at the row of A that goes with it."""
        named = self._model.named_values(x, A[:, None])
        return np.broadcast_to(evaluate(node, named.__getitem__), (len(x), 1))[:, 0]


def _is_periodic(node: Node) -> bool:
    return any(isinstance(part, Operation) and part.operator in PERIODIC for part in node.walk())
