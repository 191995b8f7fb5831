"""A Problem as tables and JSON, so that a saved run stands on its own."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from distprob.noise import Gaussian, Uniform
from distprob.problem import Problem, Source


def problem_tables(problem: Problem) -> tuple[dict[str, pl.DataFrame], dict[str, Any]]:
    """The tables, and the description that goes into the manifest."""
    noise, source = problem.noise, problem._source
    equations: dict[str, Any] = {"y": problem.y, **_columns(problem.A)}
    tables = {"operator": pl.DataFrame(_columns(problem.operator))}
    numbers: dict[str, Any] = {}
    for name, value in vars(noise).items():
        if np.ndim(value) == 2:
            tables["noise_matrix"] = pl.DataFrame(_columns(value))
        elif np.ndim(value) == 1:
            equations[name] = value
        numbers[name] = ["", "equations", "noise_matrix"][np.ndim(value)] or value
    extras = {"time": problem.times, "file": source.file_of_row, "line": source.line_of_row}
    tables["equations"] = pl.DataFrame(
        equations | {k: v for k, v in extras.items() if v is not None}
    )
    C, d = problem.constraints
    if len(d):
        tables["constraints"] = pl.DataFrame({**_columns(C), "d": d})
    description = {
        "parameters": problem.parameters,
        "names": problem.names,
        "noise": {"law": type(noise).__name__.lower(), **numbers},
        **{key: getattr(source, key) for key in ("target", "columns", "files", "units", "notes")},
    }
    return tables, description


def stored_problem(tables: Mapping[str, pl.DataFrame], description: Mapping[str, Any]) -> Problem:
    """The inverse of `problem_tables`."""
    equations = tables["equations"]

    def column(name: str) -> Any:
        return equations[name].to_numpy() if name in equations.columns else None

    def value(name: str, stored: Any) -> Any:
        return (
            _matrix(tables[stored])
            if stored == "noise_matrix"
            else column(name)
            if stored == "equations"
            else stored
        )

    noise = {name: value(name, stored) for name, stored in description["noise"].items()}
    law = Uniform if noise.pop("law") == "uniform" else Gaussian
    prior = tables.get("constraints")
    problem = Problem(
        _matrix(equations),
        column("y"),
        law(**noise),
        _matrix(tables["operator"]),
        parameters=description["parameters"],
        names=description["names"],
        constraints=None if prior is None else (_matrix(prior), prior["d"].to_numpy()),
        times=column("time"),
    )
    problem._source = Source(
        description["target"],
        tuple(description["columns"]),
        tuple(description["files"]),
        column("file"),
        column("line"),
        tuple(map(tuple, description["units"])),
        tuple(map(tuple, description["notes"])),
    )
    return problem


def problem_digest(problem: Problem) -> str:
    """SHA-256 of every number that the answer depends on."""
    digest = hashlib.sha256(
        ascii((type(problem.noise).__name__, problem.parameters, problem.names)).encode()
    )
    for value in (
        problem.A,
        problem.y,
        problem.operator,
        *problem.constraints,
        problem.times,
        *vars(problem.noise).values(),
    ):
        array = np.ascontiguousarray(np.nan if value is None else value, dtype="<f8")
        digest.update(repr(array.shape).encode())
        digest.update(array.tobytes() if array.size < 2**20 else array.data)
    return digest.hexdigest()


def _columns(matrix: np.ndarray) -> dict[str, np.ndarray]:
    return {f"x{index + 1}": column for index, column in enumerate(matrix.T)}


def _matrix(table: pl.DataFrame) -> np.ndarray:
    return table.select(pl.col(r"^x\d+$")).to_numpy()
