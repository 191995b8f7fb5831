"""MATLAB's .mat files: the classic ones, and those of version 7.3, which are HDF5."""

import io
from typing import Any, TypeAlias

import numpy as np

from distprob.files.formats.arrays import arrays_table
from distprob.files.formats.structs import struct_array, with_struct_arrays
from distprob.files.streams import SHRINK
from distprob.files.table import ReadOptions, Table
from distprob.support import sizes
from distprob.support.machine import require_memory

# Text, dates and tables are stored as integers too, so only a variable's class tells numbers.
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HEADER_SIZES = (0, 512, 1024, 2048, 4096)
_BYTES_PER_CELL = 16  # as it is stored, and as a column
_MOST_ELEMENTS = 100_000  # of the struct arrays in a file, each of which is read on its own
_MOST_DEPTH = 8  # of structs within structs; a group can also hold itself

Node: TypeAlias = Any  # a group or a dataset of h5py, which is imported only when it is needed


def is_classic(raw: bytes, name: str) -> bool:
    """Return whether the file is a .mat file of a version before 7.3."""
    if raw.startswith((b"MATLAB 5", b"MATLAB 7")):
        return True
    # Version 4 has no signature, but starts with small 4-byte integers.
    return name.lower().endswith(".mat") and b"\0" in raw[:4]


def is_hdf5(raw: bytes, name: str) -> bool:
    """Return whether the file is HDF5. Its signature may follow a header of any text."""
    return any(raw.startswith(_HDF5, offset) for offset in _HEADER_SIZES)


def classic_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read a .mat file of a version before 7.3."""
    from scipy.io import loadmat

    variables = loadmat(io.BytesIO(raw), simplify_cells=True)
    variables = {name: with_struct_arrays(value) for name, value in variables.items()}
    return arrays_table(variables, label, options)


def hdf5_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read an HDF5 file, as MATLAB 7.3, Octave or any other program writes it."""
    import h5py

    with h5py.File(io.BytesIO(raw), "r") as file:
        variables = _Hdf5Loader(label).load(file, depth=0)
    if not isinstance(variables, dict):
        variables = {}
    return arrays_table(variables, label, options)


class _Hdf5Loader:
    """Loads the numeric variables of one file, and refuses it once they pass the size limit.

    Links and datasets that point into other files are never followed.
    """

    def __init__(self, label: str) -> None:
        self.label = label
        self.cells = 0
        self.elements = 0

    def load(self, node: Node, depth: int) -> object:
        """Return an array for a variable, a dict for a struct, and None for anything else."""
        import h5py

        matlab_class = _matlab_class(node)
        if isinstance(node, h5py.Dataset):
            return self._load_dataset(node, matlab_class)
        if not isinstance(node, h5py.Group):
            return None
        if "MATLAB_sparse" in node.attrs and "data" in node:
            return self._load_sparse(node)
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            return self._load_octave_variable(node, depth)
        if matlab_class in ("", "struct") and depth < _MOST_DEPTH:
            return self._load_struct(node, depth)
        return None

    def _load_struct(self, group: Node, depth: int) -> dict[str, object]:
        import h5py

        fields: dict[str, object] = {}
        for name in group:
            is_stored_here = isinstance(group.get(name, getlink=True), h5py.HardLink)
            is_internal = name.startswith("#")  # such as MATLAB's #refs#
            if is_stored_here and not is_internal:
                fields[name] = self._load_field(group[name], depth + 1)
        is_array = any(isinstance(value, list) for value in fields.values())
        return struct_array(fields) if is_array else fields

    def _load_field(self, node: Node, depth: int) -> object:
        """In a struct array, a field has no class, and refers to its value in each element."""
        import h5py

        is_references = isinstance(node, h5py.Dataset) and node.dtype == h5py.ref_dtype
        if not is_references or _matlab_class(node) or _matlab_class(node.parent) != "struct":
            return self.load(node, depth)
        self.elements += node.size
        what = f"Values in the struct arrays of {self.label}"
        sizes.check(what, self.elements, _MOST_ELEMENTS, "Save each field as one vector.")
        return [self.load(node.file[reference], depth) for reference in node[()].ravel()]

    def _load_octave_variable(self, group: Node, depth: int) -> object:
        """Load a variable as Octave stores it: a group that holds its type and its value."""
        is_text = b"string" in bytes(group["type"][()])
        if is_text or depth >= _MOST_DEPTH:
            return None
        value = self.load(group["value"], depth + 1)
        if isinstance(value, np.ndarray):
            return value.T  # Octave stores by column
        return value

    def _load_sparse(self, group: Node) -> object:
        """Load a matrix that is stored by compressed columns. It counts at its dense size."""
        from scipy.sparse import csc_array

        rows = int(group.attrs["MATLAB_sparse"])
        column_starts = group["jc"]
        self._count_cells(rows * len(column_starts))
        shape = (rows, len(column_starts) - 1)
        matrix = csc_array((group["data"][()], group["ir"][()], column_starts[()]), shape=shape)
        matrix.check_format()
        return matrix

    def _load_dataset(self, dataset: Node, matlab_class: str) -> np.ndarray | None:
        if matlab_class and not matlab_class.startswith(_NUMERIC_CLASSES):
            return None
        if dataset.attrs.get("MATLAB_empty", 0) or dataset.external or dataset.is_virtual:
            return None
        self._count_cells(dataset.size or 0)
        sides = [side for side in dataset.shape or () if side > 1]
        if len(sides) > 2 or (dataset.size and not dataset.id.get_storage_size()):
            return None  # it could give no column, or it was declared and never written
        if len(sides) == 2:
            sizes.check(f"Columns in {self.label}", min(sides), sizes.COLUMNS, "Keep fewer.")
        array = np.asarray(dataset[()])
        if array.dtype.names == ("real", "imag"):
            array = array["real"] + 1j * array["imag"]
        if matlab_class:
            return array.T  # MATLAB stores by column
        return array

    def _count_cells(self, count: int) -> None:
        self.cells += count
        sizes.check(f"Cells in {self.label}", self.cells, sizes.CELLS, SHRINK)
        require_memory(_BYTES_PER_CELL * count)


def _matlab_class(node: Node) -> str:
    """Return the class that MATLAB recorded for a node, or "" if MATLAB did not write it."""
    name = node.attrs.get("MATLAB_class", "")
    if isinstance(name, bytes):
        return name.decode()
    return str(name)
