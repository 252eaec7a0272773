"""Matching of a pattern to a million cells at once, through their shapes.

The shape of a cell is its text with every digit changed to 0. A column has few shapes, so each is matched once, and
the digits are then gathered from the places that its groups have. The pattern must treat all digits alike.
"""

import re

import numpy as np
import pyarrow as pa

from ...core import Array
from .table import Cells

_ZERO = ord("0")
_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)


class Match:
    """The matches in cells of text, none of which is null. `rows` are those that match, and all else is about them."""

    def __init__(self, cells: Cells, pattern: re.Pattern[str]) -> None:
        cells = pa.concat_arrays([cells.cast(pa.binary())])  # so that its buffers hold just these cells
        _, self._offsets, data = cells.buffers()
        self._text, self._count = data.to_pybytes(), len(cells)
        texts, which = self._distinct(self._text.translate(_TO_SHAPE))
        self._found = [pattern.match(text.decode("latin-1")) for text in texts]  # one character for each byte
        self.rows = np.flatnonzero(np.array([bool(found) for found in self._found], bool)[which])
        self._shape, self._starts = which[self.rows], np.frombuffer(self._offsets, np.int32, len(cells) + 1)[self.rows]

    def has(self, group: str) -> Array:
        """Return where a group took part in the match."""
        return self._place(group)[1] > 0

    def number(self, group: str) -> tuple[Array, Array]:
        """Return the value of a group of digits, which is 0 if it is absent, and the number of its digits."""
        (starts, lengths), text = self._place(group), np.frombuffer(self._text, np.uint8)
        value = np.zeros(len(starts), np.int64)
        for digit in range(lengths.max(initial=0)):
            value = np.where(digit < lengths, 10 * value + text.take(starts + digit, mode="clip") - _ZERO, value)
        return value, lengths

    def outside(self, first: str, last: str) -> tuple[list[tuple[str, str]], Array]:
        """Return the distinct texts of the groups that begin and end a cell, and which of them each row has."""
        begin, end = np.add(*self._place(first)), self._place(last)[0]
        text = np.frombuffer(self._text, np.uint8).copy()
        for step in range((end - begin).max(initial=0)):
            text[np.minimum(begin + step, end - 1)[begin < end]] = 0
        texts, which = self._distinct(text, self.rows)
        pieces = (text.decode(errors="replace").partition("\0") for text in texts)
        return [(before, after.lstrip("\0")) for before, _, after in pieces], which

    def _place(self, group: str) -> tuple[Array, Array]:
        """Return where a group begins in the text of all the cells, and its length."""
        spans = [found.span(group) if found and group in found.re.groupindex else (0, 0) for found in self._found]
        starts, ends = np.array(spans, np.int32).reshape(-1, 2).T
        return self._starts + starts[self._shape], (ends - starts)[self._shape]

    def _distinct(self, text: bytes | Array, rows: Array | None = None) -> tuple[list[bytes], Array]:
        cells = pa.Array.from_buffers(pa.binary(), self._count, [None, self._offsets, pa.py_buffer(text)])
        coded = (cells if rows is None else cells.take(rows)).dictionary_encode()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy()
