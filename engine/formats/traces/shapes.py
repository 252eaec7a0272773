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
    """The matches in cells of text, none of which is null. `rows` are those that match; the methods report on these."""

    def __init__(self, cells: Cells, pattern: re.Pattern[str]) -> None:
        cells = pa.concat_arrays([cells.cast(pa.binary())])  # so that its buffers hold just these cells
        _, self._offsets, data = cells.buffers()
        self._text = data.to_pybytes()
        self._count = len(cells)
        shapes, which = self._distinct(self._text.translate(_TO_SHAPE))
        self._matches = [pattern.match(shape.decode("latin-1")) for shape in shapes]  # one character for each byte
        shape_matches = np.array([bool(match) for match in self._matches], bool)
        self.rows = np.flatnonzero(shape_matches[which])
        self._shape = which[self.rows]
        self._starts = np.frombuffer(self._offsets, np.int32, len(cells) + 1)[self.rows]

    def has(self, group: str) -> Array:
        """Return where a group took part in the match."""
        _, lengths = self._place(group)
        return lengths > 0

    def number(self, group: str) -> tuple[Array, Array]:
        """Return the value of a group of digits, which is 0 if it is absent, and the number of its digits."""
        starts, lengths = self._place(group)
        text = np.frombuffer(self._text, np.uint8)
        value = np.zeros(len(starts), np.int64)
        for place in range(lengths.max(initial=0)):
            characters = text.take(starts + place, mode="clip")
            value = np.where(place < lengths, 10 * value + characters - _ZERO, value)
        return value, lengths

    def outside(self, first: str, last: str) -> tuple[list[tuple[str, str]], Array]:
        """Return the distinct texts of the groups that begin and end a cell, and which of them each row has."""
        begin = np.add(*self._place(first))
        end, _ = self._place(last)
        text = np.frombuffer(self._text, np.uint8).copy()
        for step in range((end - begin).max(initial=0)):  # blank what lies between the groups
            text[np.minimum(begin + step, end - 1)[begin < end]] = 0
        texts, which = self._distinct(text, self.rows)
        pieces = (text.decode(errors="replace").partition("\0") for text in texts)
        return [(before, after.lstrip("\0")) for before, _, after in pieces], which

    def _place(self, group: str) -> tuple[Array, Array]:
        """Return where a group begins in the text of all the cells, and its length."""
        spans = [_span(match, group) for match in self._matches]
        starts, ends = np.array(spans, np.int32).reshape(-1, 2).T
        return self._starts + starts[self._shape], (ends - starts)[self._shape]

    def _distinct(self, text: bytes | Array, rows: Array | None = None) -> tuple[list[bytes], Array]:
        """Return the distinct cells of a text that is laid out like the original, and which of them each row has."""
        cells = pa.Array.from_buffers(pa.binary(), self._count, [None, self._offsets, pa.py_buffer(text)])
        if rows is not None:
            cells = cells.take(rows)
        coded = cells.dictionary_encode()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy()


def _span(match: re.Match[str] | None, group: str) -> tuple[int, int]:
    return match.span(group) if match and group in match.re.groupindex else (0, 0)
