"""The memory that reading takes, as measured on tables of 3 to 11 million cells."""

import re

from distprob.support.machine import require_memory

_NUMBER_BYTES = 24  # a cell that Polars reads as a number, with its copy
_TEXT_BYTES = 5, 50, 90  # for each byte, cell and line of text that is split here
_SAMPLE_BYTES = 2**16
_SMALL_BYTES = 2**17  # whatever this holds needs too little to check


def for_numbers(cells: float) -> None:
    require_memory(_NUMBER_BYTES * cells)


def for_plain_text(raw: bytes) -> None:
    for_numbers(_cells_and_lines(raw)[0])


def for_any_text(raw: bytes) -> None:
    counts = len(raw), *_cells_and_lines(raw)
    require_memory(sum(each * count for each, count in zip(_TEXT_BYTES, counts, strict=True)))


def _cells_and_lines(raw: bytes) -> tuple[float, float]:
    """Roughly, from a stretch in the middle."""
    if len(raw) < _SMALL_BYTES:
        return 0, 0
    sample, factor = raw[len(raw) // 2 : len(raw) // 2 + _SAMPLE_BYTES], len(raw) / _SAMPLE_BYTES
    lines = max(sample.count(b"\n"), sample.count(b"\r"))
    return factor * len(re.findall(rb"[^\s,;:|]+", sample)), factor * lines
