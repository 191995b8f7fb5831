"""The layout of a saved run's folder, and how to read it.

The manifest, run.json, says what the run is and gives the SHA-256 digest of each Parquet table.
An unfinished sweep or study has no main table yet. Its rows so far are in the folder `parts`, in
files whose names start with the manifest's entry "parts".
"""

import hashlib
import io
import json
from contextlib import suppress
from pathlib import Path

import polars as pl

from distprob.errors import InputError, JsonObject

FORMAT = 1  # the version of the folder's layout; a later one is refused
MANIFEST = "run.json"  # the name of the manifest's file
PARTS = "parts"  # the name of the folder with an unfinished run's rows
SINGLE_ANSWERS = ("estimate", "curve")  # the kinds of run that are saved at once, never resumed
GROUPS = "groups"  # the kind of run that has a fit for each group
SPREADSHEET = "groups.csv"  # a copy of such a run's table
KINDS = (*SINGLE_ANSWERS, "sweep", "study", GROUPS)  # each also names that run's main table
# The tables that can hold the problem of a single answer.
PROBLEM_TABLES = (
    *("equations", "operator", "constraints", "noise_matrix", "held_out"),
    *("model_rows", "column_errors"),
)
STAGED_TABLES = ".*.parquet.aside"  # a pattern that matches every `staged_path`

# A manifest without one of these keys is refused.
_REQUIRED_KEYS = {"settings", "seed", "input_digest", "versions", "complete", "result", "parts"}
_DIGEST_DIGITS = 12  # enough of a digest to tell apart the versions of a table in one folder


def table_path(folder: Path, name: str) -> Path:
    """Return where a table lies once its run has been saved and tidied."""
    return folder / f"{name}.parquet"


def staged_path(folder: Path, name: str, digest: str) -> Path:
    """Return where a table is written first, so that it does not replace an earlier run's."""
    return folder / f".{name}.{digest[:_DIGEST_DIGITS]}.parquet.aside"


def read_manifest(path: Path) -> JsonObject:
    """Return the contents of run.json in the folder `path`, checked to be those of a run."""
    try:
        manifest = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
        is_newer = manifest["format"] > FORMAT
        if not is_newer and not _describes_a_run(manifest):
            raise ValueError("its contents are not those of a run")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not a saved run: its {MANIFEST} cannot be read ({error}). "
            "Give the folder that --out wrote."
        ) from None
    if is_newer:
        raise InputError(
            f"{path} was saved in format {manifest['format']} by a newer distprob. Upgrade it."
        )
    return manifest


def saved_table(path: Path, manifest: JsonObject, name: str) -> pl.DataFrame:
    """Read the table of that name whose digest is the one in the manifest.

    After a crash between writing the manifest and tidying up, it is still at its staged path.
    """
    digest = manifest["tables"].get(name)
    for file in (table_path(path, name), staged_path(path, name, str(digest))):
        with suppress(OSError):
            content = file.read_bytes()
            if hashlib.sha256(content).hexdigest() == digest:
                return pl.read_parquet(io.BytesIO(content))
    raise _damaged(table_path(path, name))


def read_rows(path: Path, manifest: JsonObject) -> pl.DataFrame | None:
    """Read a run's main table, or as much of it as has been saved. That may be None."""
    if manifest["complete"]:
        return saved_table(path, manifest, manifest["kind"])

    parts = []
    for file in (path / PARTS).glob(f"{manifest['parts']}-*.parquet"):
        try:
            parts.append(pl.read_parquet(io.BytesIO(file.read_bytes())))
        except (OSError, pl.exceptions.PolarsError):
            raise _damaged(file) from None
    if not parts:
        return None
    return pl.concat(parts).sort(pl.first())  # The first column is the row's number.


def _describes_a_run(manifest: JsonObject) -> bool:
    if not _REQUIRED_KEYS.issubset(manifest) or manifest["kind"] not in KINDS:
        return False
    known_tables = {*KINDS, *PROBLEM_TABLES}
    return known_tables.issuperset(manifest["tables"])


def _damaged(file: Path) -> InputError:
    return InputError(
        f"{file} is missing or was changed. Restore it, or run again with --overwrite."
    )
