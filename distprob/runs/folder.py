"""Write a run's folder: one writer at a time, all or nothing, and nothing overwritten unasked."""

import hashlib
import json
import os
import platform
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path

import polars as pl

from distprob._version import __version__
from distprob.errors import InputError, JsonObject, NotSavedError, listing
from distprob.results.plain import plain_values
from distprob.runs.atomic import check_writable, parquet_bytes, write_file, writing
from distprob.runs.manifest import (
    FORMAT,
    GROUPS,
    MANIFEST,
    PARTS,
    PROBLEM_TABLES,
    SINGLE_ANSWERS,
    SPREADSHEET,
    STAGED_TABLES,
    read_manifest,
    read_rows,
    staged_path,
    table_path,
)
from distprob.support import progress

REPORT = "report.html"  # the file that `distprob report` writes into the folder
UNFINISHED = "<b>Warning (unfinished).</b>"  # marks the report of a run that can still grow
_LOCK = ".lock"  # the file whose lock keeps out a second writer
_RUN_ID_DIGITS = 8  # hexadecimal; enough to tell apart the few runs that ever share a folder
_ROW_DIGITS = 9  # the digits of a row's number in a part's name, which is more than any needs
# The packages whose versions a manifest records, since they can change a result.
_PACKAGES = ("numpy", "scipy", "numba", "highspy", "polars", "cvxpy", "ray")
# Patterns for the staged tables and temporary files that a crash can leave behind.
_LEFTOVERS = (
    STAGED_TABLES,
    f"{STAGED_TABLES}.*.tmp",
    f".{MANIFEST}.*.tmp",
    f"{PARTS}/.*.parquet.*.tmp",
)


