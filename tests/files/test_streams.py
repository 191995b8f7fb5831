"""The size limit on streams, whose length is not known beforehand."""

import gzip
import io
import sys
import tracemalloc
from types import SimpleNamespace

import pytest

import distprob as dp
from distprob.files.reader import Contents
from distprob.support import sizes
from tests.files.reading import load
from tests.files.writers import zipped


@pytest.mark.parametrize("kind", ["gzip", "zip", "stdin"])
def test_a_stream_past_the_limit_is_never_held(monkeypatch, kind):
    limit = 2**23
    raw = b"1,2\n" * (limit // 2)
    monkeypatch.setattr(sizes, "FILE_BYTES", limit)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=bool, buffer=io.BytesIO(raw)))
    sources = {
        "gzip": Contents("a", gzip.compress(raw)),
        "zip": Contents("a", zipped({"a.csv": raw})),
        "stdin": "-",
    }
    read_table = dp.read_table  # its lazy import must not count towards the peak
    tracemalloc.start()
    try:
        with pytest.raises(dp.InputError, match="past the limit"):
            read_table(sources[kind])
        assert tracemalloc.get_traced_memory()[1] < limit / 4
    finally:
        tracemalloc.stop()


def test_a_stream_within_the_limit_is_read_whole(monkeypatch):
    monkeypatch.setattr(sizes, "FILE_BYTES", 4096)
    raw = b"x,y\n" + b"1,2\n" * 1000
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=bool, buffer=io.BytesIO(raw)))
    assert len(dp.read_table("-")) == len(load(gzip.compress(raw)).lines) == 1000
