"""Matrices as people type and paste them. The text is only ever read as numbers, never evaluated."""

import math
import re
import reprlib

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import ModelError
from ..models.validate import counted

_DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"([-+]?{_DECIMAL})(?:/({_DECIMAL}))?")
_MINUS_SIGNS = str.maketrans("−–‐‑﹣－{}()", "------[][]")
_ROW_BREAK = re.compile(r"\]\s*[,;]?\s*\[")
_POINT = re.compile(rf"(?:([-+]?{_DECIMAL})(?=[-+]|$))?(?:([-+]?)({_DECIMAL})?\*?([ij]))?")
_TIGHT_COMMA = re.compile(r"[0-9],[0-9]")


def parse_matrix(text: str) -> Array:
    """A two-dimensional array from rows of numbers.

    Rows end at a new line, a semicolon or a bracket; entries are parted by spaces or commas.
    Fractions such as 1/3 are read. So are decimal commas, in cells parted by tabs.

    >>> parse_matrix("[-1 1; 1/2 -0.5]").tolist()
    [[-1.0, 1.0], [0.5, -0.5]]
    >>> parse_matrix("[[1, 2], [3, 4]]").tolist()
    [[1.0, 2.0], [3.0, 4.0]]
    """
    if len(text) > limits.PASTED_CHARACTERS:
        raise ModelError("matrix", f"the text is longer than the limit of {limits.PASTED_CHARACTERS:,} characters")
    lines = _rows(text.removeprefix("\ufeff").translate(_MINUS_SIGNS).strip())
    rows = [_entries(line, i + 1) for i, line in enumerate(lines)]
    if not rows:
        raise ModelError("matrix", "is empty; type rows of numbers, such as -1 1; 2 -2")
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            lengths = f"row {i + 1} has {counted(len(row), 'entry')}, but row 1 has {len(rows[0])}"
            raise ModelError("matrix", f"the rows differ in length: {lengths}")
    return np.array(rows)


def parse_points(text: str, most: int) -> Array:
    """Complex numbers parted by commas, semicolons or new lines.

    >>> parse_points("0.4 + 0.3i, -2; -i", most=3).tolist()
    [(0.4+0.3j), (-2+0j), -1j]
    """
    words = [word.strip("[] ") for word in re.split(r"[,;\n]", text.translate(_MINUS_SIGNS)) if word.strip("[] ")]
    if not 0 < len(words) <= most:
        wanted = "one complex number" if most == 1 else f"up to {most:,} complex numbers"
        raise ModelError("start", f"type {wanted}, such as 0.4 + 0.3i, with a point for the decimals")
    points = []
    for word in words:
        match = _POINT.fullmatch(re.sub(r"\s*([-+*ij])\s*", r"\1", word[:200]))
        if not match or len(word) > 200:
            raise ModelError("start", f"{reprlib.repr(word)} is not a complex number, such as 0.4 + 0.3i")
        points.append(complex(float(match[1] or 0), float(match[2] + (match[3] or "1")) if match[4] else 0))
    if not np.isfinite(points).all():
        raise ModelError("start", "is too large a number")
    return np.array(points)


def format_matrix(matrix: Array) -> str:
    """Text from which `parse_matrix` returns exactly this matrix, with its columns lined up."""
    cells = [[repr(float(entry) + 0.0).removesuffix(".0") for entry in row] for row in np.atleast_2d(matrix)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in cells)


def _rows(text: str) -> list[str]:
    if text.count("[") != text.count("]"):
        raise ModelError("matrix", "the brackets do not match")
    if _ROW_BREAK.search(text):  # a bracketed row may run over several lines
        lines = [" ".join(row.split()) for row in _ROW_BREAK.split(text.strip("[]; \t\r\n"))]
    else:
        lines = text.strip("[]; \t\r\n").splitlines()
        if sum(bool(re.search(r";\s*\S", line)) for line in lines) > 1:
            raise ModelError("matrix", "semicolons within several lines could part rows or entries; use spaces")
        lines = [row for line in lines for row in line.split(";")]
    return [line.strip().removesuffix(",") for line in lines if line.strip()]


def _entries(line: str, row: int) -> list[float]:
    cells = re.split(r", ?| ", re.sub(r" ?/ ?", "/", " ".join(line.split())).replace(" ,", ","))
    if _TIGHT_COMMA.search(line) and len(line.split()) > 1:
        if "\t" in line and "." not in line and not re.search(r"(?<![0-9])[1-9][0-9]{0,2},[0-9]{3}(?![0-9])", line):
            cells = [cell.strip().replace(",", ".") for cell in line.split("\t")]
        elif "." not in line or re.search(r"[0-9.]\s+[-+0-9.]", line):
            mixed = "mixes spaces with commas between digits, which could be decimal commas or part entries"
            raise ModelError("matrix", f"row {row} {mixed}; write decimals with a point, and no thousands")
    return [_number(cell, f"row {row}, column {column + 1}") for column, cell in enumerate(cells)]


def _number(cell: str, place: str) -> float:
    match = _NUMBER.fullmatch(cell)
    if not match:
        raise ModelError("matrix", f"{place} is {reprlib.repr(cell) if cell else 'empty'}, which is not a number")
    if match[2] and float(match[2]) == 0:
        raise ModelError("matrix", f"{place} divides by zero")
    value = float(match[1]) / float(match[2] or 1)
    if not math.isfinite(value):
        raise ModelError("matrix", f"{place} is too large a number")
    return value