class Folder:
    """The folder that a run is being saved to. `open_folder` makes one, and holds its lock.

    Call `begin` first. Then call `commit` for a single answer, or for a sweep or a study call
    `add_part` as rows are finished and `finish` at the end.

    Attributes:
        path: Where the folder is.
        kind: "estimate", "curve", "sweep", "study" or "groups".
        header: The settings, seed and input digest that `begin` recorded.
        earlier: The manifest of what is already saved of this run, by this process or by one that
            is being resumed. None if nothing is.
    """

    def __init__(self, path: Path, kind: str, overwrite: bool) -> None:
        self.path = path
        self.kind = kind
        self.header: JsonObject = {}
        self.earlier: JsonObject | None = None
        self._replaced: JsonObject | None = None  # The manifest of a run that is overwritten.
        if overwrite:
            with suppress(InputError):  # There may be no manifest, or a damaged one.
                self._replaced = read_manifest(path)
        else:
            self.earlier = self._manifest_to_resume()

        # The names of parts start with this, so those of a run being replaced are never mixed in.
        if self.earlier is None:
            self._run_id = secrets.token_hex(_RUN_ID_DIGITS // 2)
        else:
            self._run_id = self.earlier["parts"]

    def begin(self, settings: Mapping[str, object], seed: object, digest: str) -> None:
        """Record what this run is, and refuse to resume one with other settings or data.

        `digest` identifies the run's input data.
        """
        header = {"settings": settings, "seed": seed, "input_digest": digest}
        # A trip through JSON makes the header comparable with one that was read from a manifest.
        self.header = json.loads(json.dumps(plain_values(header), default=str))
        if self.earlier is None:
            return

        changed = _changed_settings(self.earlier, self.header)
        if changed:
            raise self._refusal(
                f"holds a {self.kind} made with other settings ({listing(changed)})"
            )
        if digest != self.earlier["input_digest"]:
            raise self._refusal(f"holds a {self.kind} made with other data")

    @property
    def finished(self) -> bool:
        """Whether the folder already holds all of this run."""
        return self.earlier is not None and self.earlier["complete"]

    def rows_so_far(self) -> pl.DataFrame | None:
        """Return the rows that are already saved of this sweep or study, or None."""
        if self.earlier is None:
            return None
        return read_rows(self.path, self.earlier)

    def add_part(self, rows: pl.DataFrame) -> None:
        """Save finished rows in a file of their own. Their first column is the row's number."""
        with writing(self.path):
            (self.path / PARTS).mkdir(exist_ok=True)
        first_number = rows.item(0, 0)
        name = f"{self._run_id}-{first_number:0{_ROW_DIGITS}d}.parquet"
        write_file(self.path / PARTS / name, rows, named=self.path)
        self._drop_stale_report()
        # The first manifest waits for the first part, so that a run that is being overwritten
        # stays whole until there is something to replace it with.
        if self.earlier is None:
            self.commit(tables={}, result=None, complete=False)

    def commit(
        self,
        tables: Mapping[str, pl.DataFrame],
        result: object,
        *,
        complete: bool = True,
        **extra: object,
    ) -> None:
        """Save tables, and a manifest with `result` and the `extra` entries, all or nothing.

        The tables are first staged under their digests, where `saved_table` also finds them.
        Replacing the manifest is then the one step that switches from the old run to the new.
        """
        # The run that is being replaced may still depend on these.
        staged_before = set(self.path.glob(STAGED_TABLES))
        try:
            digests = {name: self._stage(name, table) for name, table in tables.items()}
            manifest = self._new_manifest(digests, complete, {"result": result, **extra})
            text = json.dumps(manifest, indent=1, allow_nan=False) + "\n"
            write_file(self.path / MANIFEST, text, named=self.path)
        except InputError:
            _remove(set(self.path.glob(STAGED_TABLES)) - staged_before)
            raise
        self.earlier = manifest

        with suppress(OSError):  # The run is saved by now. What follows only tidies up.
            for name, digest in digests.items():
                os.replace(staged_path(self.path, name, digest), table_path(self.path, name))
            self._remove_replaced_run(kept_tables=set(digests))
            for pattern in _LEFTOVERS:
                _remove(self.path.glob(pattern))
            self._remove_spent_parts(complete)

    def finish(self, rows: pl.DataFrame, summary: object, result: object) -> None:
        """Save all rows of a sweep or a study, with `summary` as the manifest's result.

        If that fails, the NotSavedError carries `result`, so that the work is not lost.
        """
        if self.finished:
            return
        try:
            self.commit({self.kind: rows}, summary)
        except InputError as error:
            raise NotSavedError(str(error), result) from None
        self._drop_stale_report()

    def _manifest_to_resume(self) -> JsonObject | None:
        """Return the manifest of a run that this one may continue, or None if there is no run.

        A folder with anything else that this run would overwrite is refused.
        """
        if not (self.path / MANIFEST).exists():
            tables = [table_path(self.path, name) for name in (self.kind, *PROBLEM_TABLES)]
            if self.kind == GROUPS:
                tables.append(self.path / SPREADSHEET)
            in_the_way = [table.name for table in tables if table.exists()]
            if in_the_way:
                raise self._refusal(f"already holds {listing(in_the_way)}")
            return None

        manifest = read_manifest(self.path)
        if manifest["kind"] != self.kind or self.kind in SINGLE_ANSWERS:
            raise self._refusal(f"already holds a saved {manifest['kind']}")
        return manifest

    def _stage(self, name: str, table: pl.DataFrame) -> str:
        """Write a table to its staged path, and return its digest."""
        content = parquet_bytes(table, self.path)
        digest = hashlib.sha256(content).hexdigest()
        write_file(staged_path(self.path, name, digest), content, named=self.path)
        return digest

    def _new_manifest(
        self, digests: dict[str, str], complete: bool, entries: JsonObject
    ) -> JsonObject:
        earlier = self.earlier or {}
        return {
            "format": FORMAT,
            "kind": self.kind,
            "complete": complete,
            **self.header,
            "versions": _versions(),
            "begun_with": earlier.get("begun_with", __version__),
            "tables": digests,
            "parts": self._run_id,
            **plain_values(entries),
        }

    def _drop_stale_report(self) -> None:
        """Remove a report of the unfinished run, since there are more rows than it shows."""
        report = self.path / REPORT
        with suppress(OSError):
            if UNFINISHED.encode() in report.read_bytes():
                report.unlink()
                progress.announce(
                    f"{report} showed fewer rows, and is removed. distprob report makes it anew."
                )

    def _remove_replaced_run(self, kept_tables: set[str]) -> None:
        """Remove an overwritten run's report, and those of its tables that this run lacks."""
        if self._replaced is None:
            return
        unused_tables = set(self._replaced["tables"]) - kept_tables
        _remove(table_path(self.path, name) for name in unused_tables)
        _remove([self.path / REPORT])
        if self._replaced["kind"] == GROUPS:
            _remove([self.path / SPREADSHEET])
        self._replaced = None

    def _remove_spent_parts(self, complete: bool) -> None:
        """Remove the parts of other runs, and this run's too once it is complete.

        Only names of exactly the form that `add_part` gives are matched, to spare a user's files.
        """
        any_run_id = "[0-9a-f]" * _RUN_ID_DIGITS
        any_row_number = "[0-9]" * _ROW_DIGITS
        parts = list((self.path / PARTS).glob(f"{any_run_id}-{any_row_number}.parquet"))
        if complete:
            _remove(parts)
            (self.path / PARTS).rmdir()  # This fails, as it should, if a user's files are in it.
        else:
            _remove(part for part in parts if not part.name.startswith(self._run_id))

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.path} {reason}. Choose another folder, or pass --overwrite.")


@contextmanager
def open_folder(
    out: str | os.PathLike[str] | None, kind: str, overwrite: bool
) -> Iterator[Folder | None]:
    """Create and lock the folder `out` for a run of that kind. Yield None if `out` is None."""
    if out is None:
        yield None
        return
    from filelock import FileLock, Timeout

    path = Path(out).expanduser()
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path / _LOCK)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"Another run is writing to {path}. Wait for it, or choose another folder."
            ) from None
    try:
        folder = Folder(path, kind, overwrite)
        if not folder.finished:
            check_writable(path, named=path)
        yield folder
    finally:
        lock.release()


def remove_run(path: Path) -> None:
    """Remove a finished run's own files, and then its folder if that holds nothing else."""
    tables = [table_path(path, name) for name in read_manifest(path)["tables"]]
    _remove([path / MANIFEST, *tables, path / _LOCK])
    with suppress(OSError):
        path.rmdir()


def _changed_settings(old_header: JsonObject, new_header: JsonObject) -> list[str]:
    """Return the names of the settings that differ between two runs. The seed counts as one."""
    old = old_header["settings"] | {"seed": old_header["seed"]}
    new = new_header["settings"] | {"seed": new_header["seed"]}
    return sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))


def _remove(files: Iterable[Path]) -> None:
    """Remove those of the files that can be removed."""
    for file in files:
        with suppress(OSError):
            file.unlink()


def _versions() -> dict[str, str]:
    versions = {"distprob": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
