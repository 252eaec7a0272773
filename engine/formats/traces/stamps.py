"""Conversion of written dates and times to nanoseconds since 1970.

The time of day is found first, wherever it stands in the cell, and `calendar` parses the rest. A cell with a digit
that neither accounts for is not a stamp, so that no half of a stamp is ever dropped.
"""

import re
from typing import NamedTuple

import numpy as np

from ...core import Array, ModelError, counted
from . import calendar, shapes
from .calendar import FULL, INVALID, NO_DATE, NO_YEAR
from .choice import DATE_ORDERS, AmbiguousDatesError
from .table import Cells, in_chunks, mask, matches
from .values import Times

SECOND = 10**9
FIRST_ZONE = "the time zone of the first row, since that of the stamps changes"
_HOUR, DAY = 3600 * SECOND, 86400 * SECOND
_LEAP_DAY = calendar.parse(f"{calendar.LEAP_YEAR}-02-29", "", timed=False).day_first
_MOSTLY = 0.9  # empirical: the share of a column's cells that must be alike
_DISORDER = 0.02  # empirical: a file in which more of the times fall a little is not in order of arrival
_MOST_DAYS = 50_000  # keeps the nanoseconds within 64 bits
_SPAN_RATIO = 2  # a year taken for a day, or a day for a year, stretches the span by more than this

# The forms of a cell, in the order in which they are tried: with colons, a date alone, with dots, and compact.
_FRACTION, _AFTER = r"(?:(?:[.,]|(?P<colon>:))(?P<f>\d{1,9})\d*)?", r"(?P<after>|\D.*)$"
_PATTERNS = (
    rf"^(?P<before>|.*?\D)(?P<h>\d{{1,3}}):(?P<m>\d\d?)(?::(?P<s>\d\d?){_FRACTION})?{_AFTER}",
    r"^(?P<before>\D*(?:\d{8}|\d{1,4}(?:\D+\d{1,4}){0,2})\D*)(?P<after>)$",
    rf"^(?P<before>.{{6,}}[ T_-])(?P<h>\d\d?)[.h-](?P<m>\d\d)[.m-](?P<s>\d\d){_FRACTION}{_AFTER}",
    rf"^(?P<before>.{{6,}} )(?P<h>\d\d?)[.h](?P<m>\d\d){_AFTER}",
    r"^(?P<before>\D*\d{8}[ T_:-]?|.{8,}?[ T_])(?P<h>\d\d?)(?:(?P<m>\d\d)(?:(?P<s>\d\d)[.,]?(?P<f>\d{0,9})\d*)?)?"
    + _AFTER,
)
_FORMS = [re.compile(pattern, re.ASCII) for pattern in _PATTERNS]

# What a stamp looks like in the middle of a line.
_MONTH = f"(?i:{'|'.join(name for name in calendar.MONTHS if len(name) == 3)}|jui)[a-zéûç]*"
_CLOCK = r"\d\d?:\d\d?(?::\d\d?(?:[.,:]\d+)?)?(?: ?(?i:[ap]\.?m)\b\.?)?"
_ZONE = r"(?:Z|(?: ?(?:UTC|GMT))?(?: ?[-+]\d\d:?\d\d|[-+]\d\d?)\b| (?:UTC|[A-Z]{1,3}T|MES?Z)\b)?"
_DATE = "|".join(
    [
        r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d{4}[-/.]\d\d?[-/.]\d|\d{4}年\d\d?月\d\d?日|(?:19|20)\d{6}",
        rf"[12][09]\d\d[-/]{_MONTH}[-/]\d\d?|20[0-4]\d {_MONTH} +\d\d?",
        rf"\d\d?\.? {_MONTH}\.?,? \d{{4}}|\d\d?[-/]?{_MONTH}[-/]?\d{{2,4}}",
        rf"{_MONTH}\.?[-/ ] ?\d\d?(?:st|nd|rd|th)?,?[-/ ]\d{{4}}",
    ]
)
_DAY_OF_YEAR = rf"{_MONTH}\.? +\d\d?|\d\d?[- ]{_MONTH}|\d\d[-/.]\d\d|[IWEF][01]\d[0-3]\d"
_SPACE = r",? +(?:[[:alpha:]]{2,9},? +|[-@] )?"  # perhaps with a weekday, or "at"
_DIGITS = r"(?:19|20)\d\d[01]\d[0-3]\d[T_-]?[0-2]\d[0-5]\d[0-5]\d(?:[.,]?\d{1,9})?"
TIME_OF_DAY = rf"\b{_CLOCK}"
DATED = (
    rf"\b(?:(?:{_DATE})(?:[T_:-]|{_SPACE})(?:{_CLOCK}|\d\d[.-]\d\d[.-]\d\d(?:[.,]\d+)?){_ZONE}|{_DIGITS}{_ZONE}"
    rf"|(?:{_DAY_OF_YEAR}){_SPACE}{_CLOCK}{_ZONE}(?: (?:19|20)\d\d\b)?|{_CLOCK}{_ZONE}(?:,? +|-| on )(?:{_DATE}))"
)


