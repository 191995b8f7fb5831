"""Which names an expression is linear in."""

from collections.abc import Collection, Iterable

from distprob.formulas.tree import Name, Node, Operation

_CURVED = 2  # any degree above 1


def linear_names(tree: Node, names: Iterable[Name]) -> list[Name]:
    """Some of the names, in which the tree is linear all at once, but for a constant.

    Earlier names are preferred: `a*b*x` is linear in a, or in b, but not in both.
    """
    chosen: list[Name] = []
    for name in names:
        if _degree(tree, {*chosen, name}) < _CURVED:
            chosen.append(name)
    return chosen


def _degree(node: Node, names: Collection[Name]) -> int:
    """0 if the node has none of the names, 1 if it is linear in them, and otherwise more."""
    if isinstance(node, Name):
        return int(node in names)
    degrees = [_degree(operand, names) for operand in node.operands]
    if not any(degrees):
        return 0
    operator = node.operator if isinstance(node, Operation) else ""
    if operator in ("+", "-", "neg"):
        return max(degrees)
    if operator == "*":
        return sum(degrees)
    if operator == "/" and degrees[1] == 0:
        return degrees[0]
    return _CURVED
