"""The parts of a parsed expression."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from distprob.errors import InputError
from distprob.formulas.functions import LOGIC

_QUOTED_CHARS = 30  # a message quotes this much of the text on each side of a mistake


@dataclass(frozen=True)
class Place:
    """A position in the text that was typed, counted from 0."""

    text: str
    offset: int

    def error(self, fault: str) -> InputError:
        """The error that points here. `fault` is whole sentences."""
        before = self.text[max(self.offset - _QUOTED_CHARS, 0) : self.offset]
        after = self.text[self.offset : self.offset + _QUOTED_CHARS]
        if not after:
            return InputError(f"At the end of {before!r}: {fault}")
        return InputError(f"At character {self.offset + 1} of {before + after!r}: {fault}")


@dataclass(frozen=True, kw_only=True)
class Node:
    """An expression. Two are equal if they say the same, wherever they were typed."""

    place: Place = field(compare=False, repr=False)
    operands: tuple[Node, ...] = ()

    @cached_property
    def depth(self) -> int:
        return 1 + max((operand.depth for operand in self.operands), default=0)

    @cached_property
    def is_switch(self) -> bool:
        """Whether it is true or false, or a product with such a factor."""
        if not isinstance(self, Operation):
            return isinstance(self, Comparison)
        if self.operator == "*":
            return any(factor.is_switch for factor in self.operands)
        return self.operator in LOGIC

    def walk(self) -> Iterator[Node]:
        """This node and all below it. Operands come from left to right."""
        yield self
        for operand in self.operands:
            yield from operand.walk()

    @property
    def names(self) -> list[Name]:
        """Each name once, in the order in which they first appear."""
        return list(dict.fromkeys(node for node in self.walk() if isinstance(node, Name)))

    def rewritten(self, rewrite: Callable[[Node], Node]) -> Node:
        """The tree with `rewrite` applied to each node, after it was applied to the operands."""
        operands = tuple(operand.rewritten(rewrite) for operand in self.operands)
        return rewrite(replace(self, operands=operands))


@dataclass(frozen=True)
class Constant(Node):
    """A number, or quoted text."""

    value: float | str


@dataclass(frozen=True)
class Name(Node):
    """A column or a parameter. In `a[run]`, the `index` is "run"."""

    name: str
    index: str | None = None

    def __str__(self) -> str:
        return self.name if self.index is None else f"{self.name}[{self.index}]"

    def __hash__(self) -> int:
        """Quicker than the generated one. Each evaluation looks names up many times."""
        return hash(self.name)


@dataclass(frozen=True)
class Operation(Node):
    """An operator or a function of the operands. `**` is held as "^", and `-x` as "neg"."""

    operator: str


@dataclass(frozen=True)
class Comparison(Node):
    """A chain such as `1 < t <= 5`, with one operator between each two operands."""

    operators: tuple[str, ...]
