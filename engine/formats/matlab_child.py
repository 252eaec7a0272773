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
        for item in (value[field] for field in value.dtype.names) if value.dtype.names else value.flat:
            _check(item)


def _hdf5(data: bytes, most: int) -> tuple[int, dict[str, Any]]:
    """Read version 7.3, which is HDF5 with every array transposed. Data that lie in other files are not read."""
    import h5py

    unpacked, is_matlab = 0, data.startswith(b"MATLAB")

    def members(group: Any) -> dict[str, Any]:
        own = (name for name in group if name[0] != "#" and isinstance(group.get(name, getlink=True), h5py.HardLink))
        return {name: value(group[name]) for name in own}

    def value(item: Any) -> Any:
        nonlocal unpacked
        if isinstance(item, h5py.Group):
            found = members(item)
            if "MATLAB_sparse" in item.attrs and found.get("data") is not None:
                shape = int(item.attrs["MATLAB_sparse"]), len(found["jc"]) - 1
                return sparse.csc_matrix((found["data"], found["ir"], found["jc"]), shape)
            return found
        if (
            item.external
            or item.is_virtual
            or item.attrs.get("MATLAB_class") == b"char"
            or "MATLAB_empty" in item.attrs
        ):
            return None
        if (unpacked := unpacked + item.nbytes) > most:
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
    is_hdf5 = content.startswith((b"MATLAB 7.3", b"\x89HDF"))
    size, read = _hdf5(content, int(sys.argv[1])) if is_hdf5 else (0, loadmat(io.BytesIO(content)))
    variables = {name: value for name, value in read.items() if not name.startswith("__")}
    _check(variables)
    pickle.dump((size, variables), sys.stdout.buffer)
