"""A target whose column has censored cells, such as <0.25."""

from collections.abc import Sequence

import numpy as np

from distprob.errors import InputError, lines_listed, plural
from distprob.models.records.record import Record, columns_read
from distprob.models.terms import Term
from distprob.results.counts import counted
from distprob.results.notice import Notice
from distprob.support.arrays import Sides


def target_sides(record: Record, terms: Sequence[Term], target: str) -> Sides:
    """Each row's side. Censored cells are refused if a term reads the target too."""
    table = record.table
    sides = table.find(target).sides()
    sides[[row for row in record.excluded if row < len(sides)]] = 0
    if not sides.any():
        return sides
    if any(term.role == "output" for term in terms):
        lines = table.lines[np.flatnonzero(sides)]
        place = lines_listed(lines)
        raise InputError(
            f"{table.label}: {target} is censored on {place}, "
            "and a censored reading cannot serve as a past output. Use --inputs with more terms "
            "in place of --na, or leave those rows out with --exclude-rows."
        )
    columns_read(terms, record)  # this refuses the cells if a basis function reads them
    return sides


def censored_notes(record: Record, target: str, sides: Sides) -> list[Notice]:
    """How many of the rows that are used, which have these sides, are censored."""
    count = int(np.count_nonzero(sides))
    if not count:
        return []
    message = (
        f"{record.table.label}: {target} has {count} censored {plural(count, 'cell')} in "
        f"{counted(len(sides), 'row')}. Such a row is only known to lie beyond its number."
    )
    return [Notice("file", message)]
