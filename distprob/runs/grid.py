"""A sweep's settings: which are axes, what its points are, and the problem at each."""

import difflib
import hashlib
import inspect
import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from distprob.building.build import build_problem
from distprob.errors import InputError, JsonObject, listing
from distprob.files.reader import STDIN, Contents, is_path, load_table, read_bytes
from distprob.files.table import ReadOptions
from distprob.methods.catalogue import METHODS
from distprob.noise.choice import law_from
from distprob.problem import Problem, with_noise
from distprob.results.plain import plain_values
from distprob.runs.stored_problem import problem_digest
from distprob.search.job import Options
from distprob.solving.options import checked_options
from distprob.support import defaults, sizes

MODEL_KEYS = tuple(inspect.signature(build_problem).parameters)
RUN_KEYS = tuple(
    field.name for field in fields(Options) if field.name not in ("workers", "address")
)
FILE_KEYS = (
    "data",
    "weight",
    "covariance",
    "operator",
    "predict",
    "simulate",
    "invert",
    "validate",
)
_NOISE_KEYS = ("bound", "sigma", "noise_norm", "outliers", "step")
_MODEL_AXES = (
    "data",
    "intercept",
    "degree",
    "na",
    "nb",
    "nk",
    "output_error",
    "response",
    "horizon",
    "readings",
    *_NOISE_KEYS,
)
_ALWAYS = {"epsilon": defaults.EPSILON, "method": defaults.METHOD, "norm": defaults.NORM}
_GUARANTEEING = [name for name, method in METHODS.items() if method.guarantees]


@dataclass(frozen=True)
class Grid:
    """The axes that shape the consistency set come first, so points that share one are adjacent."""

    axes: dict[str, list[Any]]
    fixed: JsonObject

    @classmethod
    def of(cls, data: object, settings: JsonObject) -> "Grid":
        """Refuses a misspelt key or a bad option before any point is run."""
        check_keys(settings, (*MODEL_KEYS[1:], *RUN_KEYS))
        given = _ALWAYS | {"data": data} | {k: v for k, v in settings.items() if v is not None}
        axes = {key: _values(key, given[key]) for key in (*_MODEL_AXES, *RUN_KEYS) if key in given}
        grid = cls(axes, {key: value for key, value in given.items() if key not in axes})
        sizes.check("Points", grid.size, sizes.SWEEP_POINTS, "Split the sweep.")
        problems = [isinstance(source, Problem) for source in axes["data"]]
        shaping = [key for key in given if key in MODEL_KEYS[1:] and key not in _NOISE_KEYS]
        if any(problems) and shaping:
            raise InputError(
                f"A Problem already fixes {listing(shaping)}. Sweep a file or a frame."
            )
        if not all(problems) and "target" not in given:
            raise InputError("A sweep over files or frames needs target, the column that holds y.")
        if "confidence" in axes and not any(name in _GUARANTEEING for name in axes["method"]):
            checked_options(confidence=axes["confidence"][0])
        for key in RUN_KEYS:
            for value in axes.get(key, ()):
                checked_options(**{"method": _GUARANTEEING[0], key: value})
        return grid

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @property
    def points_per_set(self) -> int:
        return math.prod(len(values) for key, values in self.axes.items() if key in RUN_KEYS)

    def with_files_read(self) -> "Grid":
        """The grid with each file's bytes in place of its path: workers cannot see the files."""

        def read(source: object) -> Any:
            if isinstance(source, list):
                return [read(record) for record in source]
            return Contents(str(source), read_bytes(source)) if is_path(source) else source

        data = [read(list(s) if isinstance(s, tuple) else s) for s in self.axes["data"]]
        fixed = {
            key: read(v) if key in FILE_KEYS and is_path(v) else v for key, v in self.fixed.items()
        }
        return Grid(self.axes | {"data": data}, fixed)

    def indices(self, point: int) -> dict[str, int]:
        where = np.unravel_index(point, [len(values) for values in self.axes.values()])
        return dict(zip(self.axes, map(int, where), strict=True))

    def options(self, point: int, problem: Problem, workers: int | None) -> Options:
        given = {k: self.axes[k][i] for k, i in self.indices(point).items() if k in RUN_KEYS}
        if given["method"] not in _GUARANTEEING:
            given.pop("confidence", None)
        return checked_options(problem, **given, workers=workers)

    def problem(self, point: int) -> Problem:
        given = {k: self.axes[k][i] for k, i in self.indices(point).items() if k in _MODEL_AXES}
        data = given.pop("data")
        if not isinstance(data, Problem):
            return build_problem(data, **given, **self.fixed)
        return with_noise(data, law_from(given, data.noise)) if given else data

    def labels(self) -> dict[str, pl.Series]:
        """Each axis's values as they appear in the result."""
        labels = {key: _labels(key, values) for key, values in self.axes.items() if key != "data"}
        sources = self.axes["data"]
        if len(sources) == 1 and not all(map(is_path, _records(sources[0]))):
            return labels
        names = [
            " + ".join(
                str(record) if is_path(record) else f"data {index + 1}"
                for record in _records(source)
            )
            for index, source in enumerate(sources)
        ]
        return {"data": pl.Series(names), **labels}

    def description(self) -> JsonObject:
        """The settings, for run.json. Arrays and frames are covered by the digest instead."""
        fixed = {
            key: value if _is_plain(value) else "given in Python"
            for key, value in self.fixed.items()
        }
        return fixed | {
            key: series.to_list() for key, series in self.labels().items() if key != "seed"
        }

    def digest(self) -> str:
        """SHA-256 of the files' bytes, and of whatever else holds data."""
        digest = hashlib.sha256()
        records = itertools.chain.from_iterable(map(_records, self.axes["data"]))
        others = [
            v
            for k, v in sorted(self.fixed.items())
            if k != "basis" and (k in FILE_KEYS or not _is_plain(v))
        ]
        for source in (*records, *others):
            digest.update(hashlib.sha256(_content(source)).digest())
        # Functions cannot be compared, so the equations they make stand for them.
        for point in range(0, self.size, self.points_per_set) if "basis" in self.fixed else ():
            with suppress(InputError):
                digest.update(problem_digest(self.problem(point)).encode())
        return digest.hexdigest()


