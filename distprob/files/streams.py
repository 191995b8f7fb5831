"""Reading streams of unknown length, without holding one that is past the limit."""

import io
import tempfile
from collections.abc import Iterator
from typing import IO

from distprob.support import sizes
from distprob.support.machine import require_memory

SHRINK = "Split it, or keep only the columns you need."
_HELD_SHARE = 32  # of the limit, one part in so many is in memory before the length is known
_CHUNK_BYTES = 2**20  # large enough that the loop costs nothing


def read_stream(file: IO[bytes] | io.BufferedIOBase, label: str) -> bytes:
    """All of a stream. A long one waits in a temporary file until its end is seen."""
    with tempfile.SpooledTemporaryFile(_held_bytes()) as spool:
        for chunk in _chunks(file, label):
            spool.write(chunk)
        require_memory(spool.tell())
        spool.seek(0)
        return spool.read()


def read_packed(file: IO[bytes] | io.BufferedIOBase, label: str) -> bytes:
    """All of a stream that can be rewound. A long one is first measured, and then read again."""
    parts, size = [], 0
    for chunk in _chunks(file, label):
        size += len(chunk)
        if size <= _held_bytes():
            parts.append(chunk)
    if size <= _held_bytes():
        return b"".join(parts)
    require_memory(2 * size)  # it is unpacked in pieces, which are then joined
    file.seek(0)
    return file.read(size)


def _held_bytes() -> int:
    return max(sizes.FILE_BYTES // _HELD_SHARE, 1)


def _chunks(file: IO[bytes] | io.BufferedIOBase, label: str) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(min(_CHUNK_BYTES, _held_bytes())):
        size += len(chunk)
        sizes.check(f"Bytes in {label}", size, sizes.FILE_BYTES, SHRINK)
        yield chunk
