"""Checks that there is enough memory to read a file. Each raises MemoryError if there is not.

The costs were measured on tables of 3 to 11 million cells.
"""

import re

from distprob.support.machine import require_memory

_COST_PER_NUMBER = 24  # bytes for a cell that Polars reads as a number, with its copy
_COST_PER_BYTE = 5  # bytes for each byte of text that this package splits into cells
_COST_PER_CELL = 50  # further bytes for each cell of such text
_COST_PER_LINE = 90  # further bytes for each line of such text
_SAMPLE_BYTES = 2**16  # the stretch of a file in which cells and lines are counted
_SMALL_BYTES = 2**17  # a file below this size needs too little memory to be worth counting


def for_numbers(cells: float) -> None:
    """Require the memory for this many cells that are read straight into numbers."""
    require_memory(_COST_PER_NUMBER * cells)


def for_plain_text(raw: bytes) -> None:
    """Require the memory for text whose rows Polars reads directly."""
    cells, _ = _estimate_cells_and_lines(raw)
    for_numbers(cells)


def for_any_text(raw: bytes) -> None:
    """Require the memory for text that is split into lines, and those into cells of text."""
    cells, lines = _estimate_cells_and_lines(raw)
    require_memory(_COST_PER_BYTE * len(raw) + _COST_PER_CELL * cells + _COST_PER_LINE * lines)


def _estimate_cells_and_lines(raw: bytes) -> tuple[float, float]:
    """Estimate how many cells and lines a file has, from a stretch in its middle."""
    if len(raw) < _SMALL_BYTES:
        return 0, 0
    middle = len(raw) // 2
    sample = raw[middle : middle + _SAMPLE_BYTES]
    cells = len(re.findall(rb"[^\s,;:|]+", sample))
    lines = max(sample.count(b"\n"), sample.count(b"\r"))
    scale = len(raw) / _SAMPLE_BYTES
    return scale * cells, scale * lines
