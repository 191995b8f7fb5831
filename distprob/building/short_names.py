"""In a formula, `t` may stand for the column `t (s)`."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from distprob.formulas.tokens import tokens_of
from distprob.support.names import without_unit


def with_full_names(formula: str, columns: Sequence[str], parameters: Collection[str]) -> str:
    """The formula with each such name written out, unless it is said to be one of `parameters`."""
    counts = Counter(map(without_unit, columns))
    full_names = {
        without_unit(column): column
        for column in columns
        if counts[without_unit(column)] == 1
        and column != without_unit(column)
        and "`" not in column
    }
    for token, following in reversed(list(pairwise(tokens_of(formula)))):
        is_plain_name = token.kind == "word" and following.text not in ("(", "[")
        if is_plain_name and token.text in full_names and token.text not in parameters:
            start = token.place.offset
            end = start + len(token.text)
            formula = f"{formula[:start]}`{full_names[token.text]}`{formula[end:]}"
    return formula
