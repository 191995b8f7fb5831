"""Fit every group, here or on Ray, and save the answers as they come."""

import hashlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, overload

import numpy as np
import polars as pl

from distprob.errors import InputError, JsonObject, NotSavedError
from distprob.runs.atomic import check_new_file, write_file
from distprob.runs.folder import Folder, open_folder, remove_run
from distprob.runs.grid import Grid
from distprob.runs.grid_record import axis_labels, data_digest, saved_settings
from distprob.runs.groups.answers import ANSWER_SCHEMA, NUMBER, Fitter, Task, tidy
from distprob.runs.groups.splitting import Split
from distprob.runs.manifest import GROUPS, SPREADSHEET
from distprob.runs.resumable import Place, Row, fill, resumed_seed
from distprob.runs.spreadsheet import csv_text
from distprob.shards.tasks import run_all
from distprob.solving.options import checked_placement, checked_threads
from distprob.support.threads import working

_TABLE_SUFFIXES = (".csv", ".parquet")  # an `out` that ends so is a file, and not a folder
_TRIED = 24  # groups: if none of so many can be built, the fault is in the settings


def run_groups(grid: Grid, by: object, place: Place) -> pl.DataFrame:
    """Every group at every point of the grid, whose one value of `data` is split."""
    workers, address = checked_placement(place.workers, place.address)
    file = _table_file(place)
    with working(checked_threads(place.threads)):
        (data,) = grid.axes["data"]
        unvarying = {key: values[0] for key, values in grid.axes.items() if len(values) == 1}
        split = Split(data, by, grid.fixed | unvarying)
        with_files = grid.with_data(None).with_files_read()
        tasks = _Tasks(split, range(grid.size * len(split)))
        _check_some_group_builds(Fitter(with_files), tasks)

        with _folder(place, file) as folder:
            if "seed" not in grid.axes:
                seed = {"seed": [resumed_seed(None, folder)]}
                grid = Grid(grid.axes | seed, grid.fixed)
                with_files = Grid(with_files.axes | seed, with_files.fixed)
            if folder:
                _begin(folder, grid, by, split)
            frame = folder.rows_so_far() if folder and folder.finished else None
            if frame is None:
                frame = tidy(_fill(with_files, split, folder, workers, address))
            if folder:
                _save(frame, folder, file)
    if folder and file:
        remove_run(folder.path)
    return frame


class _Tasks(Sequence[Task]):
    """A group's tables are made only when it is handed out, so memory does not grow with them."""

    def __init__(self, split: Split, numbers: Sequence[int]) -> None:
        self._split = split
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Task: ...
    @overload
    def __getitem__(self, index: slice) -> "_Tasks": ...
    def __getitem__(self, index: int | slice) -> "Task | _Tasks":
        if isinstance(index, slice):
            return _Tasks(self._split, self._numbers[index])
        point, group = divmod(self._numbers[index], len(self._split))
        return Task(self._numbers[index], point, self._split.group(group))


def _check_some_group_builds(fitter: Fitter, tasks: _Tasks) -> None:
    """Raise the error of a mistake that spoils every group, such as a wrong column."""
    errors = []
    for number in np.unique(np.linspace(0, len(tasks) - 1, _TRIED).astype(int)).tolist():
        try:
            fitter.problem(tasks[number])
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def _fill(
    grid: Grid, split: Split, folder: Folder | None, workers: int | None, address: str | None
) -> pl.DataFrame:
    """A row for each task, which starts with its number, the axes that vary and the group."""
    axes = {key: labels for key, labels in axis_labels(grid).items() if len(labels) > 1}
    label = split.labels.name
    while label in {NUMBER, *ANSWER_SCHEMA, *axes}:
        label = f"by_{label}"

    def labelled_rows(todo: Sequence[int]) -> Generator[Row | None, None, None]:
        for row in run_all(Fitter(grid), _Tasks(split, todo), workers, address):
            if row is not None:
                point, group = divmod(row[NUMBER], len(split))
                indices = grid.indices(point) if axes else {}
                row |= {key: labels[indices[key]] for key, labels in axes.items()}
                row[label] = split.labels[group]
            yield row

    keys = {**axes, label: split.labels}
    schema = {NUMBER: pl.Int64, **{key: labels.dtype for key, labels in keys.items()}}
    count = grid.size * len(split)
    return fill("Fitting groups", count, schema | ANSWER_SCHEMA, labelled_rows, folder, "groups")


def _table_file(place: Place) -> Path | None:
    if place.out is None or Path(place.out).suffix.lower() not in _TABLE_SUFFIXES:
        return None
    file = Path(place.out).expanduser()
    check_new_file(file, place.overwrite)
    return file


@contextmanager
def _folder(place: Place, file: Path | None) -> Iterator[Folder | None]:
    """A run that writes one file keeps its rows in a folder beside it, until it has finished."""
    out = place.out if file is None else file.with_name(f"{file.name}.unfinished")
    with open_folder(out, GROUPS, place.overwrite) as folder:
        yield folder


def _begin(folder: Folder, grid: Grid, by: object, split: Split) -> None:
    settings: dict[str, Any] = {**saved_settings(grid), "by": by}
    seeds = axis_labels(grid)["seed"].to_list()
    digest = hashlib.sha256(split.fingerprint())
    without_functions = {key: value for key, value in grid.fixed.items() if key != "basis"}
    digest.update(data_digest(Grid(grid.axes, without_functions).with_data(None)).encode())
    folder.begin(settings, seeds if len(seeds) > 1 else seeds[0], digest.hexdigest())


def _save(frame: pl.DataFrame, folder: Folder, file: Path | None) -> None:
    """If that fails, the error carries the frame."""
    summary: JsonObject = {"rows": frame.height}
    is_new = not folder.finished
    folder.finish(frame, summary, frame)
    try:
        if file is not None:
            write_file(file, csv_text(frame) if file.suffix.lower() == ".csv" else frame)
        elif is_new or not (folder.path / SPREADSHEET).exists():
            write_file(folder.path / SPREADSHEET, csv_text(frame))
    except InputError as error:
        raise NotSavedError(str(error), frame) from None
