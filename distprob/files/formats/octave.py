"""The text that Octave's `save` writes by default.

Each variable is a block of comment lines that give its name, type and size, and then its numbers.
"""

import re
from collections import deque
from dataclasses import dataclass

import numpy as np

from distprob.errors import InputError
from distprob.files.formats.arrays import arrays_table
from distprob.files.formats.structs import struct_array
from distprob.files.streams import SHRINK
from distprob.files.table import ReadOptions, Table
from distprob.support import sizes

# The two lines that open a variable's block, with its name and its type.
_VARIABLE = re.compile(r"^[#%] name: (.+)\n[#%] type: (?:global )?(.+)\n", re.MULTILINE)
# A few comments or runs of empty lines, and then the first variable. A run is matched whole (?>),
# or every way of splitting it would be tried.
_SIGNATURE = re.compile(rb"(?:[#%].*\n|(?>\s*\n)){0,8}?[#%] name: .+\n[#%] type: ")
_DIMENSION = re.compile(r"^[#%] (\w+): *(\d+)", re.MULTILINE)  # such as "# rows: 3"
_COMPLEX = re.compile(r"\((?P<real>\S+),(?P<imaginary>\S+)\)")  # such as (1.5,-2)
_WITH_MEMBERS = ("function handle", "class")  # the variables that follow these belong to them
_SNIFFED_BYTES = 2048  # only a line on who saved the file comes before the first variable
_RANGE_SLACK = 1e-10  # of a step: with it, 0:0.1:0.3 reaches its limit in spite of rounding


@dataclass(frozen=True)
class _Block:
    """The part of a file that holds one variable."""

    name: str
    kind: str  # Octave's type, such as "matrix" or "scalar struct"
    text: str


def is_octave(raw: bytes, name: str) -> bool:
    """Return whether the text starts as a file that Octave saved does."""
    return bool(_SIGNATURE.match(raw[:_SNIFFED_BYTES]))


def octave_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read the matrices and ranges in a file, also those that are fields of a struct."""
    # Splitting gives what precedes the first variable, and then each one's name, type and text.
    _, *parts = _VARIABLE.split(raw.decode().replace("\r\n", "\n"))
    blocks = deque(_Block(*parts[first : first + 3]) for first in range(0, len(parts), 3))
    variables = {}
    while blocks:
        name, value = _take_variable(blocks, label)
        variables[name] = value
    return arrays_table(variables, label, options)


def _take_variable(blocks: deque[_Block], label: str) -> tuple[str, object]:
    """Remove the next variable from `blocks`, and return its name and its value.

    A struct becomes a dict, and a cell a list. Their contents follow them as blocks of their own,
    and are removed with them.
    A type that cannot give a column has the value None.
    """
    block = blocks.popleft()
    dimensions = {key: int(value) for key, value in _DIMENSION.findall(block.text)}
    try:
        if block.kind.endswith("struct"):
            fields = [_take_variable(blocks, label) for _ in range(dimensions["length"])]
            is_array = block.kind == "struct"  # each of its fields is a cell
            return block.name, struct_array(dict(fields)) if is_array else dict(fields)
        if block.kind == "cell":
            count = _cell_count(block, dimensions)
            return block.name, [_take_variable(blocks, label)[1] for _ in range(count)]
        if block.kind in _WITH_MEMBERS:
            for _ in range(dimensions.get("length", 0)):
                _take_variable(blocks, label)
        if block.kind.endswith("scalar"):
            return block.name, _numbers_in(block)[0]
        is_array = block.kind.endswith(("matrix", "range"))
        if not is_array or block.kind.startswith(("null", "permutation")):
            return block.name, None
        return block.name, _build_array(block.kind, dimensions, _numbers_in(block), label)
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, OverflowError):
        raise InputError(
            f"{label}: the variable {block.name} is damaged or cut short. Save it again."
        ) from None


def _cell_count(block: _Block, dimensions: dict[str, int]) -> int:
    if "ndims" in dimensions:
        return int(_numbers_in(block).prod())
    return dimensions["rows"] * dimensions["columns"]


def _numbers_in(block: _Block) -> np.ndarray:
    """Return all numbers outside the block's comments as one vector. Octave's NA becomes NaN."""
    body = re.sub(r"(?m)^[#%].*", "", block.text).replace("NA", "nan")
    if "complex" not in block.kind:
        return np.array(body.split(), dtype=float)
    body = _COMPLEX.sub(_as_python_complex, body)
    return np.array(body.split(), dtype=complex)


def _as_python_complex(pair: re.Match[str]) -> str:
    return f"{pair['real']}{float(pair['imaginary']):+}j"


def _build_array(
    kind: str, dimensions: dict[str, int], numbers: np.ndarray, label: str
) -> np.ndarray:
    """Arrange a block's numbers as the array that they stand for."""
    if kind.endswith("range"):
        return _expand_range(numbers, label)
    if "ndims" in dimensions:
        # The shape comes first, and then the entries by column.
        sides, entries = np.split(numbers, [dimensions["ndims"]])
        return entries.reshape(sides.real.astype(int), order="F")

    shape = (dimensions["rows"], dimensions["columns"])
    if "sparse" not in kind and "diagonal" not in kind:
        return numbers.reshape(shape)
    sizes.check(f"Cells in {label}", shape[0] * shape[1], sizes.CELLS, SHRINK)
    matrix = np.zeros(shape, numbers.dtype)
    if "diagonal" in kind:
        matrix[np.diag_indices(min(shape))] = numbers
    else:
        # Each entry that is not zero is given as its row and its column from 1, and its value.
        triples = numbers.reshape(dimensions["nnz"], 3)
        rows, columns = triples[:, :2].real.astype(int).T - 1
        matrix[rows, columns] = triples[:, 2]
    return matrix


def _expand_range(numbers: np.ndarray, label: str) -> np.ndarray:
    """Return the values of base:step:limit. With a step of 0, the limit is their count."""
    base, limit, step = numbers[:3].tolist()
    if step == 0:
        count = int(limit)
    else:
        whole_steps = int((limit - base) / step + _RANGE_SLACK)
        count = whole_steps + 1
    sizes.check(f"Cells in {label}", count, sizes.CELLS, SHRINK)
    return base + step * np.arange(count)
