"""A Problem as tables and JSON, so that a saved run stands on its own.

The tables are "equations", "operator" and, where they apply, "constraints", "held_out" and
"noise_matrix". A curved model's equations are those of the tangent plane that was solved, and
stored_curve.py adds the model itself.
"""

import hashlib
import re

import numpy as np
import polars as pl

from distprob.errors import JsonObject
from distprob.models.constraints import checked_constraints
from distprob.models.dynamics.output_error import OutputError
from distprob.models.equations import Equations, Measurements
from distprob.models.linear import LinearModel
from distprob.models.model import Model
from distprob.models.planes import CurvedMeasurements
from distprob.models.source import Source
from distprob.models.terms import Role, Term
from distprob.noise.choice import named_law
from distprob.noise.law import Law
from distprob.problem import Description, Problem, description_of, problem_of
from distprob.results.findings import Orders
from distprob.results.notice import Notice
from distprob.runs.stored_arrays import (
    Tables,
    as_columns,
    as_matrix,
    optional_column,
    rows_from,
    rows_table,
)
from distprob.runs.stored_curve import curve_tables, stored_formula, stored_measurements
from distprob.support.arrays import Floats, finite_array, vector
from distprob.targets.stored import settings_of, target_from
from distprob.targets.target import Target

# A parameter's name, such as t, t^2, u[k] or u[k-3].
_TERM_NAME = re.compile(r"(?P<column>.*?)(?:\[k(?:-(?P<lag>\d+))?\]|\^(?P<power>\d+))?", re.DOTALL)


def problem_tables(problem: Problem) -> tuple[dict[str, pl.DataFrame], JsonObject]:
    """The tables, and the description that goes into the manifest."""
    measurements = description_of(problem).measurements
    source = problem.source
    tables = {"operator": pl.DataFrame(as_columns(problem.operator))}
    columns: JsonObject = {"y": problem.y, **as_columns(problem.A)}

    # A setting of the noise is a number in the description, or else the name of its table.
    noise: JsonObject = {"law": problem.noise.name}
    for name, value in _settings_in_use(problem.noise).items():
        if not isinstance(value, np.ndarray):
            noise[name] = value
        elif value.ndim == 2:
            noise[name] = "noise_matrix"
            tables["noise_matrix"] = pl.DataFrame(as_columns(value))
        else:
            noise[name] = "equations"
            columns[name] = value

    optional_columns = {
        "time": problem.times,
        "file": source.file_of_row,
        "line": source.line_of_row,
        "record": problem.records,
        "reading": problem.readings,
        **_row_facts(measurements),
    }
    columns |= {name: values for name, values in optional_columns.items() if values is not None}
    tables["equations"] = pl.DataFrame(columns)
    if problem.held_out is not None:
        tables["held_out"] = rows_table(problem.held_out)
    C, d = problem.constraints
    if len(d):
        tables["constraints"] = pl.DataFrame({**as_columns(C), "d": d})
    description = _description(problem, noise)
    if isinstance(measurements, CurvedMeasurements):
        further_tables, further_keys = curve_tables(measurements)
        return tables | further_tables, description | further_keys
    return tables, description


def _row_facts(equations: Measurements) -> dict[str, np.ndarray]:
    """What only some problems know of each row, by the name of its column."""
    facts = {"censored": equations.censored, "batch": equations.batches, "spread": equations.spread}
    return {name: values for name, values in facts.items() if values is not None}


def _description(problem: Problem, noise: JsonObject) -> JsonObject:
    source = problem.source
    optional_names = {"batch_name": source.batch_name, "spread_name": source.spread_name}
    return {
        "parameters": problem.parameters,
        "names": problem.names,
        "labels": problem.labels,
        "terms": [[term.column, term.lag, term.power, term.role] for term in problem.terms],
        "wanted": settings_of(problem.wanted),
        "orders": problem.orders,
        "noise": noise,
        "target": source.target,
        "columns": source.columns,
        "files": source.files,
        "units": source.units,
        "notes": [[note.code, note.message] for note in source.notes],
        "period": source.period,
        "period_unit": source.period_unit,
        **{key: name for key, name in optional_names.items() if name},
        "clock": source.clock,
    }


def stored_problem(tables: Tables, description: JsonObject) -> Problem:
    """The inverse of `problem_tables`. Keys that are read with `get` are optional in format 1."""
    orders = description.get("orders")
    equations = _equations(tables, description)
    measurements: Equations | CurvedMeasurements = equations
    if "model_rows" in tables:
        measurements = stored_measurements(equations, tables, description)
    return problem_of(
        Description(
            measurements=measurements,
            noise=_law(tables, description["noise"]),
            wanted=_target(tables, description, equations.model),
            labels=tuple(description.get("labels") or ()) or None,
            orders=Orders(**orders) if orders else None,
            held_out=rows_from(tables["held_out"]) if "held_out" in tables else None,
        )
    )


