"""The rows that `--where` chooses by their values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from distprob.errors import InputError, listing
from distprob.formulas.parsing import parse_expression
from distprob.formulas.tree import Node
from distprob.models.records.expressions import evaluate_on
from distprob.models.records.record import Record


def parsed_condition(where: object) -> Node | None:
    if where is None:
        return None
    if not isinstance(where, str):
        raise InputError(f"where must be a condition as text, such as 't > 1', not {where!r}.")
    try:
        return parse_expression(where)
    except InputError as error:
        raise InputError(f"where cannot be read. {error}") from None


def rows_where(records: Sequence[Record], condition: Node) -> list[Record]:
    """The records without the rows in which the condition is false, or cannot be told."""
    chosen = []
    kept = 0
    for record in records:
        fresh = replace(record, used={})  # a column that only chooses rows is not one that is used
        try:
            length = (
                len(record.table.find(condition.names[0].name).values) if condition.names else 0
            )
            values, missing = evaluate_on(fresh, condition, length or len(record.table.lines))
        except InputError as error:
            raise InputError(f"where cannot be used. {error}") from None
        if not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise InputError("where must be true or false in each row. Compare, as in 't > 1'.")
        fails = missing | (values != 1)
        kept += int(np.count_nonzero(~fails))
        excluded = sorted({*record.excluded, *np.flatnonzero(fails).tolist()})
        chosen.append(replace(record, excluded=excluded, used={}))
    if not kept:
        raise InputError(f"where is true in no row. {_about_columns(records[0], condition)}")
    return chosen


def _about_columns(record: Record, condition: Node) -> str:
    """What the columns hold, so that a wrong unit or spelling shows."""
    sentences = []
    for name in condition.names:
        column = record.table.find(name.name)
        if column.numeric:
            ends = f"{np.nanmin(column.values):.6g} to {np.nanmax(column.values):.6g}"
            sentences.append(f"{name} runs from {ends}.")
        else:
            sentences.append(f"{name} holds {listing(dict.fromkeys(column.bad.values()))}.")
    return " ".join([*sentences, "Change the condition."])
