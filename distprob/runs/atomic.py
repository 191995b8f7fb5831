"""Files that are written whole or not at all."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from distprob.errors import InputError

_PROBE_BYTES = 4096  # less than any output


def write_file(path: Path, content: pl.DataFrame | str | bytes, named: Path | None = None) -> None:
    """Write beside the path, flush to the disk, and then take its place. Errors show `named`."""
    if isinstance(content, pl.DataFrame):
        content = parquet_bytes(content, named or path)
    elif isinstance(content, str):
        content = content.encode(errors="backslashreplace")
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with writing(named or path):
            with temporary.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)


def check_writable(folder: Path, named: Path) -> None:
    """Refuse, before the work, a folder that is read-only or full."""
    with writing(named), tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(_PROBE_BYTES))
        file.flush()


def parquet_bytes(table: pl.DataFrame, destination: Path) -> bytes:
    buffer = io.BytesIO()
    with writing(destination):
        table.write_parquet(buffer)
    return buffer.getvalue()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure of the file system as an error with a remedy."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Earlier results are intact. "
            "Check the path, its permissions and the free space."
        ) from None