def _equations(tables: Tables, description: JsonObject) -> Equations:
    table = tables["equations"]
    y = vector(table["y"], "y")
    readings = optional_column(table, "reading")
    model_class = LinearModel if readings is None else OutputError
    model: Model = model_class(_terms(description))
    if "formula" in description:
        model = stored_formula(description["formula"])
    return Equations(
        A=finite_array(as_matrix(table), "A"),
        y=y,
        readings=y if readings is None else readings,
        model=model,
        constraints=_constraints(tables, model),
        times=optional_column(table, "time"),
        records=optional_column(table, "record" if "record" in table.columns else "file"),
        source=_source(table, description),
        censored=optional_column(table, "censored"),
        batches=optional_column(table, "batch"),
        spread=optional_column(table, "spread"),
    )


def _terms(description: JsonObject) -> tuple[Term, ...]:
    names = description["parameters"]
    if "terms" not in description:
        return tuple(_term_from_name(name, description) for name in names)
    pairs = zip(names, description["terms"], strict=True)
    return tuple(Term(name, *fields) for name, fields in pairs)


def _term_from_name(name: str, description: JsonObject) -> Term:
    """For a run that was saved without its terms."""
    match = _TERM_NAME.fullmatch(name)
    assert match is not None  # any text matches, as a bare column
    column = match["column"] if match["column"] in description["columns"] else None
    role: Role = "static"
    if column and name != column and not match["power"]:
        role = "output" if column == description["target"] else "input"
    return Term(name, column, int(match["lag"] or 0), int(match["power"] or 1), role)


def _constraints(tables: Tables, model: Model) -> tuple[Floats, Floats]:
    general = None
    if "constraints" in tables:
        general = (as_matrix(tables["constraints"]), tables["constraints"]["d"].to_numpy())
    return checked_constraints(None, general, model.parameters)


def _source(table: pl.DataFrame, description: JsonObject) -> Source:
    return Source(
        target=description["target"],
        columns=tuple(description["columns"]),
        files=tuple(description["files"]),
        file_of_row=optional_column(table, "file"),
        line_of_row=optional_column(table, "line"),
        units=tuple((column, unit) for column, unit in description["units"]),
        notes=tuple(Notice(code, message) for code, message in description["notes"]),
        period=description.get("period"),
        period_unit=description.get("period_unit", ""),
        batch_name=description.get("batch_name", ""),
        spread_name=description.get("spread_name", ""),
        clock=description.get("clock"),
    )


def _law(tables: Tables, stored: JsonObject) -> Law:
    settings = dict(stored)
    law_name = settings.pop("law")
    for name, value in settings.items():
        if value == "noise_matrix":
            settings[name] = as_matrix(tables["noise_matrix"])
        elif value == "equations":
            settings[name] = tables["equations"][name].to_numpy()
    return named_law(law_name, settings)


def _target(tables: Tables, description: JsonObject, model: Model) -> Target:
    names = tuple(description["names"])
    settings = description.get("wanted")
    if settings is None:  # it is linear, and only its names tell whether it predicts
        predicts = names[0].startswith(f"{description['target']} at line ")
        settings = {"class": "linear", "kind": "outputs" if predicts else "parameters"}
    return target_from(names, as_matrix(tables["operator"]), settings, model)


def problem_digest(problem: Problem) -> str:
    """SHA-256 of every number that the answer depends on."""
    digest = hashlib.sha256()
    digest.update(ascii((type(problem.noise).__name__, problem.parameters, problem.names)).encode())
    if not problem.wanted.linear:
        digest.update(ascii(settings_of(problem.wanted)).encode())
    values = [problem.A, problem.y, problem.operator, *problem.constraints, problem.times]
    for value in (*values, *_settings_in_use(problem.noise).values()):
        array = np.ascontiguousarray(np.nan if value is None else value, dtype="<f8")
        digest.update(repr(array.shape).encode())
        digest.update(array.reshape(-1).data)
    for name, column in _row_facts(problem.equations).items():
        digest.update(name.encode())
        digest.update(np.ascontiguousarray(column, dtype="<f8").data)
    return digest.hexdigest()


def _settings_in_use(noise: Law) -> JsonObject:
    """A switch that is off is left out, so adding one changes neither a saved run nor a digest."""
    return {name: value for name, value in noise.settings.items() if value is not False}
