"""Reading a further table, of rows to predict or of readings to invert."""

from contextlib import suppress
from dataclasses import replace

from distprob.building.tables import Tables
from distprob.errors import InputError
from distprob.files.reader import Contents, is_path, load_table, read_bytes
from distprob.files.table import Table
from distprob.support.indexes import as_columns
from distprob.support.names import plain


def load_new_table(source: object, tables: Tables) -> Table:
    """A table of new rows. It is often one bare column, from which little can be detected."""
    options = replace(tables.read_options, skip_rows=0, sheet=None, matrix=True)
    data_have_decimal_commas = any(column.commas for column in tables.records[0].table.columns)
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
