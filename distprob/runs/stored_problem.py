"""A Problem as tables and JSON, so that a saved run stands on its own."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from distprob.errors import JsonObject
from distprob.models.rows import Rows
from distprob.models.source import Source
from distprob.models.terms import Term
from distprob.noise.choice import named_law
from distprob.problem import Problem
from distprob.results.findings import Orders
from distprob.targets.stored import settings_of, target_from


def problem_tables(problem: Problem) -> tuple[dict[str, pl.DataFrame], JsonObject]:
    """The tables, and the description that goes into the manifest."""
    noise, source = problem.noise, problem.source
    equations: JsonObject = {"y": problem.y, **_columns(problem.A)}
    tables = {"operator": pl.DataFrame(_columns(problem.operator))}
    numbers: JsonObject = {}
    for name, value in noise.settings.items():
        if value is False:  # the default, which releases without that option can open too
            continue
        if not isinstance(value, np.ndarray):
            numbers[name] = value
        elif value.ndim == 2:
            tables["noise_matrix"], numbers[name] = pl.DataFrame(_columns(value)), "noise_matrix"
        else:
            equations[name], numbers[name] = value, "equations"
    extras = {
        "time": problem.times,
        "file": source.file_of_row,
        "line": source.line_of_row,
        "record": problem.records,
        "reading": problem.readings,
    }
    tables["equations"] = pl.DataFrame(
        equations | {k: v for k, v in extras.items() if v is not None}
    )
    if (rows := problem.held_out) is not None:
        tables["held_out"] = pl.DataFrame({"y": rows.y, **_columns(rows.A), "age": rows.ages})
    C, d = problem.constraints
    if len(d):
        tables["constraints"] = pl.DataFrame({**_columns(C), "d": d})
    description = {
        "parameters": problem.parameters,
        "names": problem.names,
        "labels": problem.labels,
        "terms": [[term.column, term.lag, term.power, term.role] for term in problem.terms],
        "wanted": settings_of(problem.wanted),
        "orders": problem.orders,
        "noise": {"law": noise.name, **numbers},
        **{
            key: getattr(source, key)
            for key in ("target", "columns", "files", "units", "notes", "period", "period_unit")
        },
    }
    return tables, description


def stored_problem(tables: Mapping[str, pl.DataFrame], description: JsonObject) -> Problem:
    """The inverse of `problem_tables`."""
    equations = tables["equations"]

    def column(name: str) -> Any:
        return equations[name].to_numpy() if name in equations.columns else None

    def value(name: str, stored: object) -> object:
        if stored == "noise_matrix":
            return _matrix(tables["noise_matrix"])
        return column(name) if stored == "equations" else stored

    noise = {name: value(name, stored) for name, stored in description["noise"].items()}
    prior = tables.get("constraints")
    problem = Problem(
        _matrix(equations),
        column("y"),
        named_law(str(noise.pop("law")), noise),
        parameters=description["parameters"],
        constraints=None if prior is None else (_matrix(prior), prior["d"].to_numpy()),
        times=column("time"),
    )
    problem.source = Source(
        description["target"],
        tuple(description["columns"]),
        tuple(description["files"]),
        column("file"),
        column("line"),
        tuple(map(tuple, description["units"])),
        tuple(map(tuple, description["notes"])),
        description.get("period"),
        description.get("period_unit", ""),
    )
    description = _inferred(description) | dict(description)
    problem.records = column("record" if "record" in equations.columns else "file")
    problem.terms = tuple(
        Term(name, *rest)
        for name, rest in zip(problem.parameters, description["terms"], strict=True)
    )
    problem.wanted = target_from(
        tuple(description["names"]),
        np.array(_matrix(tables["operator"]), order="C"),
        description["wanted"],
    )
    problem.labels = tuple(description.get("labels") or ()) or None
    problem.readings = column("reading")
    problem.orders = Orders(**description["orders"]) if description.get("orders") else None
    if (rows := tables.get("held_out")) is not None:
        problem.held_out = Rows(
            np.array(_matrix(rows), order="C"), rows["y"].to_numpy(), rows["age"].to_numpy()
        )
    return problem


def _inferred(description: JsonObject) -> JsonObject:
    """The optional keys, from the labels of a run that was saved without them."""
    terms = []
    for name in description["parameters"]:
        match = re.fullmatch(r"(.*?)(?:\[k(?:-(\d+))?\]|\^(\d+))?", name, re.DOTALL)
        assert match is not None
        column = match[1] if match[1] in description["columns"] else None
        lagged = "output" if column == description["target"] else "input"
        role = lagged if column and name != column and not match[3] else "static"
        terms.append([column, int(match[2] or 0), int(match[3] or 1), role])
    predicts = description["names"][0].startswith(f"{description['target']} at line ")
    return {
        "terms": terms,
        "wanted": {"class": "linear", "kind": "outputs" if predicts else "parameters"},
    }


def problem_digest(problem: Problem) -> str:
    """SHA-256 of every number that the answer depends on."""
    digest = hashlib.sha256(
        ascii((type(problem.noise).__name__, problem.parameters, problem.names)).encode()
    )
    if not problem.wanted.linear:
        digest.update(ascii(settings_of(problem.wanted)).encode())
    for value in (
        problem.A,
        problem.y,
        problem.operator,
        *problem.constraints,
        problem.times,
        # An option that is off adds nothing, so a digest outlives the arrival of new options.
        *(value for value in problem.noise.settings.values() if value is not False),
    ):
        array = np.ascontiguousarray(np.nan if value is None else value, dtype="<f8")
        digest.update(repr(array.shape).encode())
        digest.update(array.reshape(-1).data)
    return digest.hexdigest()


def _columns(matrix: np.ndarray) -> dict[str, np.ndarray]:
    return {f"x{index + 1}": column for index, column in enumerate(matrix.T)}


def _matrix(table: pl.DataFrame) -> np.ndarray:
    return table.select(pl.col(r"^x\d+$")).to_numpy()