class _Parsed(NamedTuple):
    """For each cell: its `calendar.DatePart` as a row, and its time of day in nanoseconds."""

    parts: Array
    clock: Array

    @property
    def valid(self) -> Array:
        return (self.parts[:, :3] != INVALID).any(axis=1)


def form(cells: Cells) -> str | None:
    """Return "stamp" (a date and a time), "date" or "clock" (a time of day) if most cells are one, or else None."""
    cells = cells.drop_null()
    parsed = _parse(cells)
    plain_numbers = matches(cells, r"^[0-9.,]*$").sum() > len(cells) / 2
    if parsed.valid.sum() <= (_MOSTLY if plain_numbers else 0.5) * len(cells):
        return None
    if np.mean(parsed.parts[parsed.valid, 3] == NO_DATE) > 0.5:
        return "clock"
    return "stamp" if parsed.clock[parsed.valid].any() else "date"


def convert(cells: Cells, order: str | None, *, sequence: bool = True) -> Times:
    """Convert stamps, or times of day. `order` is one of DATE_ORDERS, or None to infer it.

    If they are a `sequence` in the order of the file, a fall in the time of day or of year begins a new day or year.
    """
    chunks = in_chunks(_parse, cells)
    parsed = _Parsed(np.concatenate([one.parts for one in chunks]), np.concatenate([one.clock for one in chunks]))
    extent = int(np.bincount(parsed.parts[parsed.valid, 3], minlength=1).argmax())
    days, inferred = _days(parsed.parts[:, :3], parsed.valid & (parsed.parts[:, 3] == extent), extent, order, cells)
    valid = (days != INVALID) & (parsed.parts[:, 3] == extent)
    zones = parsed.parts[:, 5].astype(np.int64) * 60 * SECOND
    values = np.where(valid, days, 0).astype(np.int64) * DAY + parsed.clock - zones
    notes: tuple[str, ...] = ()
    if extent == NO_DATE and sequence:
        values[valid], notes = _across_midnights(values[valid])
    shown = {NO_DATE: "", NO_YEAR: "%d %b ", FULL: "%Y-%m-%d "}[extent] + "%H:%M:%S"
    first_zone = zones[valid.argmax()]
    zone = FIRST_ZONE if (zones[valid] != first_zone).any() else ""
    return Times(values, valid, SECOND, "s", shown, float(first_zone / SECOND), notes, inferred, zone)


def _parse(cells: Cells) -> _Parsed:
    parts, clock = np.full((len(cells), 6), INVALID, np.int32), np.zeros(len(cells), np.int64)
    unread = mask(cells.is_valid())
    for pattern in _FORMS:
        rows, found = np.flatnonzero(unread), shapes.Match(cells.filter(unread), pattern)
        rests, which = found.outside("before", "after")
        timed = "h" in pattern.groupindex
        own = np.array([calendar.parse(*rest, timed=timed) for rest in rests], np.int32).reshape(-1, 6)[which]
        time, possible = _time_of_day(found, own[:, 4], own[:, 3] != NO_DATE)
        good = possible & (own[:, :3] != INVALID).any(axis=1) & ((own[:, 3] != NO_DATE) | (pattern is _FORMS[0]))
        read = rows[found.rows[good]]
        parts[read], clock[read], unread[read] = own[good], time[good], False
        if not unread.any():
            break
    return _Parsed(parts, clock)


