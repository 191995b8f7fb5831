"""Saving a single answer, and loading any saved run."""

import os
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import polars as pl

from distprob.errors import InputError, JsonObject
from distprob.problem import Problem
from distprob.results.dynamics import Dynamics
from distprob.results.estimate import Estimate
from distprob.results.findings import Orders, Validation, learnt_noise
from distprob.results.notice import Notice
from distprob.results.parts import Ellipsoid, Intervals, NoiseScale, Volume
from distprob.results.worst_case import WorstCase
from distprob.runs.folder import Folder, read_manifest, read_rows, saved_table
from distprob.runs.stored_problem import problem_digest, problem_tables, stored_problem
from distprob.runs.study import Study, summarise


@dataclass(frozen=True, eq=False)
class SavedRun:
    """What `--out` wrote.

    `frame` is the main table; for an unfinished sweep or study, the rows so far. `result` is the
    Estimate or the Study, where the run is one. `problem` is there for an estimate or a curve.
    `manifest` is all of run.json.
    """

    kind: str
    complete: bool
    settings: JsonObject
    seed: int | list[int]
    frame: pl.DataFrame
    result: Estimate | Study | None
    problem: Problem | None
    manifest: JsonObject

    def __repr__(self) -> str:
        state = "" if self.complete else "unfinished "
        return f"SavedRun({state}{self.kind}, {self.frame.height} rows)"


def load(folder: str | os.PathLike[str]) -> SavedRun:
    """Open the folder that `--out`, `sweep(out=...)` or `study(out=...)` wrote."""
    path = Path(folder).expanduser()
    manifest = read_manifest(path)
    kind, frame = manifest["kind"], read_rows(path, manifest)
    problem, result = None, None
    try:
        if kind in ("estimate", "curve"):
            tables = {name: saved_table(path, manifest, name) for name in manifest["tables"]}
            problem = stored_problem(tables, manifest["problem"])
        if kind == "estimate":
            result = _estimate(manifest["result"])
        study = None
        if kind == "study" and frame is not None:
            study = summarise(frame, manifest["settings"], manifest["seed"])
    except (KeyError, TypeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{path} is damaged: {error!r}. Restore it, or run it again.") from None
    frame = pl.DataFrame() if frame is None else frame
    settings, seed = manifest["settings"], manifest["seed"]
    return SavedRun(
        kind, manifest["complete"], settings, seed, frame, result or study, problem, manifest
    )


def save_answer(
    folder: Folder | None,
    problem: Problem,
    settings: JsonObject,
    table: pl.DataFrame,
    result: JsonObject,
) -> None:
    """Save an estimate or a curve, with the problem it answers."""
    if folder is None:
        return
    folder.begin(settings, result["seed"], problem_digest(problem))
    tables, description = problem_tables(problem)
    folder.commit({folder.kind: table, **tables}, result, problem=description)


def _estimate(stored: JsonObject) -> Estimate:
    parts: JsonObject = {
        "worst_case": WorstCase, "noise_scale": NoiseScale, "volume": Volume,
        "ellipsoid": Ellipsoid, "intervals": Intervals,
    }  # fmt: skip
    values = _typed(
        {field.name: stored[field.name] for field in fields(Estimate) if field.name in stored}
    )
    values |= {key: kind(**_typed(stored[key])) for key, kind in parts.items() if stored.get(key)}
    values["warnings"] = tuple(Notice(**notice) for notice in stored["warnings"])
    if noise := stored.get("noise"):
        values["noise"] = learnt_noise(noise)
    records = {"dynamics": Dynamics, "orders": Orders, "validation": Validation}
    values |= {key: kind(**stored[key]) for key, kind in records.items() if stored.get(key)}
    values["norm"] = float(stored["norm"])
    return Estimate(**values)


def _typed(stored: JsonObject) -> JsonObject:
    words = ("names", "labels", "columns", "warnings")
    return {
        key: value
        if not isinstance(value, list)
        else tuple(value)
        if key in words
        else np.array(value, dtype=float)
        for key, value in stored.items()
    }
