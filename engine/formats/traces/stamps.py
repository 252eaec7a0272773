"""Conversion of written dates and times to nanoseconds since 1970.

The time of day is found first, wherever it stands in the cell, and `calendar` parses the rest. A cell with a digit
that neither accounts for is not a stamp, so that no half of a stamp is ever dropped.
"""

import re
from typing import NamedTuple

import numpy as np

from ...core import Array, ModelError, counted
from . import calendar, shapes
from .calendar import FULL, INVALID, NO_DATE, NO_HALF, NO_YEAR
from .choice import DATE_ORDERS, AmbiguousDatesError
from .table import Cells, in_chunks, mask, matches
from .values import Times

SECOND = 10**9
FIRST_ZONE = "the time zone of the first row, since that of the stamps changes"
_HOUR = 3600 * SECOND
DAY = 86400 * SECOND
_LEAP_DAY = calendar.parse(f"{calendar.LEAP_YEAR}-02-29", "", timed=False).day_first
_MOSTLY = 0.9  # empirical: the share of a column's cells that must be alike
_DISORDER = 0.02  # empirical: a file in which more of the times fall a little is not in order of arrival
_NEWEST_FIRST = 3  # a file whose times fall so many times as often as they rise is in reverse order
_MOST_DAYS = 50_000  # keeps the nanoseconds within 64 bits
_MOST_YEARS = 200  # likewise
_DATE_FORMATS = {NO_DATE: "", NO_YEAR: "%d %b ", FULL: "%Y-%m-%d "}
_DATE_FIELDS = len(calendar.DatePart._fields)
_SPAN_RATIO = 2  # a year taken for a day, or a day for a year, stretches the span by more than this

# The forms of a cell, in the order in which they are tried: with colons, a date alone, with dots, and compact.
_FRACTION = r"(?:(?:[.,]|(?P<colon>:))(?P<f>\d{1,9})\d*)?"
_AFTER = r"(?P<after>|\D.*)$"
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


class _DateParts(NamedTuple):
    """The `calendar.DatePart` of each cell, as the rows of an array."""

    rows: Array

    @property
    def days(self) -> Array:
        """The days since 1970, with a column for each order of day, month and year."""
        return self.rows[:, :3]

    @property
    def extent(self) -> Array:
        return self.rows[:, 3]

    @property
    def half(self) -> Array:
        return self.rows[:, 4]

    @property
    def zone(self) -> Array:
        return self.rows[:, 5]

    @property
    def valid(self) -> Array:
        return (self.days != INVALID).any(axis=1)


def form(cells: Cells) -> str | None:
    """Return "stamp" (a date and a time), "date" or "clock" (a time of day) if most cells are one, or else None."""
    cells = cells.drop_null()
    dates, clock = _parse(cells)
    valid = dates.valid
    are_plain_numbers = matches(cells, r"^[0-9.,]*$").sum() > len(cells) / 2
    least_share = _MOSTLY if are_plain_numbers else 0.5
    if valid.sum() <= least_share * len(cells):
        return None
    if np.mean(dates.extent[valid] == NO_DATE) > 0.5:
        return "clock"
    return "stamp" if clock[valid].any() else "date"


def convert(cells: Cells, order: str | None, *, sequence: bool = True) -> Times:
    """Convert stamps, or times of day. `order` is one of DATE_ORDERS, or None to infer it.

    If they are a `sequence` in the order of the file, a fall in the time of day or of year begins a new day or year.
    """
    chunks = in_chunks(_parse, cells)
    dates = _DateParts(np.concatenate([dates.rows for dates, _ in chunks]))
    clock = np.concatenate([clock for _, clock in chunks])
    extent = int(np.bincount(dates.extent[dates.valid], minlength=1).argmax())
    has_usual_extent = dates.extent == extent
    days, inferred = _days(dates.days, dates.valid & has_usual_extent, extent, order, cells)
    valid = (days != INVALID) & has_usual_extent
    zones = dates.zone.astype(np.int64) * 60 * SECOND
    values = np.where(valid, days, 0).astype(np.int64) * DAY + clock - zones
    notes: tuple[str, ...] = ()
    if extent == NO_DATE and sequence:
        values[valid], notes = _across_midnights(values[valid])
    shown = _DATE_FORMATS[extent] + "%H:%M:%S"
    first_zone = zones[valid.argmax()]
    zone = FIRST_ZONE if (zones[valid] != first_zone).any() else ""
    return Times(values, valid, SECOND, "s", shown, float(first_zone / SECOND), notes, inferred, zone)


def _parse(cells: Cells) -> tuple[_DateParts, Array]:
    """Return the date of each cell, and its time of day in nanoseconds."""
    parts = np.full((len(cells), _DATE_FIELDS), INVALID, np.int32)
    clock = np.zeros(len(cells), np.int64)
    unread = mask(cells.is_valid())
    for pattern in _FORMS:
        rows = np.flatnonzero(unread)
        match = shapes.Match(cells.filter(unread), pattern)
        dates = _dates(match, timed="h" in pattern.groupindex)
        dated = dates.extent != NO_DATE
        time, possible = _time_of_day(match, dates.half, dated)
        good = possible & dates.valid
        if pattern is not _FORMS[0]:  # without a date, only colons mark a time of day
            good &= dated
        read = rows[match.rows[good]]
        parts[read] = dates.rows[good]
        clock[read] = time[good]
        unread[read] = False
        if not unread.any():
            break
    return _DateParts(parts), clock


