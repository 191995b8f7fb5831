"""Reading a stream of unknown length, so that one past the size limit never fills the memory."""

import io
import tempfile
from collections.abc import Iterator
from typing import IO

from distprob.support import sizes
from distprob.support.machine import require_memory

SHRINK = "Split it, or keep only the columns you need."  # the remedy for a file that is too large
_BUFFER_DIVISOR = 32  # until its length is known, a stream may hold the size limit over this
_CHUNK_BYTES = 2**20  # large enough that the loop over the chunks costs nothing

Stream = IO[bytes] | io.BufferedIOBase


def read_stream(file: Stream, label: str) -> bytes:
    """Read all of a stream. A long one waits in a temporary file until its end is seen."""
    with tempfile.SpooledTemporaryFile(_buffer_bytes()) as spool:
        for chunk in _chunks(file, label):
            spool.write(chunk)
        require_memory(spool.tell())
        spool.seek(0)
        return spool.read()


def read_packed(file: Stream, label: str) -> bytes:
    """Read all of a compressed stream. A long one is first measured, then rewound and read."""
    chunks = []
    size = 0
    for chunk in _chunks(file, label):
        size += len(chunk)
        if size <= _buffer_bytes():
            chunks.append(chunk)
    if size <= _buffer_bytes():
        return b"".join(chunks)

    require_memory(2 * size)  # it is unpacked in pieces, which are then joined
    file.seek(0)
    return file.read(size)


def _buffer_bytes() -> int:
    """Return how much of a stream may be in memory before its length is known."""
    return max(sizes.FILE_BYTES // _BUFFER_DIVISOR, 1)


def _chunks(file: Stream, label: str) -> Iterator[bytes]:
    """Yield a stream piece by piece, and refuse it as soon as it passes the size limit."""
    size = 0
    while True:
        chunk = file.read(min(_CHUNK_BYTES, _buffer_bytes()))
        if not chunk:
            return
        size += len(chunk)
        sizes.check(f"Bytes in {label}", size, sizes.FILE_BYTES, SHRINK)
        yield chunk
