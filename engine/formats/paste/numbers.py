"""Parsing of single numbers in their many notations: exponents, fractions, percentages and decimal commas."""

import math
import re
import reprlib
from collections.abc import Iterable
from typing import NamedTuple

from ...core import Array, ModelError

DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
BLANK = "*"  # in the dashboard, a diagonal entry that is computed from the rest of its row
_NUMBER = re.compile(rf"([-+]?{DECIMAL})(?:/([-+]?{DECIMAL}))?(%?)")
_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_SIGNS = dict.fromkeys("−–—‐‑﹣－", "-")
_SIGNS |= dict.fromkeys("\ufeff\u200b\u2060", "")
_SIGNS |= dict.fromkeys("\xa0\u202f\u2009", " ")
_NOTATIONS = [
    (re.compile(r"(?<=[0-9.])`+[0-9.]*"), ""),  # Mathematica's precision
    (re.compile(r"(?<=[0-9.])\*\^"), "e"),
    (re.compile(r"(?<=[0-9.]) ?[*×·] ?10 ?(?:\^|\*\*) ?(?:\(([-+]?[0-9]+)\)|([-+]?[0-9]+))"), r"e\1\2"),
    (re.compile(r"(?<![\w.^])10(?:\^|\*\*)(?:\(([-+]?[0-9]+)\)|([-+]?[0-9]+))"), r"1e\1\2"),
    (re.compile(r"(?<=\.[0-9])f(?=-?[0-9])"), "e"),  # Julia's Float32
    (re.compile(r"(?<=[0-9.]) ?//? ?(?=-?[0-9.])"), "/"),
]
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(?:%s[0-9]{3})+"
_SPACED = re.compile(_GROUPED % "[ '’]" + r"(?:[.,][0-9]*)?")
_WITH_POINT = re.compile(rf"{_GROUPED % ','}(?:\.[0-9]*)?|[^,]*")
_WITH_COMMA = re.compile(rf"{_GROUPED % r'[.]'}(?:,[0-9]*)?|[^.,]*,?[^.,]*")


class Reading(NamedTuple):
    """A parsed matrix, its name in the text (if any), and notes on how it was read, such as "transposed"."""

    matrix: Array
    name: str = ""
    notes: tuple[str, ...] = ()


def normalise_signs(text: str) -> str:
    """Replace Unicode minus signs and spaces by their ASCII forms, and delete invisible characters."""
    if text.isascii():
        return text
    for sign, plain in _SIGNS.items():  # this is far quicker than `translate` on a long text
        text = text.replace(sign, plain)
    return text


def normalise_numbers(text: str) -> str:
    """Rewrite every notation for a power of ten as in 1e-3, and every notation for a fraction as in 1/3."""
    text = normalise_signs(text)
    text = re.sub("(?<=10)[⁻⁺⁰¹²³⁴-⁹]+", _with_caret, text)
    for pattern, plain in _NOTATIONS:
        text = pattern.sub(plain, text)
    return text


def _with_caret(superscript: re.Match[str]) -> str:
    return "^" + superscript[0].translate(_SUPERSCRIPTS)


def has_decimal_commas(cells: Iterable[str]) -> bool:
    """Whether the commas in these cells are decimal commas, rather than thousands separators.

    Raises ModelError if the cells fit both conventions, as 1,234 alone does, or neither.
    """
    marked = [cell for cell in cells if "," in cell or "." in cell]
    commas = [cell for cell in marked if "," in cell]
    if not commas:
        return False
    fit_point = all(map(_WITH_POINT.fullmatch, marked))
    fit_comma = all(map(_WITH_COMMA.fullmatch, marked))
    if fit_point and fit_comma:
        either = "could use decimal commas or thousands separators; write it with a decimal point, or with no comma"
        raise ModelError("matrix", f"{reprlib.repr(commas[0])} {either}")
    if not (fit_point or fit_comma):
        raise ModelError("matrix", f"{reprlib.repr(commas[0])} has a comma, but the cells use commas inconsistently")
    return fit_comma


def with_point(cell: str, decimal_commas: bool) -> str:
    """Rewrite a cell with a decimal point and without thousands separators."""
    cell = re.sub("[ '’]", "", cell) if _SPACED.fullmatch(cell) else cell.replace(" %", "%")
    if decimal_commas:
        return cell.replace(".", "").replace(",", ".")
    return cell.replace(",", "")


def number(cell: str, place: str, blanks: bool = False) -> float:
    """Parse a decimal, a fraction or a percentage. `place` locates the cell in error messages.

    With `blanks`, the entry * is read as NaN.
    """
    match = _NUMBER.fullmatch(cell)
    if not match:
        if blanks and cell == BLANK:
            return math.nan
        if cell in ("...", "..", "…", "⋮", "⋱", "⋯"):
            raise ModelError("matrix", f"{place} is {cell!r}: the output was shortened; print the matrix in full")
        shown = reprlib.repr(cell) if cell else "empty"
        raise ModelError("matrix", f"{place} is {shown}, which is not a number")
    numerator, denominator, percent_sign = match.groups()
    divisor = float(denominator or 1)
    if divisor == 0:
        raise ModelError("matrix", f"{place} divides by zero")
    value = float(numerator) / divisor
    if percent_sign:
        value /= 100
    if not math.isfinite(value):
        raise ModelError("matrix", f"{place} is too large a number")
    return value


def check_lengths(lengths: list[int]) -> None:
    """Raise ModelError unless all the rows, whose lengths are given, are equally long."""
    for i, length in enumerate(lengths):
        if length != lengths[0]:
            entries = "entry" if length == 1 else "entries"
            detail = f"row {i + 1} has {length} {entries}, but row 1 has {lengths[0]}"
            raise ModelError("matrix", f"the rows differ in length: {detail}")
