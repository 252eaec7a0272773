"""Checks of the numbers and arrays that users give. Each returns the checked value, or raises ModelError.

Rows, columns and phases are counted from 1 in messages, as in the papers.
"""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable, Sequence, Sized

import numpy as np

from . import limits
from .arrays import Array
from .errors import ModelError
from .tolerances import EXACT_SUM, TINY, TYPED_ROUNDING

_MARGIN = 1 + 1e-9  # so that a miss of exactly the allowed size is corrected
_LARGEST_MISS = 0.01  # of a row's largest entry or of its sum, however many rounded entries it has
_PRINTED_DIGITS = 7  # numbers with more digits than this were not rounded for display
_MOST_LISTED = 10  # a longer list of rows or phases is cut short
_LISTED_IF_CUT = 8
_DIAGONAL_BLOCKS = {"D": "D[0]", "A": "A[1]", "B": "B[0]"}


def number(field: str, value: object, low: float = -limits.MAGNITUDE, high: float = limits.MAGNITUDE) -> float:
    """Return a finite number between `low` and `high`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ModelError(field, f"must be a number, not {describe(value)}")
    try:
        result = float(value) + 0.0  # adding 0 turns −0 into 0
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
    """Return a positive number between `low` and `high`."""
    if number(field, value, 0) == 0:
        raise ModelError(field, "must be positive, but is 0")
    return number(field, value, low, high)


def whole(field: str, value: object, low: int, high: int) -> int:
    """Return a whole number between `low` and `high`."""
    result = number(field, value, low, high)
    if not result.is_integer():
        raise ModelError(field, f"must be a whole number, but is {result:g}")
    return int(result)


def vector(field: str, value: object, longest: int, *, may_be_empty: bool = False, signed: bool = False) -> Array:
    """Return a vector of finite numbers, none negative unless `signed`. A matrix of one row or column will do."""
    entries = items(field, value, "a list of numbers")
    if entries and all(_is_list(item) for item in entries):
        rows = [items(field, item, "a list of numbers") for item in entries]
        if len(rows) == 1 or all(len(row) == 1 for row in rows):
            entries = [entry for row in rows for entry in row]
    if len(entries) > longest:
        raise ModelError(field, f"has {len(entries):,} entries; the limit is {longest:,}")
    if not entries and not may_be_empty:
        raise ModelError(field, "is empty")
    result = _numbers(field, entries, "entry")
    if not signed and (result < 0).any():
        index = int(np.argmax(result < 0))
        raise ModelError(field, f"entry {index + 1} is negative ({result[index]:g})")
    return result


def square_matrix(field: str, value: object, largest: int, *, signed_diagonal: bool) -> Array:
    """Return a square matrix of finite numbers, none negative except, if allowed, on the diagonal."""
    rows = items(field, value, "a matrix, written as a list of rows")
    if len(rows) > largest:
        raise ModelError(field, f"has {len(rows):,} rows; the limit is {largest:,} phases")
    if not rows:
        raise ModelError(field, "is empty")
    misshapen = f"must be square, but it has {counted(len(rows), 'row')} and"
    return _entries(field, rows, len(rows), misshapen, signed_diagonal)


def block(field: str, value: object, shape: tuple[int, ...], *, signed_diagonal: bool = False) -> Array:
    """Return a matrix of the given shape, with entries as in `square_matrix`."""
    rows = items(field, value, "a matrix, written as a list of rows")
    misshapen = f"must be {shape[0]} × {shape[1]}, but"
    if len(rows) != shape[0]:
        raise ModelError(field, f"{misshapen} has {counted(len(rows), 'row')}")
    return _entries(field, rows, shape[1], misshapen, signed_diagonal)


def _entries(field: str, rows: list[object], columns: int, misshapen: str, signed_diagonal: bool) -> Array:
    """Return the rows as a matrix. `misshapen` begins the message about a row of the wrong length."""
    result = np.empty((len(rows), columns))
    for i, row in enumerate(rows):
        if not _is_list(row):
            raise ModelError(field, f"must be a matrix, written as a list of rows, but row {i + 1} is {describe(row)}")
        entries = items(field, row, "")
        if len(entries) != columns:
            raise ModelError(field, f"{misshapen} row {i + 1} has {counted(len(entries), 'entry')}")
        result[i] = _numbers(field, entries, f"row {i + 1}, column")
    negative = result < 0
    if signed_diagonal:
        np.fill_diagonal(negative, False)
    if negative.any():
        i, j = np.argwhere(negative)[0]
        rule = "only the diagonal may be negative" if signed_diagonal else "a rate cannot be negative"
        raise ModelError(field, f"row {i + 1}, column {j + 1} is negative ({result[i, j]:g}); {rule}")
    return result


def same_length(field: str, values: Sized, other: str, expected: int) -> None:
    """Refuse a list that does not have the length which `other` calls for."""
    if len(values) != expected:
        raise ModelError(field, f"has {counted(len(values), 'entry')}, but {other} calls for {expected}")


def last_digit(values: Array) -> float:
    """Return the largest power of ten of which all values are multiples, or 0 if they have too many digits."""
    largest = abs(values).max() or 1
    leading_power = math.floor(math.log10(largest))
    for unit in 10.0 ** np.arange(leading_power, leading_power - _PRINTED_DIGITS, -1):
        rounded = unit * np.round(values / unit)
        if abs(values - rounded).max() <= EXACT_SUM * largest:
            return float(unit)
    return 0.0


def is_rounding(miss: float, row: Array, total: float = 0.0) -> bool:
    """Return whether rounding explains why a row misses its sum, which is `total`.

    It does if the miss is small beside the largest entry, or is no more than each entry can have gained or lost by
    being rounded to three or more decimals, as in 0.333 and 0.167.
    """
    largest = abs(row).max()
    if abs(miss) <= TYPED_ROUNDING * _MARGIN * largest:
        return True
    by_digits = np.count_nonzero(row) * min(last_digit(row), TYPED_ROUNDING) / 2
    allowed = min(by_digits, _LARGEST_MISS * max(largest, total))
    return abs(miss) <= _MARGIN * allowed


def probabilities(field: str, value: object, longest: int, notes: list[str]) -> Array:
    """Return a probability vector. If it has to be rescaled to sum to 1, that is added to `notes`."""
    result = vector(field, value, longest)
    total = math.fsum(result)
    if abs(total - 1) <= EXACT_SUM:
        return result
    if abs(total - 1) > TYPED_ROUNDING * _MARGIN and not is_rounding(total - 1, result, 1):
        raise ModelError(field, f"must sum to 1, but the sum is {total:.6g}")
    notes.append(f"{field}: the sum was {total:.12g}, and has been rescaled to 1.")
    return result / total


def balanced(field: str, own: Array, others: Sequence[Array], target: float, subject: str, notes: list[str]) -> Array:
    """Return the block `own`, with its diagonal corrected so that its rows and the others' sum to `target`, 0 or 1.

    A miss that rounding explains is corrected and added to `notes`. A larger one is refused, with `subject` naming
    the matrix whose row is wrong.
    """
    rows = np.hstack([own, *others])
    misses = rows.sum(axis=1) - target
    largest_entries = abs(rows).max(axis=1)
    noticed = np.where(abs(misses) > EXACT_SUM * largest_entries, misses, 0)
    for row in np.flatnonzero(noticed):
        if is_rounding(misses[row], rows[row], target):
            continue
        word = "one" if target else "zero"
        cause = f"row {row + 1} of {subject} sums to {misses[row] + target:.6g}, not to {word}"
        diagonal = own[row, row] - misses[row]
        if _columns_sum_to(target, own, others):
            cause += f"; the columns do sum to {word}, so the matrix may be transposed"
        elif diagonal >= 0 or not target:
            cause += f"; a diagonal entry of {diagonal:.10g} in {_DIAGONAL_BLOCKS.get(field, field)} would balance it"
        raise ModelError(field, cause)
    corrected = own - np.diag(noticed)
    is_short = corrected.diagonal() < 0
    if target and is_short.any():  # a probability cannot be negative, so these rows are rescaled instead
        excess_shares = misses[is_short] / (own[is_short].sum(axis=1) + TINY)
        corrected[is_short] = own[is_short] * np.maximum(1 - excess_shares, 0)[:, None]
    note_corrections(field, noticed, notes)
    return corrected


def _columns_sum_to(target: float, own: Array, others: Sequence[Array]) -> bool:
    """Return whether the columns of the blocks sum to `target`, but for rounding."""
    blocks = [own, *others]
    are_alike = all(other.shape == own.shape for other in others)
    columns = np.vstack(blocks) if are_alike else np.hstack(blocks)
    misses = columns.sum(axis=0) - target
    return bool((abs(misses) <= TYPED_ROUNDING * abs(columns).max(axis=0)).all())


def note_corrections(field: str, misses: Array, notes: list[str]) -> None:
    """Add to `notes` which rows missed their sums, if any did."""
    rows = np.flatnonzero(misses)
    if len(rows):
        missed = f"{listed('row', rows)} missed the right sum by up to {abs(misses).max():.2g}"
        notes.append(f"{field}: {missed}. That was taken as rounding, and corrected on the diagonal.")


def suggest(given: object, known: Iterable[str]) -> str:
    """Return a sentence or two that name the nearest known word, and list them all."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(str(given)[:100].lower(), by_lower_case, n=1)
    guess = f'Did you mean "{by_lower_case[nearest[0]]}"? ' if nearest else ""
    return f"{guess}The choices are {', '.join(by_lower_case.values())}."


