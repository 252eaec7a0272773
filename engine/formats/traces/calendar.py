"""The part of a time stamp that is not its time of day: the date, AM or PM, and the time zone.

A column has few distinct such parts, so each is parsed once, in every order of day, month and year that it allows.
"""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

NO_DATE, NO_YEAR, FULL = 0, 1, 2  # how much of a date a stamp has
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
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(4 if name.startswith("jui") else 3, len(name) + 1)
}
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
    half, zone = -1, 0
    if found := _HALF.match(after):
        half, after = 12 * (found[1].lower() == "p"), after[found.end() :]
    elif found := _HALF_BEFORE.search(before):
        half = 0 if found[1] else 12
    if found := _OFFSET.match(after):
        zone, after = int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0)), after[found.end() :]
    elif named := [word for word in re.findall("[A-Z]+", after) if word in _ZONES]:
        zone = 60 * _ZONES[named[0]]
    words = re.findall(r"[0-9]+|[^\W0-9_]+", f"{before} {after}".lower())
    numbers = [word for word in words if word.isdecimal()]
    months = [word for word in words if word in MONTHS]
    if not numbers:
        return DatePart(*(0 if timed and not months else INVALID,) * 3, NO_DATE, half, zone)
    if months:
        orders = _with_month(str(MONTHS[months[-1]]), numbers, words.index(months[-1]) < words.index(numbers[0]))
    else:
        orders = _numeric(numbers)
    extent = FULL if any(order and order[0] for order in orders) else NO_YEAR
    days = [_day(*order) if order and (timed or months or extent == FULL) else INVALID for order in orders]
    return DatePart(days[0], days[1], days[2], extent, half, zone)


_Order = tuple[str, str, str] | None  # the year, which may be empty, the month and the day


def _with_month(month: str, numbers: list[str], month_first: bool) -> list[_Order]:
    if len(numbers) != 2:
        return [("", month, numbers[0]) if len(numbers) == 1 else None] * 3
    first, last = numbers
    if len(first) == 4:
        return [(first, month, last)] * 3
    usual = last, month, first
    return [usual, usual, usual if month_first or len(last) == 4 else (first, month, last)]


def _numeric(numbers: list[str]) -> list[_Order]:
    if len(numbers) == 1 and len(digits := numbers[0]) in (4, 8):  # MMDD or YYYYMMDD
        return [(digits[:-4], digits[-4:-2], digits[-2:]) if digits[:-4][:2] in ("", "19", "20") else None] * 3
    if len(numbers) == 2:
        return [("", numbers[1], numbers[0]), ("", numbers[0], numbers[1]), None]
    if len(numbers) != 3:
        return [None] * 3
    first, middle, last = numbers
    if len(first) == 4:
        return [(first, middle, last)] * 3
    return [(last, middle, first), (last, first, middle), (first, middle, last)]


def _day(year: str, month: str, day: str) -> int:
    if len(year) in (0, 2, 4) and len(month) <= 2 and len(day) <= 2:
        number = int(year or LEAP_YEAR)
        number += 0 if len(year) != 2 else 2000 if number < _PIVOT else 1900
        with suppress(ValueError):
            return date(number, int(month), int(day)).toordinal() - _EPOCH if number in _YEARS else INVALID
    return INVALID
