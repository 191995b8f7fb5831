"""What predictions and inverted readings share: a further table, and the question made of it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from distprob.building.log import Log
from distprob.errors import InputError
from distprob.files.reader import Contents, is_path, load_table, read_bytes
from distprob.files.table import Table
from distprob.results.notice import Notice
from distprob.support.indexes import as_columns
from distprob.support.names import plain
from distprob.targets.response import Response
from distprob.targets.target import Target


@dataclass(frozen=True)
class Question:
    """z, with plainer labels for its components if there are any, and warnings from making it."""

    wanted: Target | Response
    labels: tuple[str, ...] | None = None
    notes: Sequence[Notice] = ()


def load_new_table(source: object, log: Log) -> Table:
    """A table of new rows. It is often one bare column, from which little can be detected."""
    options = replace(log.read_options, skip_rows=0, sheet=None, matrix=True)
    data_have_decimal_commas = any(column.commas for column in log.records[0].table.columns)
    if is_path(source) and data_have_decimal_commas:
        source = Contents(str(source), read_bytes(source))  # standard input can be read only once
        if b"." not in source.raw:  # then 1,5 is likely one number and not two
            with suppress(InputError):
                table = load_table(source, replace(options, decimal=","))
                if all(column.numeric for column in table.columns):
                    return table
    return load_table(as_columns(source), options, "the new rows")


def has_column(table: Table, name: str) -> bool:
    return plain(name) in {plain(column.name) for column in table.columns}
