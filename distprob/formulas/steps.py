"""A tree as a list of steps, in which a part that is written twice is worked out once."""

from typing import NamedTuple

from distprob.formulas.tree import Node


class Step(NamedTuple):
    """One distinct part of a tree.

    Attributes:
        node: The part.
        operands: The indices of the earlier steps that give its operands.
        spent: The indices of the steps whose results no later step needs.
    """

    node: Node
    operands: tuple[int, ...]
    spent: tuple[int, ...]


def steps_of(tree: Node) -> list[Step]:
    """The last step is the whole tree."""
    index_of: dict[Node, int] = {}
    _number(tree, index_of)
    operands = [tuple(index_of[operand] for operand in node.operands) for node in index_of]
    last_user = {operand: user for user, used in enumerate(operands) for operand in used}
    return [
        Step(node, used, tuple(operand for operand in set(used) if last_user[operand] == user))
        for user, (node, used) in enumerate(zip(index_of, operands, strict=True))
    ]


def _number(node: Node, index_of: dict[Node, int]) -> None:
    if node not in index_of:
        for operand in node.operands:
            _number(operand, index_of)
        index_of[node] = len(index_of)
