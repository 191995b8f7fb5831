"""A formula, read against the columns of a table."""

from collections.abc import Sequence
from dataclasses import replace

from distprob.building.formula_names import (
    check_constant_formula,
    check_notation,
    near_miss_notices,
    require_column,
    require_known,
)
from distprob.errors import listing
from distprob.formulas.evaluation import evaluate
from distprob.formulas.parsing import parse_formula
from distprob.formulas.tree import Comparison, Name, Node
from distprob.models.curves.formula import Formula
from distprob.models.records.groups import Grouping, holds_text, is_by_file
from distprob.models.records.record import Record
from distprob.models.terms import BasisFunction
from distprob.results.notice import Notice


def formula_model(
    text: str, records: Sequence[Record], target: str, fixed: dict[str, float], declared: list[str]
) -> tuple[Formula, dict[str, BasisFunction], list[Notice]]:
    """The model, the terms that give its rows' levels, and any warnings."""
    first = records[0]
    columns = list(first)
    left, right = parse_formula(text)
    data = [name for name in right.names if name.name in columns]
    symbols = [name for name in right.names if name not in data]
    _check_names(data, symbols, left, first)
    texts = [name.name for name in data if holds_text(first, name.name)]
    _check_text(right, texts)
    numbers = tuple(name.name for name in data if name.name not in texts)

    indices = [name.index for name in symbols if name.index is not None]
    groupings = [
        Grouping.of(name, records, [target, *numbers]) for name in dict.fromkeys(indices + texts)
    ]
    model = Formula.of(text, numbers, {each.name: each.levels for each in groupings}, fixed)
    members = [member for name in symbols for member in (name.name, *model.members(name))]
    require_known(fixed, list(dict.fromkeys(members)), "fix")

    used = {target, *numbers, *texts, *indices, *(name.name for name in left.names)}
    unused = [column for column in columns if column not in used]
    undeclared = [name for name in symbols if name.name not in declared]
    reads_a_column = bool(data or indices)
    check_notation(right, undeclared)
    notes = near_miss_notices(symbols, unused, reads_a_column=reads_a_column, declared=declared)
    if not reads_a_column:
        check_constant_formula(undeclared, unused)
    levels: dict[str, BasisFunction] = {
        f"{each.name}, as one of {listing(each.levels)},": each for each in groupings
    }
    return model, levels, notes


def _check_names(data: list[Name], symbols: list[Name], left: Node, record: Record) -> None:
    for name in data:
        if name.index is not None:
            raise name.place.error(f"{name.name} is a column, so it has no groups. Rename it here.")
        if name in left.names and isinstance(left, Name):
            raise name.place.error(f"{name} is what is measured, so it cannot explain itself.")
    indices: dict[str, str | None] = {}
    for name in symbols:
        if indices.setdefault(name.name, name.index) != name.index:
            raise name.place.error(f"{name.name} stands for two things. Give each its own name.")
        if name.index is not None and not is_by_file(record, name.index):
            grouping = replace(name, name=name.index, index=None)
            require_column(grouping, list(record), "only a column or the word file tells groups")


def _check_text(tree: Node, texts: list[str]) -> None:
    """Text can only be compared for equality, with quoted text."""
    evaluate(tree, lambda name: "" if name.name in texts else 1.0)
    for node in tree.walk():
        columns = [each for each in node.operands if isinstance(each, Name) and each.name in texts]
        is_plain = isinstance(node, Comparison) and node.operators in (("==",), ("!=",))
        if columns and not (is_plain and len(columns) == 1):
            raise node.place.error('in a model, text can only be compared as in run == "A".')