def total_size(field: str, phases: int, matrices: int) -> None:
    """Refuse matrices that together hold more entries than the limit."""
    entries = phases**2 * matrices
    if entries > limits.MATRIX_ENTRIES:
        raise ModelError(field, f"the matrices hold {entries:,} entries; the limit is {limits.MATRIX_ENTRIES:,}")


def name(value: object) -> str:
    """Return a model's name, which must be text of moderate length."""
    if not isinstance(value, str):
        raise ModelError("name", f"must be text, not {describe(value)}")
    if len(value) > limits.NAME:
        raise ModelError("name", f"has {len(value):,} characters; the limit is {limits.NAME:,}")
    return value.encode(errors="replace").decode()  # JSON can hold an unpaired surrogate


def listed(noun: str, indices: Array) -> str:
    """Return text such as "phases 1, 2 and 5", from indices that start at 0."""
    names = [str(index + 1) for index in indices[:_MOST_LISTED]]
    if len(indices) == 1:
        return f"{noun} {names[0]}"
    if len(indices) > _MOST_LISTED:
        names = [*names[:_LISTED_IF_CUT], f"{len(indices) - _LISTED_IF_CUT} more"]
    return f"{noun}s {', '.join(names[:-1])} and {names[-1]}"


def counted(count: int, noun: str) -> str:
    """Return text such as "1 phase" or "3 entries"."""
    if count == 1:
        return f"{count:,} {noun}"
    if noun.endswith("y") and noun[-2] not in "aeou":
        return f"{count:,} {noun[:-1]}ies"
    return f"{count:,} {noun}s"