def _dates(match: shapes.Match, *, timed: bool) -> _DateParts:
    """Parse the text round each time of day. Each distinct text is parsed once."""
    texts, which = match.outside("before", "after")
    distinct = [calendar.parse(before, after, timed=timed) for before, after in texts]
    return _DateParts(np.array(distinct, np.int32).reshape(-1, _DATE_FIELDS)[which])


def _time_of_day(match: shapes.Match, half: Array, dated: Array) -> tuple[Array, Array]:
    """Return the nanoseconds since midnight, and which are possible. Without a date, the hours may pass 24."""
    hours, _ = match.number("h")
    minutes, _ = match.number("m")
    seconds, _ = match.number("s")
    fraction, digits = match.number("f")
    digits = np.where(match.has("colon"), np.maximum(digits, 3), digits)  # after a colon, 7 means 7 milliseconds
    has_twelve_hours = (half != NO_HALF) & (hours <= 12)
    hours = np.where(has_twelve_hours, hours % 12 + half, hours)
    time = ((hours * 60 + minutes) * 60 + seconds) * SECOND
    time += fraction * 10 ** (9 - digits)
    possible = (minutes < 60) & (seconds <= 60) & ((time <= DAY) | ~dated)
    return time, possible


def _days(orders: Array, valid: Array, extent: int, order: str | None, cells: Cells) -> tuple[Array, str | None]:
    """Choose the order of day, month and year in which the most dates are valid, and ask if several remain."""
    readings = {name: np.where(valid, orders[:, i], INVALID) for i, name in enumerate(DATE_ORDERS)}
    if extent == NO_YEAR:
        readings = {name: _across_years(days) for name, days in readings.items()}
    is_open = valid & (orders != orders[:, :1]).any(axis=1)
    if order or not is_open.any():
        return readings[order or DATE_ORDERS[0]], None
    counts = {name: (days != INVALID).sum() for name, days in readings.items()}
    most = max(counts.values())
    kept = {name: days[days != INVALID] for name, days in readings.items() if counts[name] == most}
    kept = _without_stretched(kept)
    name, first = next(iter(kept.items()))
    if any(not np.array_equal(days - days[0], first - first[0]) for days in kept.values()):
        example = cells[int(is_open.argmax())].as_py()
        either = " or ".join(kept)
        raise AmbiguousDatesError("dates", f"{example!r} can be read {either.replace('-', ' ')}; choose {either}")
    return readings[name], name


def _without_stretched(readings: dict[str, Array]) -> dict[str, Array]:
    """Decide between the year first and the year last, if one of them gives a far shorter span."""
    year_last = {name: days for name, days in readings.items() if name != "year-first"}
    if "year-first" not in readings or not year_last:
        return readings
    span_if_first = np.ptp(readings["year-first"]) + 1
    span_if_last = min(np.ptp(days) + 1 for days in year_last.values())
    if span_if_first > _SPAN_RATIO * span_if_last:
        return year_last
    if span_if_last > _SPAN_RATIO * span_if_first:
        return {"year-first": readings["year-first"]}
    return readings


def _across_years(days: Array) -> Array:
    """Begin a new year wherever dates without one fall by over half a year. It is a leap year if 29 February occurs."""
    valid = days != INVALID
    in_leap_year = days[valid]
    steps = np.diff(in_leap_year, prepend=in_leap_year[:1])
    years = np.cumsum(-np.round(steps / 366)).astype(int)
    if (in_leap_year == _LEAP_DAY).any():
        running = in_leap_year + years * 366
    else:
        in_next_year = in_leap_year + np.where(in_leap_year > _LEAP_DAY, 365, 366)
        running = in_next_year + years * 365
    days = days.copy()
    days[valid] = np.where(abs(years) < _MOST_YEARS, running, INVALID)
    return days


def _across_midnights(times: Array) -> tuple[Array, tuple[str, ...]]:
    """Begin a new day wherever the time of day falls by over an hour. A smaller fall is a line out of order."""
    steps = np.diff(times)
    if not len(steps) or times.max() > DAY:  # times since the start, not times of day
        return times, ()
    if (steps < 0).sum() > _NEWEST_FIRST * (steps > 0).sum():
        oldest_first, notes = _across_midnights(times[::-1])
        return oldest_first[::-1], notes
    falls = steps < -_HOUR
    late = steps > DAY - _HOUR  # a line from just before midnight stands after one from just after it
    has_short_fall = (falls & (steps > -DAY / 2)).any()
    unclear = has_short_fall and np.mean((steps < 0) & ~falls) > _DISORDER
    if unclear or falls.sum() > _MOST_DAYS:
        raise ModelError("", "times of day that are out of order need their dates; add them, or sort the file")
    days = np.append(0, np.cumsum(falls.astype(int) - late))
    midnights = int(days.max() - days.min())
    if not midnights:
        return times, ()
    length = counted(midnights + 1, "day")
    note = f"The times have no date. Midnight was taken to pass where they fall, which gives {length}."
    return times + days * DAY, (note,)
