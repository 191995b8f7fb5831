"""The text that Octave's `save` writes by default."""

import re
from collections import deque

import numpy as np

from distprob.errors import InputError
from distprob.files.formats.arrays import arrays_table
from distprob.files.streams import SHRINK
from distprob.files.table import ReadOptions, Table
from distprob.support import sizes

_VARIABLE = re.compile(r"^[#%] name: (.+)\n[#%] type: (?:global )?(.+)\n", re.MULTILINE)
_SIGNATURE = re.compile(rb"(?:[#%].*\n|\s*\n){0,8}?[#%] name: .+\n[#%] type: ")
_FIELD = re.compile(r"^[#%] (\w+): *(\d+)", re.MULTILINE)
_SNIFFED = 2048  # bytes: only a line on who saved it comes before the first variable
_RANGE_SLACK = 1e-10  # of a step: 0:0.1:0.3 reaches its limit

Block = tuple[str, str, str]  # a variable's name, type and text


def is_octave(raw: bytes, label: str) -> bool:
    return bool(_SIGNATURE.match(raw[:_SNIFFED]))


def octave_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    parts = _VARIABLE.split(raw.decode().replace("\r\n", "\n"))[1:]
    blocks = deque(zip(parts[::3], parts[1::3], parts[2::3], strict=True))
    variables = {}
    while blocks:
        name, value = _next_variable(blocks, label)
        variables[name] = value
    return arrays_table(variables, label, options)


def _next_variable(blocks: deque[Block], label: str) -> tuple[str, object]:
    """A struct's fields follow it as variables of their own."""
    name, kind, text = blocks.popleft()
    fields = {key: int(value) for key, value in _FIELD.findall(text)}
    try:
        if kind.endswith("struct"):
            return name, dict(_next_variable(blocks, label) for _ in range(fields["length"]))
        if not kind.endswith(("matrix", "range")) or kind.startswith(("null", "permutation")):
            return name, None
        body = re.sub(r"(?m)^[#%].*", "", text).replace("NA", "nan")
        if "complex" in kind:
            body = re.sub(r"\((\S+),(\S+)\)", lambda z: f"{z[1]}{float(z[2]):+}j", body)
        numbers = np.array(body.split(), dtype=complex if "complex" in kind else float)
        return name, _array(kind, fields, numbers, label)
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, OverflowError):
        raise InputError(
            f"{label}: the variable {name} is damaged or cut short. Save it again."
        ) from None


def _array(kind: str, fields: dict[str, int], numbers: np.ndarray, label: str) -> np.ndarray:
    if kind.endswith("range"):
        base, limit, step = numbers[:3].tolist()
        count = int((limit - base) / step + _RANGE_SLACK) + 1 if step else int(limit)
        sizes.check(f"Cells in {label}", count, sizes.CELLS, SHRINK)
        return base + step * np.arange(count)
    if "ndims" in fields:
        sides, values = np.split(numbers, [fields["ndims"]])
        return values.reshape(sides.real.astype(int), order="F")
    shape = fields["rows"], fields["columns"]
    if "sparse" not in kind and "diagonal" not in kind:
        return numbers.reshape(shape)
    sizes.check(f"Cells in {label}", shape[0] * shape[1], sizes.CELLS, SHRINK)
    matrix = np.zeros(shape, numbers.dtype)
    if "diagonal" in kind:
        matrix[np.diag_indices(min(shape))] = numbers
    else:
        entries = numbers.reshape(fields["nnz"], 3)
        matrix[tuple(entries[:, :2].real.astype(int).T - 1)] = entries[:, 2]
    return matrix