def describe(value: object) -> str:
    """Describe a value of the wrong type in a few words."""
    if value is None:
        return "null"
    if isinstance(value, str):
        return f"the text {reprlib.repr(value)}"
    if isinstance(value, dict):
        return "an object with keys"
    return "a list" if _is_list(value) else reprlib.repr(value)


def _is_list(value: object) -> bool:
    if isinstance(value, list | tuple | range):
        return True
    return hasattr(value, "__array__") and np.ndim(value) > 0  # type: ignore[arg-type]


def items(field: str, value: object, wanted: str) -> list[object]:
    """Return the items of a list, an array or a sparse matrix. `wanted` describes them in an error."""
    if hasattr(value, "toarray"):  # a sparse matrix
        value = value.toarray()
    if not _is_list(value):
        raise ModelError(field, f"must be {wanted}, not {describe(value)}")
    if isinstance(value, list | tuple | range):
        return list(value)
    return list(np.asarray(value).tolist())


def _numbers(field: str, entries: list[object], place: str) -> Array:
    """Return the entries as an array. `place` is the word that precedes the index of a bad one in a message."""
    if all(type(item) is float for item in entries):  # the usual case, which is checked all at once
        result = np.array(entries, float) + 0.0
        if (abs(result) <= limits.MAGNITUDE).all():
            return result
    checked = []
    for index, item in enumerate(entries):
        try:
            checked.append(number(field, item))
        except ModelError as error:
            raise ModelError(field, f"{place} {index + 1} {error.cause}") from None
    return np.array(checked, float)
