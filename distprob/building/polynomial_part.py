"""The terms of a formula that are linear in their parameters, and polynomials in a column."""

import re
from collections.abc import Iterator, Mapping

from distprob.formulas.tokens import tokens_of
from distprob.formulas.tree import Constant, Name, Node, Operation
from distprob.models.curves.formula import Formula

_NUMBER_TAKEN_OFF = re.compile(r"\s*[-+]\s*[\d.]+(?:[eE][-+]?\d+)?\s*(?=\))")


def plain_places(model: Formula) -> list[int]:
    """The places in x of the parameters whose slopes do not depend on any parameter."""
    curved_terms = [term for term in _terms(model.tree) if _is_curved(term, model)]
    entangled = {name for term in curved_terms for name in term.names}
    plain = [name for name in model.linear_symbols if name not in entangled]
    return [place for name in plain for place in model.places[name]]


def is_polynomial_in(model: Formula, column: str) -> bool:
    """Whether the column is only added, multiplied and raised to whole powers, in linear terms."""
    uses = [node for node in model.tree.walk() if isinstance(node, Name) and node.name == column]
    return len(uses) == sum(name.name == column for name in _polynomial_names(model))


def with_differences(model: Formula, zeros: Mapping[str, str]) -> str:
    """The formula with `(t - zero)` in place of t, wherever it is a polynomial in t."""
    text = model.text
    spellings = {token.place.offset: token.text for token in tokens_of(text)}
    uses = [name for name in _polynomial_names(model) if name.name in zeros]
    for name in sorted(uses, key=lambda name: name.place.offset, reverse=True):
        start = name.place.offset
        spelling = spellings[start]
        before = text[:start]
        after = text[start + len(spelling) :]
        difference = f"{spelling} - {zeros[name.name]}".replace("- -", "+ ")
        old_zero = _NUMBER_TAKEN_OFF.match(after)
        if old_zero and before.rstrip().endswith("("):
            text = f"{before}{difference}{after[old_zero.end() :]}"
        else:
            text = f"{before}({difference}){after}"
    return text.strip()


def _terms(node: Node) -> Iterator[Node]:
    if isinstance(node, Operation) and node.operator in ("+", "-", "neg"):
        for operand in node.operands:
            yield from _terms(operand)
    else:
        yield node


def _is_curved(term: Node, model: Formula) -> bool:
    return any(model.places.get(name) and name not in model.linear_symbols for name in term.names)


def _polynomial_names(model: Formula) -> Iterator[Name]:
    for term in _terms(model.tree):
        if not _is_curved(term, model):
            yield from _factors(term)


def _factors(node: Node) -> Iterator[Name]:
    """Each use of a name that is reached through sums, products and whole powers alone."""
    if isinstance(node, Name):
        yield node
    if not isinstance(node, Operation):
        return
    if node.operator in ("+", "-", "neg", "*"):
        for operand in node.operands:
            yield from _factors(operand)
    elif node.operator == "/" or (node.operator == "^" and _is_whole(node.operands[1])):
        yield from _factors(node.operands[0])


def _is_whole(node: Node) -> bool:
    return isinstance(node, Constant) and isinstance(node.value, float) and node.value.is_integer()
