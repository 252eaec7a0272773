"""The part of a time stamp that is not its time of day: the date, AM or PM, and the time zone.

A column has few distinct such parts, so each is parsed once, in every order of day, month and year that it allows.
"""

import re
from datetime import date
from typing import NamedTuple

# How much of a date a stamp has.
NO_DATE = 0
NO_YEAR = 1
FULL = 2
NO_HALF = -1  # in place of the hours that AM or PM adds, if the stamp has neither
INVALID = -(10**6)  # in place of a day
LEAP_YEAR = 2000  # stands in for a missing year
_EPOCH = date(1970, 1, 1).toordinal()
_YEARS = range(1700, 2260)  # nanoseconds since 1970 fit in 64 bits
_PIVOT = 69  # a smaller year of two digits is in this century, as in POSIX
_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Portuguese and Dutch
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)


def _months_by_name() -> dict[str, int]:
    """Map each name of a month, and each of its abbreviations, to the month's number."""
    months = {}
    for month, names in enumerate(_MONTH_NAMES, 1):
        for name in names.split():
            shortest = 4 if name.startswith("jui") else 3  # juin and juillet begin alike
            for length in range(shortest, len(name) + 1):
                months[name[:length]] = month
    return months


MONTHS = _months_by_name()
# Zones with summer time, in hours. Any other name is taken to be the same throughout a file, and so has no effect.
_ZONES = {"WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11}
_ZONES |= {
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "NZST": 12,
    "NZDT": 13,
}
_HALF = re.compile(r"(?i)^\s*([ap])\.?\s?m\b\.?")
_HALF_BEFORE = re.compile(r"(?i)(\bam|上午|午前|오전)\s*$|(?:\bpm|下午|午後|오후)\s*$")
_OFFSET = re.compile(r"\s*(?:UTC|GMT|Z)?\s*([-+])([01]?[0-9])(?::?([0-5][0-9]))?(?![0-9/.-])")


class DatePart(NamedTuple):
    """The days since 1970 in each order, the hours that PM adds (−1 without AM or PM), and the zone in minutes."""

    day_first: int
    month_first: int
    year_first: int
    extent: int
    half: int
    zone: int


def parse(before: str, after: str, *, timed: bool) -> DatePart:
    """Parse the text before and after a time of day. Words are ignored unless they name a month, but no digit is."""
    half, after = _half_of_day(before, after)
    zone, after = _zone(after)
    words = re.findall(r"[0-9]+|[^\W0-9_]+", f"{before} {after}".lower())
    numbers = [word for word in words if word.isdecimal()]
    months = [word for word in words if word in MONTHS]
    if not numbers:
        day = 0 if timed and not months else INVALID
        return DatePart(day, day, day, NO_DATE, half, zone)
    if months:
        month = months[-1]
        is_month_first = words.index(month) < words.index(numbers[0])
        orders = _with_month(str(MONTHS[month]), numbers, is_month_first)
    else:
        orders = _numeric(numbers)
    has_year = any(order and order[0] for order in orders)
    is_date = timed or months or has_year  # two bare numbers, such as 3.14, are no date
    if not is_date:
        return DatePart(INVALID, INVALID, INVALID, NO_YEAR, half, zone)
    day_first, month_first, year_first = map(_day, orders)
    return DatePart(day_first, month_first, year_first, FULL if has_year else NO_YEAR, half, zone)


def _half_of_day(before: str, after: str) -> tuple[int, str]:
    """Return the hours that AM or PM adds, and the rest of the text after the time of day."""
    following = _HALF.match(after)
    if following:
        is_pm = following[1].lower() == "p"
        return 12 if is_pm else 0, after[following.end() :]
    preceding = _HALF_BEFORE.search(before)
    if preceding:
        is_am = bool(preceding[1])
        return 0 if is_am else 12, after
    return NO_HALF, after


def _zone(after: str) -> tuple[int, str]:
    """Return the minutes by which the time zone is ahead of UTC, and the text without any offset in digits."""
    offset = _OFFSET.match(after)
    if offset:
        sign, hours, minutes = offset.groups()
        size = 60 * int(hours) + int(minutes or 0)
        return -size if sign == "-" else size, after[offset.end() :]
    for word in re.findall("[A-Z]+", after):
        if word in _ZONES:
            return 60 * _ZONES[word], after
    return 0, after


_Order = tuple[str, str, str] | None  # the year, which may be empty, the month and the day


def _with_month(month: str, numbers: list[str], is_month_first: bool) -> list[_Order]:
    """Return the readings of a date whose month has a name: day first, month first and year first."""
    if len(numbers) == 1:
        return [("", month, numbers[0])] * 3
    if len(numbers) != 2:
        return [None] * 3
    first, last = numbers
    year_first = first, month, last
    year_last = last, month, first
    if len(first) == 4:
        return [year_first] * 3
    if is_month_first or len(last) == 4:
        return [year_last] * 3
    return [year_last, year_last, year_first]


def _numeric(numbers: list[str]) -> list[_Order]:
    """Return the same readings of a date that is all digits."""
    if len(numbers) == 1:
        return [_compact(numbers[0])] * 3
    if len(numbers) == 2:
        first, last = numbers
        return [("", last, first), ("", first, last), None]
    if len(numbers) != 3:
        return [None] * 3
    first, middle, last = numbers
    if len(first) == 4:
        return [(first, middle, last)] * 3
    return [(last, middle, first), (last, first, middle), (first, middle, last)]


def _compact(digits: str) -> _Order:
    """Read MMDD or YYYYMMDD."""
    has_year = len(digits) == 8 and digits.startswith(("19", "20"))
    if not (has_year or len(digits) == 4):
        return None
    return digits[:-4], digits[-4:-2], digits[-2:]


def _day(order: _Order) -> int:
    """Return the days since 1970, or INVALID."""
    if order is None:
        return INVALID
    year, month, day = order
    if len(year) not in (0, 2, 4) or len(month) > 2 or len(day) > 2:
        return INVALID
    full_year = int(year or LEAP_YEAR)
    if len(year) == 2:
        full_year += 2000 if full_year < _PIVOT else 1900
    if full_year not in _YEARS:
        return INVALID
    try:
        return date(full_year, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return INVALID
