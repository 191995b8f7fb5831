"""A formula as a model. It is held as text, and only ever parsed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distprob.formulas.derivatives import differentiate
from distprob.formulas.linearity import linear_names
from distprob.formulas.parsing import parse_formula
from distprob.formulas.steps import Step, steps_of
from distprob.formulas.tree import Comparison, Constant, Name, Node
from distprob.models.curves.curve import Curve
from distprob.models.rows import Rows
from distprob.models.terms import Term
from distprob.support.arrays import Floats, Ints

_NO_LEVEL = -1.0  # what text that no row has is compared as


@dataclass(frozen=True)
class Formula(Curve):
    """`left = right`. The model is the right side.

    After the data's own columns, a row of A has its level in each grouping, counted from 0.

    Attributes:
        text: As it was typed.
        levels: For each column that tells groups or holds text, its values in order.
        fixed: Known values, by a parameter's name. `a` stands for all of `a[A]`, `a[B]`.
        tied: Every group has the same value of each parameter.
    """

    text: str
    levels: dict[str, list[str]]
    fixed: dict[str, float]
    tied: bool = False

    @classmethod
    def of(
        cls,
        text: str,
        columns: tuple[str, ...],
        levels: dict[str, list[str]],
        fixed: dict[str, float],
        tied: bool = False,
    ) -> Formula:
        """The model, with a term for each parameter that is not fixed."""
        bare = cls((), columns, text, levels, fixed, tied)
        free = [
            member
            for name in bare.symbols
            for member in bare.members(name)
            if bare.known(name, member) is None
        ]
        return replace(bare, terms=tuple(Term(member) for member in free))

    @property
    def description(self) -> str:
        return self.text.strip()

    @cached_property
    def tree(self) -> Node:
        """The right side, with the number of its level in place of any text."""
        return parse_formula(self.text)[1].rewritten(self._without_text)

    @cached_property
    def symbols(self) -> list[Name]:
        """The names that are no columns, in the order in which they first appear."""
        data = {Name(name, place=self.tree.place) for name in (*self.columns, *self.levels)}
        return [name for name in self.tree.names if name not in data]

    def members(self, name: Name) -> list[str]:
        """The parameters that a name stands for, such as a[A] and a[B] for `a[run]`."""
        if name.index is None or self.tied:
            return [name.name]
        return [f"{name.name}[{level}]" for level in self.levels[name.index]]

    def known(self, name: Name, member: str) -> float | None:
        return self.fixed.get(member, self.fixed.get(name.name))

    def without_groups(self) -> Formula:
        return Formula.of(self.text, self.columns, self.levels, self.fixed, tied=True)

    @cached_property
    def places(self) -> dict[Name, list[int]]:
        """For each name, the places in x of its members that are not fixed."""
        place_of = self._place_of
        return {
            name: [place_of[member] for member in self.members(name) if member in place_of]
            for name in self.symbols
        }

    @cached_property
    def linear_symbols(self) -> list[Name]:
        free = [name for name in self.symbols if self.places[name]]
        return linear_names(self.tree, free)

    @cached_property
    def linear_places(self) -> list[int]:
        return [place for name in self.linear_symbols for place in self.places[name]]

    @property
    def linear(self) -> bool:
        return len(self.linear_places) == len(self.terms)

    @property
    def is_batched(self) -> bool:
        return True

    def levels_of(self, grouping: str, A: Floats) -> Ints:
        """Each row's level in one grouping."""
        return A[..., len(self.columns) + list(self.levels).index(grouping)].astype(np.int64)

    def values(self, draws: Floats, rows: Rows) -> Floats:
        return self.derivatives(draws, rows, [])[0]

    def derivatives(self, draws: Floats, rows: Rows, places: list[int]) -> tuple[Floats, Floats]:
        wanted: dict[Name, dict[int, int]] = {}  # for each name, where each level's slope goes
        for index, place in enumerate(places):
            name, level = self._member_at[place]
            wanted.setdefault(name, {})[level] = index
        named = self.named_values(draws, rows.A)
        value, partials = differentiate(self._steps, named.__getitem__, wanted)

        shape = (len(draws), len(rows.A))
        slopes = np.zeros((len(draws), len(places), len(rows.A)))
        for name, partial in partials.items():
            if name.index is None or self.tied:
                slopes[:, wanted[name][0]] = partial
                continue
            of_level = [wanted[name].get(level, -1) for level in range(len(self.members(name)))]
            indices = np.take(of_level, self.levels_of(name.index, rows.A))
            own = np.flatnonzero(indices >= 0)
            slopes[:, indices[own], own] = np.broadcast_to(partial, shape)[:, own]
        if value.shape == shape:
            return value, slopes
        return np.broadcast_to(value, shape), slopes

    def named_values(self, draws: Floats, A: Floats) -> dict[Name, Floats]:
        """What each name stands for, in shapes that broadcast to (draws, rows).

        A is shaped (rows, columns), or (draws, rows, columns) to give each draw rows of its own.
        """
        named = {name: self._parameter(name, draws, A) for name in self.symbols}
        for name in self._data:
            if name.name in self.columns:
                named[name] = np.ascontiguousarray(A[..., self.columns.index(name.name)])
            else:
                named[name] = self.levels_of(name.name, A).astype(float)
        return named

    @cached_property
    def _steps(self) -> list[Step]:
        return steps_of(self.tree)

    @cached_property
    def _data(self) -> list[Name]:
        return [name for name in self.tree.names if name not in self.symbols]

    @cached_property
    def _member_at(self) -> dict[int, tuple[Name, int]]:
        """For each place in x, its name and its level."""
        return {
            self._place_of[member]: (name, level)
            for name in self.symbols
            for level, member in enumerate(self.members(name))
            if member in self._place_of
        }

    @cached_property
    def _place_of(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.parameters)}

    def _parameter(self, name: Name, draws: Floats, A: Floats) -> Floats:
        if name.name in self._place_of:  # it has no groups, and is not fixed
            return draws[:, self._place_of[name.name], None].copy()
        members = self.members(name)
        table = np.empty((len(draws), len(members)))
        for level, member in enumerate(members):
            place = self._place_of.get(member)
            table[:, level] = self.known(name, member) if place is None else draws[:, place]
        if name.index is None or self.tied:
            return table
        return np.take_along_axis(table, np.atleast_2d(self.levels_of(name.index, A)), axis=1)

    def _without_text(self, node: Node) -> Node:
        if not isinstance(node, Comparison):
            return node
        compared = [each.name for each in node.operands if isinstance(each, Name)]
        levels = next((self.levels[name] for name in compared if name in self.levels), [])
        operands: list[Node] = []
        for operand in node.operands:
            if isinstance(operand, Constant) and isinstance(operand.value, str):
                level = levels.index(operand.value) if operand.value in levels else _NO_LEVEL
                operands.append(replace(operand, value=float(level)))
            else:
                operands.append(operand)
        return replace(node, operands=tuple(operands))
