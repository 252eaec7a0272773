"""Parsing of typed complex numbers, such as the starting points of an iteration."""

import re
import reprlib

import numpy as np

from ...core import Array, ModelError
from .numbers import DECIMAL, normalise_signs

_BRACKETS = str.maketrans("{}()", "[][]")
_POINT = re.compile(rf"(?:([-+]?{DECIMAL})(?=[-+]|$))?(?:([-+]?)({DECIMAL})?\*?([ij]))?")
_MAX_LENGTH = 200  # characters in one number; bounds the time spent matching patterns


def parse_points(text: str, most: int) -> Array:
    """Parse between one and `most` complex numbers, separated by commas, semicolons or line breaks.

    >>> parse_points("0.4 + 0.3i, -2; -i", most=3).tolist()
    [(0.4+0.3j), (-2+0j), -1j]
    """
    pieces = re.split(r"[,;\n]", normalise_signs(text).translate(_BRACKETS))
    words = [piece.strip("[] ") for piece in pieces]
    words = [word for word in words if word]
    if not 0 < len(words) <= most:
        wanted = "one complex number" if most == 1 else f"up to {most:,} complex numbers"
        raise ModelError("start", f"type {wanted}, such as 0.4 + 0.3i, with a point for the decimals")
    points = [_point(word) for word in words]
    if not np.isfinite(points).all():
        raise ModelError("start", "is too large a number")
    return np.array(points)


def _point(word: str) -> complex:
    unspaced = re.sub(r"\s*([-+*ij])\s*", r"\1", word[:_MAX_LENGTH])
    match = _POINT.fullmatch(unspaced)
    if not match or len(word) > _MAX_LENGTH:
        raise ModelError("start", f"{reprlib.repr(word)} is not a complex number, such as 0.4 + 0.3i")
    real, sign, coefficient, imaginary_unit = match.groups()
    imaginary = float(sign + (coefficient or "1")) if imaginary_unit else 0
    return complex(float(real or 0), imaginary)
