"""A program that reads a .mat file from standard input, and writes its variables, pickled, to standard output.

SciPy's and HDF5's readers trust the file, so a damaged one can crash the process or exhaust its memory. Running them
in a separate process protects the dashboard and its other users. The argument is the limit on the unpacked size of
an HDF5 file, and the output begins with that size.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

_MAX_BYTES = 2_000_000_000  # the memory limit of this process


def _check(value: Any) -> None:
    """Validate the indices of every sparse matrix in a variable, so that the parent can safely make it dense."""
    if sparse.issparse(value):
        value.tocsc().check_format(full_check=True)
    elif isinstance(value, dict):
        for item in value.values():
            _check(item)
    elif isinstance(value, np.ndarray) and value.dtype.hasobject:
        fields = value.dtype.names
        items = [value[field] for field in fields] if fields else value.flat
        for item in items:
            _check(item)


def _is_unread(dataset: Any) -> bool:
    """Whether an HDF5 dataset lies in other files, or holds text or nothing."""
    if dataset.external or dataset.is_virtual:
        return True
    return dataset.attrs.get("MATLAB_class") == b"char" or "MATLAB_empty" in dataset.attrs


def _hdf5(data: bytes, most: int) -> tuple[int, dict[str, Any]]:
    """Read version 7.3, which is HDF5 with every array transposed. Data that lie in other files are not read."""
    import h5py

    unpacked = 0
    is_matlab = data.startswith(b"MATLAB")

    def is_variable(group: Any, name: str) -> bool:
        return name[0] != "#" and isinstance(group.get(name, getlink=True), h5py.HardLink)

    def members(group: Any) -> dict[str, Any]:
        return {name: value(group[name]) for name in group if is_variable(group, name)}

    def value(item: Any) -> Any:
        nonlocal unpacked
        if isinstance(item, h5py.Group):
            fields = members(item)
            if "MATLAB_sparse" in item.attrs and fields.get("data") is not None:
                rows = int(item.attrs["MATLAB_sparse"])
                columns = len(fields["jc"]) - 1
                return sparse.csc_matrix((fields["data"], fields["ir"], fields["jc"]), (rows, columns))
            return fields
        if _is_unread(item):
            return None
        unpacked += item.nbytes
        if unpacked > most:
            return None
        array = np.array(item).T if is_matlab else np.array(item)
        if h5py.check_dtype(ref=item.dtype):  # a cell array
            return np.frompyfunc(lambda reference: value(file[reference]), 1, 1)(array)
        return array if array.dtype.kind in "iuf" else None

    with h5py.File(io.BytesIO(data)) as file:
        variables = members(file)
    return unpacked, variables


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_BYTES, _MAX_BYTES))
    content = sys.stdin.buffer.read()
    if content.startswith((b"MATLAB 7.3", b"\x89HDF")):
        size, entries = _hdf5(content, int(sys.argv[1]))
    else:
        size = 0
        entries = loadmat(io.BytesIO(content))
    variables = {name: value for name, value in entries.items() if not name.startswith("__")}
    _check(variables)
    pickle.dump((size, variables), sys.stdout.buffer)
