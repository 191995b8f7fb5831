"""Write files whole or not at all, and report a failure to write as an InputError."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from distprob.errors import InputError

_PROBE_BYTES = 4096  # the size of a trial write, which is less than any real output


def write_file(path: Path, content: pl.DataFrame | str | bytes, named: Path | None = None) -> None:
    """Write a file atomically: a frame as Parquet, text as UTF-8, and bytes as they are.

    The content goes to a temporary file beside `path`, is flushed to the disk, and then takes its
    place. An error message shows the path `named`, if one is given, in place of `path`.
    """
    shown_path = named or path
    if isinstance(content, pl.DataFrame):
        content = parquet_bytes(content, shown_path)
    elif isinstance(content, str):
        content = content.encode(errors="backslashreplace")

    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with writing(shown_path):
            with temporary.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)


def check_new_file(path: Path, overwrite: bool, new_folder: Path | None = None) -> None:
    """Refuse, before the work, a file that could not be written after it.

    `new_folder` will have been made by then, with all the folders above it.
    """
    with writing(path):
        folder_will_exist = path.parent.is_dir()
        if new_folder is not None:
            folder_will_exist |= new_folder.resolve().is_relative_to(path.parent.resolve())
        if path.is_dir() or not folder_will_exist:
            raise InputError(f"Cannot write {path}: it must be a file in a folder that exists.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, delete it, or pass --overwrite.")
    if path.parent.is_dir():
        check_writable(path.parent, path)


def check_writable(folder: Path, named: Path) -> None:
    """Refuse a folder that is read-only or full, before any work is done for it.

    The error message shows the path `named`.
    """
    with writing(named), tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(_PROBE_BYTES))
        file.flush()


def parquet_bytes(table: pl.DataFrame, destination: Path) -> bytes:
    """Return a frame as the bytes of a Parquet file. `destination` is only for error messages."""
    buffer = io.BytesIO()
    with writing(destination):
        table.write_parquet(buffer)
    return buffer.getvalue()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an OSError inside the block into an InputError that names `path` and a remedy."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Earlier results are intact. "
            "Check the path, its permissions and the free space."
        ) from None