def check_keys(settings: JsonObject, known: tuple[str, ...]) -> None:
    """Refuse a key that means nothing, and suggest the one that may be meant."""
    for key in settings:
        if key not in known:
            close = difflib.get_close_matches(key, known, 1)
            hint = (
                f"Did you mean {close[0]!r}?" if close else f"The keys are: {listing(known, 99)}."
            )
            raise InputError(f"A sweep has no setting {key!r}. {hint}")


def _values(key: str, given: object) -> list[Any]:
    vectors = (np.ndarray, pl.Series) if key != "data" else ()
    if isinstance(given, vectors):
        given = given.tolist() if isinstance(given, np.ndarray) else list(given)
    values = list(given) if isinstance(given, list | tuple | range) else [given]
    if not values:
        raise InputError(f"{key} has no values. Give at least one.")
    if key == "data" and any(
        isinstance(r, str) and r == STDIN for v in values for r in _records(v)
    ):
        raise InputError(
            "A sweep reads its data many times, so it needs a file, not standard input."
        )
    return ["unknown" if value is None and key in ("bound", "sigma") else value for value in values]


def _records(source: object) -> list[Any]:
    return list(source) if isinstance(source, list | tuple) else [source]


def _labels(key: str, values: list[Any]) -> pl.Series:
    if key in ("norm", "noise_norm"):
        values = [math.inf if value == "inf" else value for value in values]
    if all(isinstance(value, bool) for value in values):
        return pl.Series(values)
    if all(isinstance(value, Real) for value in values):
        counted = key in ("degree", "na", "nb", "nk", "horizon", "samples", "seed")
        if counted and all(float(value).is_integer() and abs(value) < 2**63 for value in values):
            return pl.Series([int(value) for value in values], dtype=pl.Int64)
        return pl.Series([float(value) for value in values])
    return pl.Series([",".join(map(str, _records(plain_values(v)))) for v in values])


def _is_plain(value: object) -> bool:
    if isinstance(value, Mapping | list | tuple):
        return all(map(_is_plain, value.values() if isinstance(value, Mapping) else value))
    return value is None or isinstance(value, Real) or is_path(value)


def _content(source: object) -> bytes:
    if is_path(source):
        return read_bytes(source)
    if isinstance(source, Problem):
        return problem_digest(source).encode()
    if isinstance(source, Mapping):
        return b"".join(str(key).encode() + _content(item) for key, item in source.items())
    if isinstance(source, tuple | list):
        return b"[" + b",".join(map(_content, source)) + b"]"
    if hasattr(source, "columns"):
        columns = load_table(source, ReadOptions()).columns
        return b"".join(column.name.encode() + column.values.tobytes() for column in columns)
    if hasattr(source, "__array__"):
        source = np.asarray(source).tolist()  # a series' own repr leaves values out
    return repr(source).encode()
