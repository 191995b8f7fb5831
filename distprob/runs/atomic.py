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
