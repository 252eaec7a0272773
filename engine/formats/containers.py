"""Reading of binary files: Excel workbooks, MATLAB's .mat (and other HDF5 files), and NumPy's .npy and .npz.

The format is recognised from the first bytes. The files are not trusted: none is unpickled, no formula is
evaluated, and the uncompressed size is checked before the contents are loaded.
"""

import io
import math
import os
import pickle
import struct
import subprocess
import sys
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..core import Array, ModelError, limits

Sheet = list[tuple[Any, ...]]
_COMPRESSED = 15  # the type of a compressed element of a .mat file
_NPY_MAGIC = b"\x93NUMPY"
_TIMEOUT = 60  # seconds allowed for reading a .mat file
_MAX_CELLS = 20_000_000  # of a workbook; bounds the memory used
_CHUNK_BYTES = 1 << 22  # decompressed at a time while the size of a .mat file is measured


def kind_of(data: bytes) -> str:
    """Classify a file as "workbook", "arrays" or "text". Raises ModelError for unsupported binary formats."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError("", "this is an old or encrypted workbook; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        with reading("archive"):
            entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
        check_unpacked(sum(entry.file_size for entry in entries))
        if any(entry.filename == "xl/workbook.xml" for entry in entries):
            return "workbook"
        if not all(entry.filename.endswith(".npy") for entry in entries):
            raise ModelError("", "this archive is neither an .xlsx workbook nor an .npz file")
        return "arrays"
    return "arrays" if data.startswith(_NPY_MAGIC) or _is_matlab(data) else "text"


def sheets(data: bytes) -> dict[str, Sheet]:
    """Read the rows of each visible sheet, by title. A formula is read as the value that was saved with it."""
    import openpyxl  # it is slow to import, and seldom needed

    found: dict[str, Sheet] = {}
    cells = 0
    with reading("workbook"):
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            for row in sheet.iter_rows(values_only=True) if sheet.sheet_state == "visible" else ():
                found.setdefault(sheet.title, []).append(tuple(row))
                if (cells := cells + len(row) + 1) > _MAX_CELLS:
                    raise ModelError("", f"the workbook has more than the limit of {_MAX_CELLS:,} cells")
    return found


def arrays(data: bytes) -> dict[str, Array]:
    """Read every array of real numbers or dates from a .mat, .npy or .npz file, by name.

    The items of a cell array or of a stack of matrices are named name{1}, name{2}, and so on.
    """
    with reading("file"):
        variables = _matlab(data) if _is_matlab(data) else _numpy(data)
        found = dict(pair for name, value in variables.items() for pair in _arrays_in(name, value))
    if not found:
        raise ModelError("", "the file holds no array of real numbers")
    return found


def _is_matlab(data: bytes) -> bool:
    """Whether this is a .mat file. Version 4 has no signature, so its first header is checked for sense."""
    headers = (struct.unpack_from(f"{order}5I", data) for order in "<>" if len(data) > 20)
    return data.startswith((b"MATLAB 5", b"MATLAB 7.3", b"\x89HDF")) or any(
        kind < 1100 and is_complex < 2 and 1 < name < 100 and data[19 + name : 20 + name] == b"\0"
        for kind, _, _, is_complex, name in headers
    )


def _matlab(data: bytes) -> dict[str, Any]:
    """Check the uncompressed size of a .mat file, and then read its variables in a child process.

    The child runs with -P, which keeps its own folder off its path, since modules there could shadow Python's.
    """
    order, place, unpacked = "<" if data[126:128] == b"IM" else ">", 128, 0
    while data.startswith(b"MATLAB 5") and place + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, place)
        inflater, packed = zlib.decompressobj(), data[place + 8 : place + 8 + length] if kind == _COMPRESSED else b""
        while packed and not inflater.eof:
            unpacked += len(inflater.decompress(packed, _CHUNK_BYTES))
            check_unpacked(unpacked)
            packed = inflater.unconsumed_tail
        place += 8 + length
    command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_child.py")), str(limits.UNPACKED_BYTES)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "HDF5_PLUGIN_PRELOAD": "::"}  # no plugins are loaded
    child = subprocess.run(command, input=data, capture_output=True, timeout=_TIMEOUT, env=environment, check=False)
    if child.returncode:
        raise ModelError("", "the file is damaged or truncated")
    unpacked, variables = pickle.loads(child.stdout)
    check_unpacked(unpacked)
    return dict(variables)


def _numpy(data: bytes) -> dict[str, Any]:
    if data.startswith(_NPY_MAGIC):
        _refuse_objects(io.BytesIO(data))
        return {"array": np.load(io.BytesIO(data), allow_pickle=False)}
    archive = np.load(io.BytesIO(data), allow_pickle=False)
    for name in archive.zip.namelist():
        _refuse_objects(archive.zip.open(name))
    return dict(archive)


def _refuse_objects(file: IO[bytes]) -> None:
    """Raise ModelError if the header of a .npy file declares Python objects. Versions 2 and 3 share one layout."""
    if file.read(len(_NPY_MAGIC)) == _NPY_MAGIC:
        major, _ = file.read(2)
        read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        if read_header(file)[2].hasobject:
            raise ModelError("", "the file holds Python objects, which are never unpickled; save plain arrays")


def _arrays_in(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    """Yield the arrays in a variable with their names, opening sparse matrices, structs, cell arrays and stacks.

    NumPy stacks matrices along the first axis, and MATLAB along the last. The shape tells which is meant, or else
    the memory order.
    """
    for field, item in value.items() if isinstance(value, dict) else ():  # a struct of version 7.3
        yield from _arrays_in(field, item)
    if hasattr(value, "toarray"):
        check_unpacked(8 * math.prod(value.shape))
        value = value.toarray()
    if not isinstance(value, np.ndarray) or not value.size:
        return
    if value.dtype.names:  # a struct
        for field in value.dtype.names:
            yield from _arrays_in(field, value[field].flat[0] if value.size == 1 else value[field])
    elif value.dtype == object or value.ndim == 3:
        if value.dtype == object:
            value = value.ravel("F")
        elif value.shape[0] == value.shape[1] and (np.isfortran(value) or value.shape[1] != value.shape[2]):
            value = np.moveaxis(value, -1, 0)
        for index, item in enumerate(value, 1):
            yield from _arrays_in(f"{name}{{{index}}}", item)
    elif value.dtype.kind in "iufM" and value.ndim <= 2:
        yield name, value


def check_unpacked(size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise ModelError("", f"the file unpacks to more than the limit of {limits.UNPACKED_BYTES // 10**6} MB")


@contextmanager
def reading(noun: str) -> Iterator[None]:
    """Silence a library's warnings, and turn its errors into a ModelError that says the `noun` is damaged."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ModelError:
        raise
    except Exception as error:  # these libraries raise many different exceptions for a damaged file
        raise ModelError("", f"the {noun} is damaged or truncated ({type(error).__name__})") from None
