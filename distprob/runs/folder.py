"""A run's folder: one writer at a time, atomic writes, and nothing overwritten unasked."""

import json
import os
import platform
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock, Timeout

from distprob import __version__
from distprob.errors import InputError, listing
from distprob.result import plain_values

FORMAT = 1
MANIFEST = "run.json"
PARTS = "parts"
KINDS = ("estimate", "curve", "sweep", "study")
PROBLEM_TABLES = ("equations", "operator", "constraints", "noise_matrix")
_LOCK = ".lock"
_PACKAGES = ("numpy", "scipy", "numba", "highspy", "polars", "cvxpy", "ray")


class Folder:
    """Holds the lock from `open_folder` until the run ends."""

    def __init__(self, path: Path, kind: str, overwrite: bool) -> None:
        self.path, self.kind = path, kind
        self.header: dict[str, Any] = {}
        self._stale: list[str] = []
        own = [MANIFEST, PARTS, *(f"{name}.parquet" for name in (kind, *PROBLEM_TABLES))]
        self.earlier = None
        if (path / MANIFEST).exists():
            try:
                self.earlier = read_manifest(path)
            except InputError:
                if not overwrite:
                    raise
        elif not overwrite and (taken := [name for name in own if (path / name).exists()]):
            raise self._refusal(f"already holds {listing(taken)}")
        if overwrite and self.earlier is not None:
            self._stale, self.earlier = self.earlier["tables"], None
        if self.earlier is not None and (kind != self.earlier["kind"] or kind in KINDS[:2]):
            raise self._refusal(f"already holds a saved {self.earlier['kind']}")

    def begin(self, settings: Mapping[str, Any], seed: Any, digest: str) -> None:
        """Record what this run is, and refuse to mix it with a different one."""
        header = {"settings": settings, "seed": seed, "input_digest": digest}
        self.header = json.loads(json.dumps(plain_values(header), default=str))
        if self.earlier is None:
            return
        old, new = (h["settings"] | {"seed": h["seed"]} for h in (self.earlier, self.header))
        changed = sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))
        if changed or digest != self.earlier["input_digest"]:
            what = f"other settings ({listing(changed)})" if changed else "other data"
            raise self._refusal(f"holds a {self.kind} made with {what}")

    @property
    def finished(self) -> bool:
        """Whether the folder already holds all of this run."""
        return self.earlier is not None and self.earlier["complete"]

    def rows_so_far(self) -> pl.DataFrame | None:
        """The rows that an earlier run of the same sweep or study left."""
        return None if self.earlier is None else read_rows(self.path, self.earlier)

    def add_part(self, rows: pl.DataFrame) -> None:
        """Save finished rows, named by the first one's number."""
        if self.earlier is None:
            # Until there is something new to save, whatever is being replaced stays whole.
            shutil.rmtree(self.path / PARTS, ignore_errors=True)
            self.commit({}, None, complete=False)
        with _writing(self.path):
            (self.path / PARTS).mkdir(exist_ok=True)
        write_together({self.path / PARTS / f"{rows.item(0, 0):09d}.parquet": rows})

    def commit(
        self,
        tables: Mapping[str, pl.DataFrame],
        result: Any,
        *,
        complete: bool = True,
        **extra: Any,
    ) -> None:
        """Write the tables, and then the manifest that names them."""
        manifest = {
            "format": FORMAT,
            "kind": self.kind,
            "complete": complete,
            **self.header,
            "versions": _versions(),
            "tables": list(tables),
            **plain_values({"result": result, **extra}),
        }
        files: dict[Path, Any] = {self.path / f"{n}.parquet": t for n, t in tables.items()}
        files[self.path / MANIFEST] = json.dumps(manifest, indent=1, allow_nan=False) + "\n"
        write_together(files)
        for name in set(self._stale) - set(tables):
            (self.path / f"{name}.parquet").unlink(missing_ok=True)
        if complete and (self.earlier is not None or self._stale):
            shutil.rmtree(self.path / PARTS, ignore_errors=True)
        self.earlier, self._stale = manifest, []

    def _refusal(self, what: str) -> InputError:
        return InputError(f"{self.path} {what}. Choose another folder, or pass --overwrite.")


@contextmanager
def open_folder(out: Any, kind: str, overwrite: bool) -> Iterator[Folder | None]:
    """The locked folder, or None if nothing is to be saved."""
    if out is None:
        yield None
        return
    path = Path(out).expanduser()
    with _writing(path):
        path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path / _LOCK)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"Another run is writing to {path}. Wait for it, or choose another folder."
            ) from None
    try:
        yield Folder(path, kind, overwrite)
    finally:
        lock.release()


def write_together(files: Mapping[Path, pl.DataFrame | str | bytes]) -> None:
    """Write every file aside first, and only then put each in place, in order."""
    staged = {path: path.with_name(f".{path.name}.tmp") for path in files}
    try:
        for path, content in files.items():
            with _writing(path), staged[path].open("wb") as file:
                if isinstance(content, pl.DataFrame):
                    content.write_parquet(file)
                else:
                    file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path in files:
            with _writing(path):
                os.replace(staged[path], path)
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                temporary.unlink(missing_ok=True)


def read_manifest(path: Path) -> dict[str, Any]:
    """The checked contents of a folder's run.json."""
    try:
        manifest = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
        if manifest["format"] > FORMAT:
            raise InputError(
                f"{path} was saved in format {manifest['format']} by a newer distprob. Upgrade it."
            )
        known = {*KINDS, *PROBLEM_TABLES}
        missing = {"settings", "seed", "input_digest", "versions", "complete", "result"} - set(
            manifest
        )
        if missing or manifest["kind"] not in KINDS or not known.issuperset(manifest["tables"]):
            raise ValueError("its contents are not those of a run")
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not a saved run: its {MANIFEST} cannot be read ({error}). "
            "Give the folder that --out wrote."
        ) from None
    return manifest


def read_parquet(path: Path) -> pl.DataFrame:
    try:
        with path.open("rb") as file:  # Polars would take brackets in a path for a pattern
            return pl.read_parquet(file)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Restore it, or run again with --overwrite."
        ) from None


def read_rows(path: Path, manifest: Mapping[str, Any]) -> pl.DataFrame | None:
    """A run's main table, or as much of it as has been saved."""
    if manifest["complete"]:
        return read_parquet(path / f"{manifest['kind']}.parquet")
    parts = [read_parquet(part) for part in sorted((path / PARTS).glob("*.parquet"))]
    return pl.concat(parts).sort(pl.first()) if parts else None


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pl.exceptions.ComputeError) as error:
        raise InputError(
            f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. Earlier results are "
            "intact. Check the path and the free space."
        ) from None


def _versions() -> dict[str, str]:
    versions = {"distprob": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
