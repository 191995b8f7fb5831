"""A run's folder: one writer at a time, atomic writes, and nothing overwritten unasked."""

import hashlib
import io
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
from distprob.support import progress

FORMAT = 1  # of the folder's layout; a later one is refused
MANIFEST = "run.json"
PARTS = "parts"
REPORT = "report.html"
UNFINISHED = "<b>Warning (unfinished).</b>"  # marks the report of a run that can still grow
_SINGLE = ("estimate", "curve")  # saved at once, so never resumed
KINDS = (*_SINGLE, "sweep", "study")
PROBLEM_TABLES = ("equations", "operator", "constraints", "noise_matrix", "held_out")
_ASIDE = ".*.parquet.aside"
_LOCK = ".lock"
_REQUIRED = {"settings", "seed", "input_digest", "versions", "complete", "result", "parts"}
_MARK_DIGITS = 8  # hexadecimal: tells apart the few runs that ever share a folder
_DIGEST_DIGITS = 12  # likewise for the versions of a table; the manifest has the whole digest
_ROW_DIGITS = 9  # in a part's name: more than any row number needs
_PACKAGES = ("numpy", "scipy", "numba", "highspy", "polars", "cvxpy", "ray")


class Folder:
    """Holds the lock from `open_folder` until the run ends."""

    def __init__(self, path: Path, kind: str, overwrite: bool) -> None:
        self.path, self.kind = path, kind
        self.header: JsonObject = {}
        self._replaced: JsonObject | None = None
        own = [MANIFEST, *(f"{name}.parquet" for name in (kind, *PROBLEM_TABLES))]
        self.earlier = None
        if (path / MANIFEST).exists():
            try:
                self.earlier = read_manifest(path)
            except InputError:
                if not overwrite:
                    raise
        elif not overwrite and (taken := [name for name in own if (path / name).exists()]):
            raise self._refusal(f"already holds {listing(taken)}")
        if overwrite:
            self._replaced, self.earlier = self.earlier, None
        # Parts carry their run's mark, so those of a run being replaced are never mixed in.
        self._mark = self.earlier["parts"] if self.earlier else secrets.token_hex(_MARK_DIGITS // 2)
        if self.earlier is not None and (kind != self.earlier["kind"] or kind in _SINGLE):
            raise self._refusal(f"already holds a saved {self.earlier['kind']}")

    def begin(self, settings: Mapping[str, object], seed: object, digest: str) -> None:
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
        with writing(self.path):
            (self.path / PARTS).mkdir(exist_ok=True)
        name = f"{self._mark}-{rows.item(0, 0):0{_ROW_DIGITS}d}.parquet"
        write_file(self.path / PARTS / name, rows, self.path)
        self._drop_stale_report()
        if self.earlier is None:  # only now is there something to replace an earlier run with
            self.commit({}, None, complete=False)

    def commit(
        self,
        tables: Mapping[str, pl.DataFrame],
        result: object,
        *,
        complete: bool = True,
        **extra: object,
    ) -> None:
        """Save all or nothing. Replacing the manifest is the one step that decides.

        Tables are written aside first, under their digests, where `saved_table` also finds them.
        """
        digests: dict[str, str] = {}
        older = set(self.path.glob(_ASIDE))  # the run being replaced may still depend on these
        try:
            for name, table in tables.items():
                raw = parquet_bytes(table, self.path)
                digests[name] = hashlib.sha256(raw).hexdigest()
                write_file(_aside(self.path, name, digests[name]), raw, self.path)
            manifest = {
                "format": FORMAT,
                "kind": self.kind,
                "complete": complete,
                **self.header,
                "versions": _versions(),
                "begun_with": (self.earlier or {}).get("begun_with", __version__),
                "tables": digests,
                "parts": self._mark,
                **plain_values({"result": result, **extra}),
            }
            text = json.dumps(manifest, indent=1, allow_nan=False) + "\n"
            write_file(self.path / MANIFEST, text, self.path)
        except InputError:
            _remove(set(self.path.glob(_ASIDE)) - older)
            raise
        self.earlier = manifest
        with suppress(OSError):  # the run is saved; this only tidies up
            for name, digest in digests.items():
                os.replace(_aside(self.path, name, digest), self.path / f"{name}.parquet")
            self._tidy(complete, set(digests))

    def finish(self, rows: pl.DataFrame, summary: object, result: object) -> None:
        """Save all of a sweep or a study. If that fails, the error carries the result."""
        if not self.finished:
            try:
                self.commit({self.kind: rows}, summary)
            except InputError as error:
                raise NotSavedError(str(error), result) from None
            self._drop_stale_report()

    def _drop_stale_report(self) -> None:
        with suppress(OSError):
            if UNFINISHED.encode() in (self.path / REPORT).read_bytes():
                (self.path / REPORT).unlink()
                progress.announce(
                    f"{self.path / REPORT} showed fewer rows, and is removed. "
                    "distprob report makes it anew."
                )

    def _tidy(self, complete: bool, tables: set[str]) -> None:
        """Remove what distprob itself wrote and no longer needs."""
        if self._replaced is not None:
            _remove(
                self.path / f"{name}.parquet" for name in set(self._replaced["tables"]) - tables
            )
            _remove([self.path / REPORT])
            self._replaced = None
        temporary = (f"{_ASIDE}.*.tmp", f".{MANIFEST}.*.tmp", f"{PARTS}/.*.parquet.*.tmp")
        for leftover in (_ASIDE, *temporary):
            _remove(self.path.glob(leftover))
        parts = (self.path / PARTS).glob(
            f"{'[0-9a-f]' * _MARK_DIGITS}-{'[0-9]' * _ROW_DIGITS}.parquet"
        )
        _remove([part for part in parts if complete or not part.name.startswith(self._mark)])
        if complete:
            (self.path / PARTS).rmdir()  # fails, as it should, on anyone else's files

    def _refusal(self, what: str) -> InputError:
        return InputError(f"{self.path} {what}. Choose another folder, or pass --overwrite.")


@contextmanager
def open_folder(
    out: str | os.PathLike[str] | None, kind: str, overwrite: bool
) -> Iterator[Folder | None]:
    """The locked folder, or None if nothing is to be saved."""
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
            check_writable(path, path)
        yield folder
    finally:
        lock.release()


def read_manifest(path: Path) -> JsonObject:
    """The checked contents of a folder's run.json."""
    try:
        manifest = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
        if manifest["format"] > FORMAT:
            raise InputError(
                f"{path} was saved in format {manifest['format']} by a newer distprob. Upgrade it."
            )
        known = {*KINDS, *PROBLEM_TABLES}
        missing = _REQUIRED - set(manifest)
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


def saved_table(path: Path, manifest: JsonObject, name: str) -> pl.DataFrame:
    """The table that the manifest vouches for."""
    digest = manifest["tables"].get(name)
    for file in (path / f"{name}.parquet", _aside(path, name, str(digest))):
        with suppress(OSError):
            if hashlib.sha256(raw := file.read_bytes()).hexdigest() == digest:
                return pl.read_parquet(io.BytesIO(raw))
    raise _damaged(path / f"{name}.parquet")


def read_rows(path: Path, manifest: JsonObject) -> pl.DataFrame | None:
    """A run's main table, or as much of it as has been saved."""
    if manifest["complete"]:
        return saved_table(path, manifest, manifest["kind"])
    parts = []
    for part in (path / PARTS).glob(f"{manifest['parts']}-*.parquet"):
        try:
            parts.append(pl.read_parquet(io.BytesIO(part.read_bytes())))
        except (OSError, pl.exceptions.PolarsError):
            raise _damaged(part) from None
    return pl.concat(parts).sort(pl.first()) if parts else None


def _aside(path: Path, name: str, digest: str) -> Path:
    return path / f".{name}.{digest[:_DIGEST_DIGITS]}.parquet.aside"


def _damaged(file: Path) -> InputError:
    return InputError(
        f"{file} is missing or was changed. Restore it, or run again with --overwrite."
    )


def _remove(files: Iterable[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()


def _versions() -> dict[str, str]:
    versions = {"distprob": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
