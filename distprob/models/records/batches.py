"""A column that says which batch each row belongs to. Its cells may be text or numbers."""

import numpy as np

from distprob.errors import InputError
from distprob.models.records.record import Record
from distprob.results.counts import counted
from distprob.support.arrays import Ints


def batch_names(record: Record, name: str, length: int) -> np.ndarray:
    """Each row's batch as text, which is empty where the cell is missing."""
    column = record.table.find(name)
    if len(column.values) != length:
        raise InputError(
            f"{record.table.label}: {name} has {counted(len(column.values), 'value')} but the "
            f"target has {length}. Use columns of one length."
        )
    names = (column.values + 0.0).astype(str).astype(object)  # adding 0 turns -0 into 0
    names[np.isnan(column.values)] = ""
    for row, text in column.bad.items():
        names[row] = text.strip()
    return names


def batch_labels(names: np.ndarray) -> Ints:
    """A number for each row, from 0 in the order in which the batches first appear."""
    labels = {name: label for label, name in enumerate(dict.fromkeys(names))}
    return np.array([labels[name] for name in names], dtype=np.int64)
