"""What a saved run holds of a curved model, beside the plane that was solved.

The table "model_rows" has the rows that the model runs through, and "column_errors" any errors in
their columns. A formula is stored as its text, and is parsed again. A function is never stored.
"""

from dataclasses import fields

import numpy as np
import polars as pl

from distprob.errors import InputError, JsonObject
from distprob.models.curves.formula import Formula
from distprob.models.curves.function import Function
from distprob.models.equations import Equations, Measurements
from distprob.models.model import CurvedModel
from distprob.models.planes import CurvedMeasurements
from distprob.runs.stored_arrays import Tables, as_columns, as_matrix, rows_from, rows_table


def curve_tables(measurements: CurvedMeasurements) -> tuple[dict[str, pl.DataFrame], JsonObject]:
    """The tables, and what is added to the description."""
    model = measurements.model
    if isinstance(model, Function):
        raise InputError("A Python function cannot be saved. Write the model as a formula.")
    tables = {"model_rows": rows_table(measurements.rows)}
    if measurements.errors is not None:
        tables["column_errors"] = pl.DataFrame(as_columns(measurements.errors))
    if not isinstance(model, Formula):
        return tables, {}
    formula = {
        "text": model.text,
        "columns": model.columns,
        "levels": list(model.levels.items()),  # their order matters
        "fixed": model.fixed,
        "start": measurements.hint,
    }
    return tables, {"formula": formula}


def stored_formula(stored: JsonObject) -> Formula:
    return Formula.of(
        stored["text"], tuple(stored["columns"]), dict(stored["levels"]), stored["fixed"]
    )


def stored_measurements(
    plane: Equations, tables: Tables, description: JsonObject
) -> CurvedMeasurements:
    """The measurements behind a stored plane. They are linearised again when they are solved."""
    assert isinstance(plane.model, CurvedModel)
    rows = rows_from(tables["model_rows"])
    shared = {field.name: getattr(plane, field.name) for field in fields(Measurements)}
    hint = None
    if "formula" in description:
        shared["inputs"] = rows.A
        hint = np.array(description["formula"]["start"], dtype=float)
    errors = as_matrix(tables["column_errors"]) if "column_errors" in tables else None
    return CurvedMeasurements(**shared, rows=rows, hint=hint, errors=errors)
