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
_MAT_HEADER = 128  # bytes, in a .mat file of version 5
_MAT_TAG = 8  # bytes before each of its elements, which give the type and the length
_OLD_MAT_HEADER = 20  # bytes before the name of each variable, in version 4
_OLD_MAT_TYPES = 1100  # the type codes of version 4 are below this, for numbers in either IEEE byte order
_LONGEST_NAME = 100  # bytes; MATLAB's names of variables are shorter
_NPY_MAGIC = b"\x93NUMPY"
_TIMEOUT = 60  # seconds allowed for reading a .mat file
_MAX_CELLS = 20_000_000  # in a workbook; this bounds the memory used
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

    rows_by_title: dict[str, Sheet] = {}
    cells = 0
    with reading("workbook"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()
            for row in sheet.iter_rows(values_only=True):
                rows_by_title.setdefault(sheet.title, []).append(tuple(row))
                cells += len(row) + 1
                if cells > _MAX_CELLS:
                    raise ModelError("", f"the workbook has more than the limit of {_MAX_CELLS:,} cells")
    return rows_by_title


def arrays(data: bytes) -> dict[str, Array]:
    """Read every array of real numbers or dates from a .mat, .npy or .npz file, by name.

    The items of a cell array or of a stack of matrices are named name{1}, name{2}, and so on.
    """
    by_name: dict[str, Array] = {}
    with reading("file"):
        variables = _matlab(data) if _is_matlab(data) else _numpy(data)
        for name, value in variables.items():
            by_name.update(_arrays_in(name, value))
    if not by_name:
        raise ModelError("", "the file holds no array of real numbers")
    return by_name


def _is_matlab(data: bytes) -> bool:
    """Whether this is a .mat file. Version 4 has no signature, so its first header is checked for sense."""
    if data.startswith((b"MATLAB 5", b"MATLAB 7.3", b"\x89HDF")):
        return True
    return len(data) > _OLD_MAT_HEADER and any(_has_old_header(data, byte_order) for byte_order in "<>")


def _has_old_header(data: bytes, byte_order: str) -> bool:
    kind, _, _, is_complex, name_length = struct.unpack_from(f"{byte_order}5I", data)
    name_end = _OLD_MAT_HEADER + name_length
    has_name = 1 < name_length < _LONGEST_NAME and data[name_end - 1 : name_end] == b"\0"
    return kind < _OLD_MAT_TYPES and is_complex in (0, 1) and has_name


def _matlab(data: bytes) -> dict[str, Any]:
    """Check the uncompressed size of a .mat file, and then read its variables in a child process.

    The child runs with -P, which keeps its own folder off its path, since modules there could shadow Python's.
    """
    if data.startswith(b"MATLAB 5"):
        _check_compressed_elements(data)
    command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_child.py")), str(limits.UNPACKED_BYTES)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "HDF5_PLUGIN_PRELOAD": "::"}  # no plugins are loaded
    child = subprocess.run(command, input=data, capture_output=True, timeout=_TIMEOUT, env=environment, check=False)
    if child.returncode:
        raise ModelError("", "the file is damaged or truncated")
    unpacked, variables = pickle.loads(child.stdout)
    check_unpacked(unpacked)
    return dict(variables)


def _check_compressed_elements(data: bytes) -> None:
    """Refuse a .mat file of version 5 whose elements unpack to more than the limit, without keeping any of them."""
    byte_order = "<" if data[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">"
    place = _MAT_HEADER
    unpacked = 0
    while place + _MAT_TAG <= len(data):
        kind, length = struct.unpack_from(f"{byte_order}II", data, place)
        place += _MAT_TAG
        packed = data[place : place + length] if kind == _COMPRESSED else b""
        inflater = zlib.decompressobj()
        while packed and not inflater.eof:
            unpacked += len(inflater.decompress(packed, _CHUNK_BYTES))
            check_unpacked(unpacked)
            packed = inflater.unconsumed_tail
        place += length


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
        _, _, dtype = read_header(file)
        if dtype.hasobject:
            raise ModelError("", "the file holds Python objects, which are never unpickled; save plain arrays")


def _arrays_in(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    """Yield the arrays in a variable with their names, opening sparse matrices, structs, cell arrays and stacks."""
    if isinstance(value, dict):  # a struct of version 7.3
        for field, item in value.items():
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
        for index, item in enumerate(_items(value), 1):
            yield from _arrays_in(f"{name}{{{index}}}", item)
    elif value.dtype.kind in "iufM" and value.ndim <= 2:
        yield name, value


def _items(array: Array) -> Array:
    """Return a cell array, or a stack of matrices, with its items along the first axis.

    NumPy stacks matrices along the first axis, and MATLAB along the last. The shape tells which is meant, or else
    the memory order.
    """
    if array.dtype == object:
        return array.ravel("F")
    rows, columns, pages = array.shape
    is_matlab_stack = rows == columns and (np.isfortran(array) or columns != pages)
    return np.moveaxis(array, -1, 0) if is_matlab_stack else array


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
