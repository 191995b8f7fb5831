"""MATLAB's files: the classic ones, and version 7.3, which is HDF5."""

import io
from typing import Any

import numpy as np

from distprob.files.formats.arrays import arrays_table
from distprob.files.streams import SHRINK
from distprob.files.table import ReadOptions, Table
from distprob.support import sizes

# Text, dates and tables are stored as integers too, so only the class tells numbers.
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")
_DEPTH = 8  # of structs within structs; a group can also hold itself


def is_classic(raw: bytes, label: str) -> bool:
    # Version 4 has no signature, but starts with small 4-byte integers.
    return raw.startswith((b"MATLAB 5", b"MATLAB 7")) or (
        label.lower().endswith(".mat") and 0 in raw[:4]
    )


def classic_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    from scipy.io import loadmat

    return arrays_table(loadmat(io.BytesIO(raw), simplify_cells=True), label, options)


def hdf5_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    import h5py

    cells = 0

    def count(size: int) -> None:
        nonlocal cells
        cells += size
        sizes.check(f"Cells in {label}", cells, sizes.CELLS, SHRINK)

    def load(node: Any, depth: int) -> object:
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if isinstance(node, h5py.Group):
            if "MATLAB_sparse" in node.attrs and "data" in node:
                count(int(node.attrs["MATLAB_sparse"]) * len(node["jc"]))
                return _sparse(node)
            if "OCTAVE_NEW_FORMAT" in node.attrs:
                is_text = b"string" in bytes(node["type"][()])
                value = None if is_text or depth >= _DEPTH else load(node["value"], depth + 1)
                return value.T if isinstance(value, np.ndarray) else value
            if kind not in ("", "struct") or depth >= _DEPTH:
                return None
            own = [n for n in node if isinstance(node.get(n, getlink=True), h5py.HardLink)]
            return {name: load(node[name], depth + 1) for name in own if not name.startswith("#")}
        if (
            not isinstance(node, h5py.Dataset)
            or (kind and not kind.startswith(_NUMERIC_CLASSES))
            or node.attrs.get("MATLAB_empty", 0)
            or node.external
            or node.is_virtual
        ):
            return None
        count(node.size or 0)
        array = np.asarray(node[()])
        if array.dtype.names == ("real", "imag"):
            array = array["real"] + 1j * array["imag"]
        return array.T if kind else array  # MATLAB stores by column

    with h5py.File(io.BytesIO(raw), "r") as file:
        variables = load(file, 0)
    return arrays_table(variables if isinstance(variables, dict) else {}, label, options)


def _sparse(node: Any) -> object:
    from scipy.sparse import csc_array

    shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
    matrix = csc_array((node["data"][()], node["ir"][()], node["jc"][()]), shape=shape)
    matrix.check_format()
    return matrix
