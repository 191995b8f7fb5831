"""An expression in a table's columns, such as a stated spread or a condition on the rows."""

import numpy as np

from distprob.formulas.evaluation import evaluate
from distprob.formulas.tree import Name, Node
from distprob.models.records.batches import batch_names
from distprob.models.records.record import Record
from distprob.support.arrays import Floats, Mask


def evaluate_on(record: Record, tree: Node, length: int) -> tuple[Floats, Mask]:
    """The value in each row, and the rows in which a cell that it needs is missing."""
    missing = np.zeros(length, dtype=bool)

    def column_of(name: Name) -> np.ndarray:
        if name.index is not None:
            raise name.place.error("only columns can stand here. Put such a name in backticks.")
        if record.table.find(name.name).numeric:
            values = record[name.name]
            missing[np.isnan(values)] = True
            return values
        texts = batch_names(record, name.name, length).astype(str)
        missing[texts == ""] = True
        return texts

    return np.broadcast_to(evaluate(tree, column_of), length), missing
