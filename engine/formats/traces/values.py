"""Conversion of cells to numbers, and to durations such as 00:03:20 or 35 ms."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core import Array, ModelError
from ..paste import numbers
from .choice import UNIT_SECONDS, AmbiguousTraceError
from .table import Cells, mask, matches, sample_rows

NUMBER = r"^[-+]?[.,]?[0-9][0-9.,'’ ]*(?:[eE][-+]?[0-9]+)?$"
_PLAIN = rf"^[-+]?{numbers.DECIMAL}$"
_MIN_GROUPED = 20  # empirical: this many cells such as 1,234 are evidence of thousands separators
_AMOUNT = r"[0-9]*[.,]?[0-9]+"
_WORDS = {
    "d": "d|days?",
    "h": "h|hrs?|hours?",
    "min": "m|mins?|minutes?",
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|milliseconds?",
    "us": "[uµμ]s|usecs?|microseconds?",
    "ns": "ns|nanoseconds?",
}
_AMOUNTS_IN_WORDS = [rf"(?:(?P<{unit}>{_AMOUNT}) ?(?:{words})[T, ]*)?" for unit, words in _WORDS.items()]
_IN_WORDS = "(?i)^P?T?" + "".join(_AMOUNTS_IN_WORDS) + "$"
_AS_CLOCK = rf"^(?:(?P<d>[0-9]+)(?: ?d(?:ays?)?,? |[ .:-]))?(?P<h>[0-9]+):(?P<min>[0-5]?[0-9]):(?P<s>{_AMOUNT})$"
_TWO_PARTS = r"^(?P<min>[0-9]+):(?P<s>[0-5][0-9](?:[.,][0-9]+)?)$"
_SHARED_GROUPS = r"\?P<(?:d|h|min|s)>"  # a pattern may not have two groups of one name
DURATION = re.sub(_SHARED_GROUPS, "", f"{_AS_CLOCK}|{_TWO_PARTS}|{_IN_WORDS}")


class Times(NamedTuple):
    """A converted column: `values` / `per_unit` is in `unit`, which is None if it is not known.

    If the values are dates or times of day, `shown` is the format to show them in, after `shift` seconds are added
    to the time since 1970. `order` is that of day, month and year, if it had to be inferred. `zone` names the time
    zone in which the days are counted, if the stamps do not simply show it.
    """

    values: Array
    valid: Array
    per_unit: int = 1
    unit: str | None = None
    shown: str | None = None
    shift: float = 0.0
    notes: tuple[str, ...] = ()
    order: str | None = None
    zone: str = ""

    def take(self, rows: Array) -> "Times":
        """Return the column with only these rows."""
        return self._replace(values=self.values[rows], valid=self.valid[rows])


def to_numbers(name: str, cells: Cells, decimal_commas: bool) -> Times:
    """Convert cells to numbers. Integers stay integers, since a double would round nanoseconds since 1970."""
    is_whole = pa.types.is_integer(cells.type)
    if pa.types.is_string(cells.type):
        are_plain = pc.all(pc.match_substring_regex(cells, _PLAIN)).as_py()
        if decimal_commas or not are_plain:
            cells = _with_points(name, _only(cells, NUMBER), decimal_commas)
            cells = _only(cells, _PLAIN)
        cells = pc.ascii_ltrim(cells, "+")
        is_whole = pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(cells, "-"))).as_py()
    if is_whole:
        with suppress(pa.ArrowInvalid):
            return Times(cells.cast(pa.int64()).fill_null(0).to_numpy(), mask(cells.is_valid()))
    values = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    valid = np.isfinite(values)
    return Times(np.where(valid, values, 0), valid)


def to_durations(name: str, cells: Cells, last_unit: str | None) -> Times:
    """Convert durations to seconds. For one such as 3:20, `last_unit` says whether the 20 is in seconds or minutes."""
    seconds = np.full(len(cells), np.nan)
    for pattern in (_AS_CLOCK, _TWO_PARTS, _IN_WORDS):
        unread = np.flatnonzero(np.isnan(seconds) & matches(cells, "[0-9]"))
        matched, total = _seconds(cells.take(unread), pattern)
        rows = unread[matched]
        are_all_in_two_parts = pattern == _TWO_PARTS and len(rows) and np.isnan(seconds).all()
        if are_all_in_two_parts and not matches(cells, "[.,]").any():
            if last_unit not in ("s", "min"):
                example = cells[int(rows[0])].as_py()
                either = "could be minutes and seconds, or hours and minutes"
                advice = "choose s or min, the unit of its last part"
                raise AmbiguousTraceError("duration_unit", f"{example!r} in “{name}” {either}; {advice}")
            total = total * UNIT_SECONDS[last_unit]
        seconds[rows] = total
    seconds[matches(cells, "^0$")] = 0
    valid = np.isfinite(seconds)
    return Times(np.where(valid, seconds, 0), valid, unit="s")


def _seconds(cells: Cells, pattern: str) -> tuple[Array, Array]:
    """Return which cells match a pattern whose groups are named by their units, and the seconds in each of those."""
    match = pc.extract_regex(pc.replace_substring_regex(cells, "([0-9]),([0-9])", r"\1.\2"), pattern)
    matched = mask(match.is_valid())
    groups = match.drop_null()
    seconds = np.zeros(len(groups))
    for group in groups.type:
        amounts = pc.ascii_lpad(groups.field(group.name), 1, "0").cast(pa.float64())  # an absent group counts as 0
        seconds += UNIT_SECONDS[group.name] * amounts.to_numpy()
    return matched, seconds


def _only(cells: Cells, pattern: str) -> Cells:
    return pc.if_else(pc.match_substring_regex(cells, pattern), cells, None)


def _with_points(name: str, cells: Cells, decimal_commas: bool) -> Cells:
    """Rewrite numbers with decimal points, and without thousands separators."""
    sample = cells.take(sample_rows(len(cells))).drop_null()
    if _whole_with_thousands(sample, decimal_commas):
        return pc.replace_substring_regex(cells, "[.,]", "")
    if not matches(cells, "[,'’ ]").any():
        return cells
    marked = []
    for mark in ",.":
        with_mark = cells.filter(pc.match_substring(cells, mark))
        marked += with_mark[: len(sample)].to_pylist()
    try:
        commas = numbers.has_decimal_commas(marked)
    except ModelError as error:
        if not decimal_commas or any("." in cell for cell in marked):
            raise ModelError(name, error.cause) from None
        commas = True
    separators = "[.'’ ]" if commas else "[,'’ ]"
    return pc.replace_substring(pc.replace_substring_regex(cells, separators, ""), ",", ".")


def _whole_with_thousands(cells: Cells, decimal_commas: bool) -> bool:
    """Whether the cells are integers with thousands separators: many such as 1,234, and the rest such as 987.

    Decimals would not look like this, since they would either all have three places or vary in their number.
    """
    small = matches(cells, "^[0-9]{1,3}$")
    marks = ",." if decimal_commas else ","
    grouped = any(matches(cells, f"^[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+$")[~small].all() for mark in marks)
    return bool(small.any() and (~small).sum() >= _MIN_GROUPED and grouped)
