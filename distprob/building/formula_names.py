"""Which of a formula's names are columns, and whether the others are meant to be parameters."""

import difflib
import re
from collections.abc import Collection, Sequence

from distprob.errors import InputError, listing
from distprob.formulas.tree import Name, Node, Operation
from distprob.results.notice import Notice
from distprob.support.names import plain

_ALIKE = 0.8  # difflib's ratio from which a name may be a slip for a column's
_LEAST_LETTERS = 3  # a shorter name is like a column's by chance all the time
_POWERS = {"²": 2, "³": 3}
_UNIT = re.compile(r"\s*[(\[/_].*")  # what follows a name in "time (s)", "time/s" or "time_s"


def near_miss_notices(
    parameters: Sequence[Name],
    unused_columns: Sequence[str],
    *,
    reads_a_column: bool,
    declared: Collection[str],
) -> list[Notice]:
    """Refuse a parameter that looks like a misspelt column, or warn of it if it may be meant.

    A name that has a start, a fixed value or a limit was `declared` to be a parameter.
    """
    notices = []
    for name in parameters:
        column = _nearest(name.name, unused_columns)
        if column is None or name.name in declared or name.index is not None:
            continue
        spelling = column if column.isidentifier() else f"`{column}`"
        choices = f"For the column, write {spelling}. For a parameter, give --start {name}=VALUE."
        if len(name.name) >= _LEAST_LETTERS or not reads_a_column:
            raise name.place.error(f"{name} is no column, but is like one. {choices}")
        message = f"{name} was taken for a parameter, though it is like a column's name. {choices}"
        notices.append(Notice("formula", message))
    return notices


def check_notation(tree: Node, undeclared: Sequence[Name]) -> None:
    """Refuse a parameter that is far more likely a habit from another notation."""
    for name in undeclared:
        stem, power = name.name[:-1], _POWERS.get(name.name[-1])
        if power and stem:
            raise name.place.error(f"{name} would be one name. For a power, write {stem}^{power}.")
    for node in tree.walk():
        base = node.operands[0] if isinstance(node, Operation) and node.operator == "^" else None
        if base in undeclared and str(base) == "e" and node.operands[1].names:
            raise node.place.error(
                "e is an ordinary name, so it would be fitted. For Euler's number, write exp(...). "
                "For a parameter, give --start e=VALUE."
            )


def check_constant_formula(undeclared: Sequence[Name], unused_columns: Sequence[str]) -> None:
    """A right side that reads no column is a level, and so has use for one parameter only."""
    if len(undeclared) > 1 and unused_columns:
        raise InputError(
            f"The right side reads no column, so {listing(undeclared)} would all be parameters. "
            f"The columns are: {listing(unused_columns, 60)}."
        )


def require_column(name: Name, columns: Sequence[str], why: str) -> None:
    if name.index is None and name.name in columns:
        return
    nearest = _nearest(name.name, columns)
    remedy = f"Choose from: {listing(columns, 60)}." if nearest is None else f"Write `{nearest}`."
    raise name.place.error(f"{name} is no column, and {why}. {remedy}")


def require_known(given: Collection[str], known: Sequence[str], option: str) -> None:
    for name in given:
        if name not in known:
            raise InputError(
                f"{option} names {name!r}, which is no parameter. "
                f"Choose from: {listing(known, 60)}."
            )


def _nearest(name: str, columns: Sequence[str]) -> str | None:
    for column in columns:
        if plain(name) in (plain(column), plain(_UNIT.sub("", column))):
            return column
    if len(name) < _LEAST_LETTERS:
        return None
    by_spelling = {plain(column): column for column in columns}
    close = difflib.get_close_matches(plain(name), by_spelling, 1, _ALIKE)
    swapped = [other for other in by_spelling if sorted(other) == sorted(plain(name))]
    return next((by_spelling[spelling] for spelling in (*close, *swapped)), None)
