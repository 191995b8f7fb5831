"""Load any saved run."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import polars as pl

from distprob.errors import InputError, JsonObject
from distprob.problem import Problem
from distprob.results.dynamics import Dynamics
from distprob.results.estimate import Estimate
from distprob.results.findings import Orders, Validation, learnt_noise_from_json
from distprob.results.notice import Notice
from distprob.results.parts import Ellipsoid, Intervals, NoiseScale, Volume
from distprob.results.quality import Quality
from distprob.results.worst_case import WorstCase
from distprob.runs.groups.answers import tidy
from distprob.runs.manifest import GROUPS, SINGLE_ANSWERS, read_manifest, read_rows, saved_table
from distprob.runs.stored_problem import stored_problem
from distprob.runs.study import Study, summarise

# The fields of an estimate that are records in which JSON's lists stand for arrays or tuples.
_RECORDS_OF_ARRAYS: dict[str, type] = {
    "worst_case": WorstCase,
    "noise_scale": NoiseScale,
    "volume": Volume,
    "ellipsoid": Ellipsoid,
    "intervals": Intervals,
}
# The fields that are records in which lists stay lists.
_RECORDS_OF_LISTS: dict[str, type] = {
    "dynamics": Dynamics,
    "orders": Orders,
    "validation": Validation,
    "quality": Quality,
}
_TUPLE_FIELDS = ("names", "labels", "units", "columns", "warnings")  # these hold no numbers


@dataclass(frozen=True, eq=False)
class SavedRun:
    """A run that `load` has read from its folder.

    Attributes:
        kind: "estimate", "curve", "sweep", "study" or, for a run with `by`, "groups".
        complete: False for a run that has not finished. Running it again resumes it.
        settings: The options that the run was made with, by name.
        seed: The run's seed, or the list of them for a sweep over several seeds.
        frame: The main table, with a row for each component of z, radius, point of a sweep or
            trial. For an unfinished run it has the rows so far.
        result: The `Estimate` or the `Study`, which for an unfinished study covers the trials so
            far. None for the other kinds, whose result is `frame`.
        problem: For an estimate or a curve, the `Problem` with its data, which can be solved
            again. Otherwise None.
        manifest: All of the folder's run.json, which also has the versions of the libraries.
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
        if self.complete:
            return f"SavedRun({self.kind}, {self.frame.height} rows)"
        return f"SavedRun(unfinished {self.kind}, {self.frame.height} rows)"


def load(folder: str | os.PathLike[str]) -> SavedRun:
    """Read a saved run, whether or not it has finished.

    Args:
        folder: The folder that `--out`, `sweep(out=...)` or `study(out=...)` wrote.

    Returns:
        A `SavedRun`, with the run's `kind`, `settings` and `seed`, whether it is `complete`, its
        main table as `frame`, the `Estimate` or `Study` as `result`, the `problem` of an estimate
        or a curve, and all of run.json as `manifest`.

    Raises:
        InputError: The folder is not a saved run, is damaged, or is from a newer distprob.

    Example:
        >>> import tempfile
        >>> import distprob as dp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = dp.study(3, seed=0, workers=0, out=folder)
        ...     saved = dp.load(folder)
        >>> saved
        SavedRun(study, 3 rows)
        >>> saved.result.coverage == study.coverage
        True
    """
    path = Path(folder).expanduser()
    manifest = read_manifest(path)
    frame = read_rows(path, manifest)
    try:
        problem = _saved_problem(path, manifest)
        result = _saved_result(manifest, frame)
    except (KeyError, TypeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{path} is damaged: {error!r}. Restore it, or run it again.") from None

    if isinstance(result, Estimate):
        result = replace(result, _problem=problem)
    if frame is None:
        frame = pl.DataFrame()
    elif manifest["kind"] == GROUPS and not manifest["complete"]:
        frame = tidy(frame)
    return SavedRun(
        kind=manifest["kind"],
        complete=manifest["complete"],
        settings=manifest["settings"],
        seed=manifest["seed"],
        frame=frame,
        result=result,
        problem=problem,
        manifest=manifest,
    )


def _saved_problem(path: Path, manifest: JsonObject) -> Problem | None:
    if manifest["kind"] not in SINGLE_ANSWERS:
        return None
    tables = {name: saved_table(path, manifest, name) for name in manifest["tables"]}
    return stored_problem(tables, manifest["problem"])


def _saved_result(manifest: JsonObject, frame: pl.DataFrame | None) -> Estimate | Study | None:
    if manifest["kind"] == "estimate":
        return _estimate_from_json(manifest["result"])
    if manifest["kind"] == "study" and frame is not None:
        return summarise(frame, manifest["settings"], manifest["seed"])
    return None


def _estimate_from_json(stored: JsonObject) -> Estimate:
    """Undo `Estimate.to_dict`. Fields that an older run lacks keep their defaults."""
    names = [field.name for field in fields(Estimate) if field.name in stored]
    values = _with_arrays({name: stored[name] for name in names})
    for name, record in _RECORDS_OF_ARRAYS.items():
        if stored.get(name):
            values[name] = record(**_with_arrays(stored[name]))
    values["warnings"] = tuple(Notice(**notice) for notice in stored["warnings"])
    if stored.get("noise"):
        values["noise"] = learnt_noise_from_json(stored["noise"])
    for name, record in _RECORDS_OF_LISTS.items():
        if stored.get(name):
            values[name] = record(**stored[name])
    values["norm"] = float(stored["norm"])  # JSON holds the max norm as the text "inf".
    return Estimate(**values)


def _with_arrays(stored: JsonObject) -> JsonObject:
    """Copy a JSON object, with its lists of numbers as arrays and its other lists as tuples."""
    values = stored.copy()
    for name, value in stored.items():
        if not isinstance(value, list):
            continue
        if name in _TUPLE_FIELDS:
            values[name] = tuple(value)
        else:
            values[name] = np.array(value, dtype=float)
    return values
