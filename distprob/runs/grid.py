"""A sweep's grid: which settings are axes, what its points are, and the problem at each."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from distprob.building.build import build_problem
from distprob.errors import InputError, JsonObject, listing
from distprob.files.reader import STDIN, Contents, is_path, read_bytes
from distprob.methods.catalogue import METHODS
from distprob.noise.choice import law_from
from distprob.problem import Problem, with_noise
from distprob.runs.settings import (
    FILE_KEYS,
    MODEL_AXES,
    MODEL_KEYS,
    NOISE_AXES,
    RUN_KEYS,
    check_keys,
)
from distprob.search.job import Options
from distprob.solving.options import checked_options
from distprob.support import defaults, sizes

# These are axes even if they are left out, so that every result has their columns.
_ALWAYS_AXES = {"epsilon": defaults.EPSILON, "method": defaults.METHOD, "norm": defaults.NORM}
_TAKE_CONFIDENCE = [name for name, method in METHODS.items() if method.takes_confidence]


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values, numbered with the last axis changing fastest.

    The axes that shape the problem come first, so points that share a posterior are adjacent.

    Attributes:
        axes: The values of each setting that can vary, even if it has only one.
        fixed: The other settings.
    """

    axes: dict[str, list[Any]]
    fixed: JsonObject

    @classmethod
    def of(cls, data: object, settings: JsonObject) -> "Grid":
        """Refuses a misspelt key or a bad option before any point is run."""
        check_keys(settings, (*MODEL_KEYS, *RUN_KEYS))
        given: JsonObject = {**_ALWAYS_AXES, "data": data}
        given |= {key: value for key, value in settings.items() if value is not None}
        axes = {key: _axis(key, given[key]) for key in (*MODEL_AXES, *RUN_KEYS) if key in given}
        grid = cls(axes, {key: value for key, value in given.items() if key not in axes})
        sizes.check("Points", grid.size, sizes.SWEEP_POINTS, "Split the sweep.")
        _check_model_settings(axes["data"], given)
        _check_run_settings(axes)
        return grid

    @classmethod
    def of_one(cls, data: object, settings: JsonObject) -> "Grid":
        """A grid of one point, for settings in which a list is a value and not an axis."""
        given = {key: value for key, value in settings.items() if value is not None}
        single = {key: [value] for key, value in given.items() if key in (*MODEL_AXES, *RUN_KEYS)}
        return cls.of(None, given | single).with_data(data)

    def with_data(self, data: object) -> "Grid":
        """The grid with this as the one value of `data`."""
        return Grid(self.axes | {"data": [data]}, self.fixed)

    @property
    def size(self) -> int:
        return math.prod(len(values) for values in self.axes.values())

    @property
    def points_per_problem(self) -> int:
        """How many successive points differ only in the options of the run."""
        return math.prod(len(values) for key, values in self.axes.items() if key in RUN_KEYS)

    @property
    def first_points(self) -> range:
        """The first point of each problem."""
        return range(0, self.size, self.points_per_problem)

    def indices(self, point: int) -> dict[str, int]:
        """The point's place along each axis."""
        places = np.unravel_index(point, [len(values) for values in self.axes.values()])
        return {key: int(place) for key, place in zip(self.axes, places, strict=True)}

    def options(self, point: int, problem: Problem, workers: int | None) -> Options:
        settings = self._settings_at(point, RUN_KEYS)
        if settings["method"] not in _TAKE_CONFIDENCE:
            settings.pop("confidence", None)
        return checked_options(problem, **settings, workers=workers)

    def problem(self, point: int) -> Problem:
        settings = self.model_settings(point)
        data = self._settings_at(point, ("data",))["data"]
        if not isinstance(data, Problem):
            return build_problem(data, **settings)
        if settings:
            return with_noise(data, law_from(settings, data.noise))
        return data

    def model_settings(self, point: int) -> JsonObject:
        """The keywords of `build_problem`."""
        settings = self._settings_at(point, MODEL_AXES)
        del settings["data"]
        return settings | self.fixed

    def with_files_read(self) -> "Grid":
        """The grid with each file's bytes in place of its path: workers cannot see the files."""
        fixed = dict(self.fixed)
        for key in FILE_KEYS:
            if is_path(fixed.get(key)):
                fixed[key] = _read(fixed[key])
        return Grid(self.axes | {"data": [_read(source) for source in self.axes["data"]]}, fixed)

    def _settings_at(self, point: int, keys: tuple[str, ...]) -> JsonObject:
        indices = self.indices(point)
        return {key: self.axes[key][index] for key, index in indices.items() if key in keys}


def as_list(value: object) -> list[Any]:
    """A list or a tuple as a list, and anything else as its one item."""
    if isinstance(value, list | tuple):
        return list(value)
    return [value]


def _axis(key: str, given: object) -> list[Any]:
    """The values of one axis."""
    if isinstance(given, range):
        given = list(given)
    elif isinstance(given, np.ndarray) and key != "data":  # as data, an array is one table
        given = given.tolist()
    elif isinstance(given, pl.Series) and key != "data":
        given = given.to_list()
    values = as_list(given)
    if not values:
        raise InputError(f"{key} has no values. Give at least one.")
    if key == "data":
        records = [record for source in values for record in as_list(source)]
        if any(isinstance(record, str) and record == STDIN for record in records):
            raise InputError(
                "A sweep reads its data many times, so it needs a file, not standard input."
            )
    if key in ("bound", "sigma"):  # for a law, None is an unknown size
        return ["unknown" if value is None else value for value in values]
    return values


def _check_model_settings(sources: list[object], given: JsonObject) -> None:
    is_problem = [isinstance(source, Problem) for source in sources]
    shaping = [key for key in given if key in MODEL_KEYS and key not in NOISE_AXES]
    if any(is_problem) and shaping:
        raise InputError(f"A Problem already fixes {listing(shaping)}. Sweep a file or a frame.")
    if not all(is_problem) and "target" not in given and "model" not in given:
        raise InputError("A sweep over files or frames needs target, which holds y, or a model.")


def _check_run_settings(axes: dict[str, list[Any]]) -> None:
    """Each value is checked alone, beside a method that takes every option."""
    if "confidence" in axes and not any(name in _TAKE_CONFIDENCE for name in axes["method"]):
        checked_options(confidence=axes["confidence"][0])  # which raises the usual error
    for key in RUN_KEYS:
        for value in axes.get(key, ()):
            checked_options(**{"method": _TAKE_CONFIDENCE[0], key: value})


def _read(source: object) -> Any:
    if isinstance(source, list | tuple):
        return [_read(record) for record in source]
    if is_path(source):
        return Contents(str(source), read_bytes(source))
    return source