def _time_of_day(found: shapes.Match, half: Array, dated: Array) -> tuple[Array, Array]:
    """Return the nanoseconds since midnight, and which are possible. Without a date, the hours may pass 24."""
    (hours, _), (minutes, _), (seconds, _), (fraction, digits) = (found.number(name) for name in "hmsf")
    digits = np.where(found.has("colon"), np.maximum(digits, 3), digits)  # after a colon, 7 means 7 milliseconds
    hours = np.where((half >= 0) & (hours <= 12), hours % 12 + half, hours)
    time = ((hours * 60 + minutes) * 60 + seconds) * SECOND + fraction * 10 ** (9 - digits)
    return time, (minutes < 60) & (seconds <= 60) & ((time <= DAY) | ~dated)


def _days(orders: Array, valid: Array, extent: int, order: str | None, cells: Cells) -> tuple[Array, str | None]:
    """Choose the order of day, month and year in which the most dates are valid, and ask if several remain."""
    readings = {name: np.where(valid, orders[:, i], INVALID) for i, name in enumerate(DATE_ORDERS)}
    is_open = valid & (orders != orders[:, :1]).any(axis=1)
    readings = {name: _across_years(days) if extent == NO_YEAR else days for name, days in readings.items()}
    if order or not is_open.any():
        return readings[order or DATE_ORDERS[0]], None
    counts = {name: (days != INVALID).sum() for name, days in readings.items()}
    kept = {name: days[days != INVALID] for name, days in readings.items() if counts[name] == max(counts.values())}
    if "year-first" in kept and len(kept) > 1:
        spans = {name: np.ptp(days) + 1 for name, days in kept.items()}
        own, other = spans.pop("year-first"), min(spans.values())
        if max(own, other) > _SPAN_RATIO * min(own, other):
            kept = {name: days for name, days in kept.items() if (name == "year-first") == (own < other)}
    (name, first), example = next(iter(kept.items())), cells[int(is_open.argmax())].as_py()
    if any(not np.array_equal(days - days[0], first - first[0]) for days in kept.values()):
        either = " or ".join(kept)
        raise AmbiguousDatesError("dates", f"{example!r} can be read {either.replace('-', ' ')}; choose {either}")
    return readings[name], name


def _across_years(days: Array) -> Array:
    """Begin a new year wherever dates without one fall by over half a year. It is a leap year if 29 February occurs."""
    own, found = days[days != INVALID], days.copy()
    leap = bool((own == _LEAP_DAY).any())
    years = np.cumsum(-np.round(np.diff(own, prepend=own[:1]) / 366)).astype(int)
    own = own + years * (365 + leap) + (not leap) * (np.where(own > _LEAP_DAY, -1, 0) + 366)
    found[days != INVALID] = np.where(abs(years) < 200, own, INVALID)
    return found


def _across_midnights(times: Array) -> tuple[Array, tuple[str, ...]]:
    """Begin a new day wherever the time of day falls by over an hour. A smaller fall is a line out of order."""
    steps = np.diff(times)
    if not len(steps) or times.max() > DAY:  # times since the start, not times of day
        return times, ()
    if (steps < 0).sum() > 3 * (steps > 0).sum():  # the newest come first
        found, notes = _across_midnights(times[::-1])
        return found[::-1], notes
    falls, late = steps < -_HOUR, steps > DAY - _HOUR
    unclear = (falls & (steps > -DAY / 2)).any() and np.mean((steps < 0) & ~falls) > _DISORDER
    if unclear or falls.sum() > _MOST_DAYS:
        raise ModelError("", "times of day that are out of order need their dates; add them, or sort the file")
    days = np.append(0, np.cumsum(falls.astype(int) - late))
    passed = int(days.max() - days.min())
    note = (
        f"The times have no date. Midnight was taken to pass where they fall, which gives {counted(passed + 1, 'day')}."
    )
    return times + days * DAY, (note,) if passed else ()
