"""Reading of a user's file within a size limit, detection of its text encoding, and safe display of its text."""

import os
from codecs import BOM_UTF16_BE, BOM_UTF16_LE, BOM_UTF32_BE, BOM_UTF32_LE
from pathlib import Path

from ..core import ModelError, limits

# UTF-32 is tested first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {"utf-32": (BOM_UTF32_LE, BOM_UTF32_BE), "utf-16": (BOM_UTF16_LE, BOM_UTF16_BE)}


def read_bytes(path: str | os.PathLike[str], most: int = limits.FILE_BYTES) -> bytes:
    """Read at most `most` + 1 bytes of a file, which is enough for `check_size` to tell that it is too large."""
    try:
        with Path(path).open("rb") as file:
            return file.read(most + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelError(os.fspath(path), f"cannot be read: {reason}") from None


def check_size(data: bytes, most: int) -> None:
    """Raise ModelError if the data are longer than `most` bytes."""
    if len(data) > most:
        raise ModelError("", f"the file is larger than the limit of {most // 10**6} MB")


def decode(data: bytes, most: int = limits.FILE_BYTES) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or failing those the Western Windows code page.

    Guessing the code page wrongly can garble a name, but never a number.
    """
    check_size(data, most)
    for encoding in (_likeliest_encoding(data), "cp1252", "latin-1"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ModelError("", "the file is not text")


def printable(text: str) -> str:
    """Return the text with a space in the place of each control character."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _likeliest_encoding(data: bytes) -> str:
    """Recognise the encoding from the byte order mark, or else from the position of zero bytes."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return encoding
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-8-sig"
