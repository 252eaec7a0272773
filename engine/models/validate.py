"""Turns what a user gave into checked numbers and arrays, or into a ModelError that says why not.

Rows, columns and phases are counted from 1 in messages, as in the papers.
"""

import math
import numbers
import reprlib
from collections.abc import Sequence

import numpy as np

from .. import limits
from ..arrays import Array, read_only
from ..errors import ModelError

ROUNDING = 1e-3  # a sum that misses by this share of its largest term is mended
_UNNOTICED = 1e-12  # and one that misses by less is not worth a note


def number(field: str, value: object, low: float = -limits.MAGNITUDE, high: float = limits.MAGNITUDE) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ModelError(field, f"must be a number, not {describe(value)}")
    try:
        result = float(value) + 0.0
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ModelError(field, f"must be a finite number, not {'NaN' if math.isnan(result) else 'infinity'}")
    if result < 0 <= low:
        raise ModelError(field, f"cannot be negative, but is {result:g}")
    if not low <= result <= high:
        bound = f"at least {low:g}" if result < low else f"at most {high:g}"
        raise ModelError(field, f"must be {bound}, but is {result:.12g}")
    return result


def positive(field: str, value: object, low: float = 1 / limits.MAGNITUDE, high: float = limits.MAGNITUDE) -> float:
    if number(field, value, 0) == 0:
        raise ModelError(field, "must be positive, but is 0")
    return number(field, value, low, high)


def whole(field: str, value: object, low: int, high: int) -> int:
    result = number(field, value, low, high)
    if not result.is_integer():
        raise ModelError(field, f"must be a whole number, but is {result:g}")
    return int(result)


def vector(field: str, value: object, longest: int, *, may_be_empty: bool = False) -> Array:
    """A list of finite numbers, none negative. One row or one column of a matrix will do."""
    items = _items(field, value, "a list of numbers")
    if items and all(_is_list(item) for item in items):
        rows = [_items(field, item, "a list of numbers") for item in items]
        if len(rows) == 1 or all(len(row) == 1 for row in rows):
            items = [entry for row in rows for entry in row]
    if len(items) > longest:
        raise ModelError(field, f"has {len(items):,} entries; the limit is {longest:,}")
    if not items and not may_be_empty:
        raise ModelError(field, "is empty")
    result = _numbers(field, items, "entry")
    if (result < 0).any():
        index = int(np.argmax(result < 0))
        raise ModelError(field, f"entry {index + 1} is negative ({result[index]:g})")
    return read_only(result)


def square_matrix(field: str, value: object, largest: int, *, signed_diagonal: bool) -> Array:
    """A square matrix of finite rates, none negative except, if allowed, on the diagonal."""
    rows = _items(field, value, "a matrix, written as a list of rows")
    if len(rows) > largest:
        raise ModelError(field, f"has {len(rows):,} rows; the limit is {largest:,} phases")
    if not rows:
        raise ModelError(field, "is empty")
    result = np.empty((len(rows), len(rows)))
    for i, row in enumerate(rows):
        if not _is_list(row):
            raise ModelError(field, f"must be a matrix, written as a list of rows, but row {i + 1} is {describe(row)}")
        entries = _items(field, row, "")
        if len(entries) != len(rows):
            shape = f"it has {counted(len(rows), 'row')} and row {i + 1} has {counted(len(entries), 'entry')}"
            raise ModelError(field, f"must be square, but {shape}")
        result[i] = _numbers(field, entries, f"row {i + 1}, column")
    negative = result < 0
    if signed_diagonal:
        np.fill_diagonal(negative, False)
    if negative.any():
        i, j = np.argwhere(negative)[0]
        rule = "only the diagonal may be negative" if signed_diagonal else "a rate cannot be negative"
        raise ModelError(field, f"row {i + 1}, column {j + 1} is negative ({result[i, j]:g}); {rule}")
    return result


def same_length(field: str, values: Array, other: str, expected: int) -> None:
    if len(values) != expected:
        raise ModelError(field, f"has {counted(len(values), 'entry')}, but {other} calls for {expected}")


def probabilities(field: str, value: object, longest: int) -> tuple[Array, tuple[str, ...]]:
    """A vector that sums to 1, and a note if it had to be rescaled to do so."""
    result = vector(field, value, longest)
    total = math.fsum(result)
    if abs(total - 1) <= _UNNOTICED:
        return result, ()
    if abs(total - 1) > ROUNDING * (1 + 1e-9):
        raise ModelError(field, f"must sum to 1, but the sum is {total:.6g}")
    return read_only(result / total), (f"{field}: the sum was {total:.12g}, and has been rescaled to 1.",)


def zero_row_sums(field: str, matrices: Sequence[Array], subject: str) -> tuple[str, ...]:
    """Refuse matrices whose rows do not sum to zero together; return a note if they nearly do."""
    stack = np.array(matrices)
    misses, sizes = stack.sum(axis=(0, 2)), abs(stack).max(axis=(0, 2))
    wrong = abs(misses) > ROUNDING * (1 + 1e-9) * sizes
    if wrong.any():
        row = int(np.argmax(wrong))
        if (abs(stack.sum(axis=(0, 1))) <= ROUNDING * abs(stack).max(axis=(0, 1))).all():
            hint = "the columns do sum to zero, so the matrix may be transposed"
        else:
            hint = f"a diagonal entry of {stack[0, row, row] - misses[row]:.10g} would balance it"
        raise ModelError(field, f"row {row + 1} of {subject} sums to {misses[row]:.6g}, not to zero; {hint}")
    return mending_note(field, np.where(abs(misses) > _UNNOTICED * sizes, misses, 0))


def mending_note(field: str, misses: Array) -> tuple[str, ...]:
    rows = np.flatnonzero(misses)
    if not len(rows):
        return ()
    missed = f"{listed('row', rows)} missed a sum of zero by up to {abs(misses).max():.2g}"
    return (f"{field}: {missed}. That was taken as rounding, and mended on the diagonal.",)


def listed(noun: str, indices: Array) -> str:
    """Such as "phases 1, 2 and 5", from indices that start at 0."""
    names = [str(index + 1) for index in (indices if len(indices) <= 10 else indices[:8])]
    if len(indices) == 1:
        return f"{noun} {names[0]}"
    last = f"{len(indices) - 8} more" if len(indices) > 10 else names.pop()
    return f"{noun}s {', '.join(names)} and {last}"


def counted(count: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def describe(value: object) -> str:
    """A short account of a value of the wrong type."""
    if value is None:
        return "null"
    if isinstance(value, str):
        return f"the text {reprlib.repr(value)}"
    if isinstance(value, dict):
        return "an object with keys"
    return "a list" if _is_list(value) else reprlib.repr(value)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (hasattr(value, "__array__") and np.ndim(value) > 0)  # type: ignore[arg-type]


def _items(field: str, value: object, wanted: str) -> list[object]:
    if hasattr(value, "toarray"):  # a sparse matrix
        value = value.toarray()
    if not _is_list(value):
        raise ModelError(field, f"must be {wanted}, not {describe(value)}")
    return list(value) if isinstance(value, list | tuple | range) else list(np.asarray(value).tolist())


def _numbers(field: str, items: list[object], place: str) -> Array:
    if all(type(item) is float for item in items):
        result = np.array(items, float) + 0.0
        if (abs(result) <= limits.MAGNITUDE).all():
            return result
    checked = []
    for index, item in enumerate(items):
        try:
            checked.append(number(field, item))
        except ModelError as error:
            raise ModelError(field, f"{place} {index + 1} {error.cause}") from None
    return np.array(checked, float)
