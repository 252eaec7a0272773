"""Unpacking of compressed files, and of archives of one file, within the limit on unpacked size."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from itertools import islice
from typing import Any

from ..core import ModelError, limits
from .containers import check_unpacked, reading

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR"}
_MAX_LAYERS = 3  # such as gzip inside tar inside gzip
_MAX_ENTRIES = 100  # only so many entries of a tar archive are looked at
_ENCRYPTED = 1  # the bit that marks an encrypted entry of a zip archive


def unpacked(data: bytes) -> bytes:
    """Return the file inside any gzip, bzip2, xz, zip and tar layers. A workbook or an .npz file is left as it is."""
    for _ in range(_MAX_LAYERS + 1):
        with reading("archive"):
            inner = _inner_file(data)
            if not inner:
                return data
            data = inner.read(limits.UNPACKED_BYTES + 1)
        check_unpacked(len(data))
    raise ModelError("", f"the file is packed more than {_MAX_LAYERS} times over; unpack it first")


def _inner_file(data: bytes) -> Any:
    """Open the file in the outermost layer, or return None if there is no layer."""
    for signature, name in _UNSUPPORTED.items():
        if data.startswith(signature):
            raise ModelError("", f"this is a {name} file; unpack it, or pack it as gzip or zip")
    for signature, opener in _OPENERS.items():
        if data.startswith(signature):
            return opener(io.BytesIO(data))
    if data[257:263] in (b"ustar\0", b"ustar "):
        return _file_in_tar(data)
    if data.startswith(b"PK\x03\x04"):
        return _file_in_zip(data)
    return None


def _file_in_tar(data: bytes) -> Any:
    tar = tarfile.TarFile(fileobj=io.BytesIO(data))
    entries = {entry.name: entry for entry in islice(tar, _MAX_ENTRIES) if entry.isfile()}
    name = _only_file(list(entries))
    return tar.extractfile(entries[name])


def _file_in_zip(data: bytes) -> Any:
    """Open the only file of a zip archive. Return None for a workbook or an .npz file, which have their own readers."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    if "xl/workbook.xml" in names or all(name.endswith(".npy") for name in names):
        return None
    if "mimetype" in names:
        raise ModelError("", "this is an OpenDocument file; save it as .xlsx or CSV")
    entry = archive.getinfo(_only_file(names))
    if entry.flag_bits & _ENCRYPTED:
        raise ModelError("", "the archive is encrypted; unpack it first")
    check_unpacked(entry.file_size)
    return archive.open(entry)


def _only_file(names: list[str]) -> str:
    files = [name for name in names if _is_visible_file(name)]
    if len(files) != 1:
        held = f"{len(files)} files, such as {files[0][:60]!r} and {files[1][:60]!r}" if files else "no file"
        raise ModelError("", f"the archive holds {held}; it must hold just the trace")
    return files[0]


def _is_visible_file(path: str) -> bool:
    is_folder = path.endswith("/")
    is_hidden = path.rpartition("/")[2].startswith(".")
    return not (is_folder or is_hidden)
