"""z as expressions in the parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distprob.formulas.derivatives import differentiate
from distprob.formulas.linearity import linear_names
from distprob.formulas.parsing import parse_formula
from distprob.formulas.steps import steps_of
from distprob.formulas.tree import Name, Node
from distprob.models.model import Model
from distprob.noise.posterior import Posterior
from distprob.support.arrays import Floats
from distprob.targets.draws import Draws
from distprob.targets.linear import affine_quantity
from distprob.targets.mapped import Mapped
from distprob.targets.quantity import Quantity


@dataclass(frozen=True)
class Derived(Mapped):
    """The matrix has no rows. Its width is the number of parameters.

    Attributes:
        definitions: For each component: its text, and a grouping with one of its levels, or "".
        parameters: The names of x.
        fixed: Other names' values.
        is_affine: The model and all the expressions are linear.
    """

    definitions: list[list[str]]
    parameters: list[str]
    fixed: dict[str, float]
    is_affine: bool = False

    @classmethod
    def of(
        cls,
        names: tuple[str, ...],
        definitions: list[list[str]],
        model: Model,
        fixed: dict[str, float],
    ) -> Derived:
        matrix = np.zeros((0, len(model.terms)))
        target = cls(names, matrix, "derived", definitions, list(model.parameters), fixed)
        for tree in target._trees:
            varying = [name for name in tree.names if str(name) not in fixed]
            if linear_names(tree, varying) != varying:
                return target
        return replace(target, is_affine=model.linear)

    @property
    def linear(self) -> bool:
        return self.is_affine

    def values(self, draws: Draws) -> Floats:
        return self._evaluated(draws.x, with_gradients=False)[0]

    def gradient(self, x: Floats) -> Floats:
        return self._evaluated(x[None], with_gradients=True)[1]

    def quantity(self, posterior: Posterior, order: float, scaled: bool) -> Quantity:
        zero = np.zeros(len(self.parameters))
        if self.is_affine and posterior.chart is None and self.gradient(zero).any():
            return affine_quantity(
                self.names, self.gradient(zero), self.at(zero), posterior, order, scaled
            )
        return super().quantity(posterior, order, scaled)

    @cached_property
    def _trees(self) -> list[Node]:
        """The right sides, with a level in place of its grouping."""
        return [_at_level(parse_formula(text)[1], *group) for text, *group in self.definitions]

    def _evaluated(self, x: Floats, *, with_gradients: bool) -> tuple[Floats, Floats]:
        """z, shaped (components, draws); and for one draw, its gradients by the chain rule."""
        n = len(self.parameters)
        named: dict[str, Floats] = dict(zip(self.parameters, x.T, strict=True))
        slopes = dict(zip(self.parameters, np.eye(n), strict=True))
        z = np.empty((len(self.names), len(x)))
        gradients = np.zeros((len(self.names), n))

        def lookup(name: Name) -> Floats | float:
            if str(name) in named:
                return named[str(name)]
            return self.fixed.get(str(name), self.fixed.get(name.name, np.nan))

        for index, tree in enumerate(self._trees):
            wanted = [name for name in tree.names if with_gradients and str(name) in named]
            z[index], partials = differentiate(steps_of(tree), lookup, wanted)
            for name, partial in partials.items():
                gradients[index] += partial * slopes[str(name)]
            named.setdefault(self.names[index], z[index])
            slopes.setdefault(self.names[index], gradients[index])
        return z, gradients


def _at_level(tree: Node, grouping: str, level: str) -> Node:
    def rewrite(node: Node) -> Node:
        if isinstance(node, Name) and node.index == grouping:
            return replace(node, index=level)
        return node

    return tree.rewritten(rewrite)
