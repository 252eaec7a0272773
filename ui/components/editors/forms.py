"""The conversion between a field's value and what its widget holds. The fields are declared in the engine."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from engine import ModelError
from engine.core import Dimension, Field
from engine.formats import Reading, format_matrix, read_list, read_one

# The forms that take one widget each.
NUMBERS = "whole", "real"
TEXTS = "list", "matrix", "generator"

MATRIX_HELP = "Type one row a line, or paste from MATLAB, Python, R, Julia, Mathematica, LaTeX or a spreadsheet."
_PLAIN_ROW = re.compile(r"(?:[-+0-9.eE\s]|[,;]\s)*+")
_NUMBER_FIRST = re.compile(r"\s*+[-+−.0-9¼-¾⅐-⅞]")
_FORM_HELP = {"matrix": MATRIX_HELP, "generator": f"A * on the diagonal makes the row sum to zero. {MATRIX_HELP}"}


def help_text(field: Field) -> str | None:
    """Return the tooltip of a field's widget."""
    return f"{field.help} {_FORM_HELP.get(field.domain.form, '')}".strip() or None


def slot(tag: str, field: Field) -> tuple[str, Any]:
    """Return the name of the field's widget in the form for `tag`, and what it holds at first."""
    return f"{tag}.{field.key}", to_widget(field, field.example)


def to_widget(field: Field, value: Any) -> Any:
    """Return a value as the field's widget holds it: a number, or text."""
    if field.domain.form in NUMBERS:
        return int(value) if field.domain.whole else float(value)
    if not len(value):
        return ""
    return format_matrix(np.array(value), blank_diagonal=field.domain.form == "generator")


def from_widget(field: Field, value: Any) -> Any:
    """Return what a widget holds as the data of a model file."""
    if field.domain.form in NUMBERS:
        if value is None:
            raise ModelError(field.key, "is empty; type a number")
        return value
    if field.domain.form == "generator":
        return read_generator(field.key, value)
    if field.domain.form == "matrix":
        return read_matrix(field.key, value)
    return read_numbers(field.key, value) if value.strip() else []


def is_like_matrix(text: str) -> bool:
    """Return whether a list is for the reader of matrices: plain numbers, which it reads fastest, or code."""
    return bool(_PLAIN_ROW.fullmatch(text)) or not _NUMBER_FIRST.match(text)


def read_numbers(field: str, text: str) -> Any:
    """Parse a typed or pasted list of numbers that have no unit."""
    if is_like_matrix(text):
        return read_matrix(field, text)
    return [float(number.value) for number in read_list(field, text, Dimension.NUMBER)]


@lru_cache(maxsize=64)
def reading(field: str, text: str, blanks: bool = False) -> Reading:
    """Parse typed or pasted text as one matrix. With `blanks`, a * becomes NaN. Errors name `field`."""
    try:
        return read_one(text, blanks=blanks)
    except ModelError as error:
        raise ModelError(field, error.cause) from None


def read_matrix(field: str, text: str) -> Any:
    """Parse text as a matrix, and return its rows."""
    return reading(field, text).matrix.tolist()


def read_generator(field: str, text: str, others: Sequence[Any] = ()) -> Any:
    """Parse a matrix in which a * on the diagonal balances its row, together with the same row of the `others`."""
    matrix = reading(field, text, blanks=True).matrix
    is_blank = np.isnan(matrix)
    is_off_diagonal = np.eye(*matrix.shape) == 0
    if (is_blank & is_off_diagonal).any():
        raise ModelError(field, "only an entry on the diagonal can be left as * to fill itself")
    sums_of_others = sum(np.sum(other, axis=1) for other in others if len(other) == len(matrix))
    row_sums = np.nansum(matrix, axis=1) + sums_of_others
    return np.where(is_blank, -row_sums[:, None], matrix).tolist()


def zeros_like(text: str) -> str:
    """Return the text of a zero matrix in the shape of the matrix in `text`, or nothing if that is not one."""
    try:
        matrix = reading("", text, blanks=True).matrix
        return format_matrix(np.zeros(matrix.shape))
    except ModelError:
        return ""
