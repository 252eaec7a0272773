"""Times, rates and sizes as people write them: "35 ms", "1 min 30 s", "100 per 30 min", "1 Gbit/s" or "256 kB".

They are read as exact fractions, so that "35 ms" gives the same double as 0.035 does.
"""

import re
from fractions import Fraction
from typing import NamedTuple

from ..core import RATE, SECONDS, TIME, Dimension, ModelError, limits

_LONGEST = 100  # characters
_SPELLINGS = {
    "us": "us µs μs usec microsec microsecond",
    "ms": "ms msec millisec millisecond",
    "s": "s sec second",
    "min": "m mn min minute",
    "h": "h hr hour",
    "d": "d day",
}
_EXACT = {unit: Fraction(str(seconds)) for unit, seconds in SECONDS.items()}
_TIMES = {
    word + plural: (unit, 1)
    for unit, words in _SPELLINGS.items()
    for word in words.split()
    for plural in ("", "s" * (len(word) > 1))
}
_TIMES |= {"ms": ("ms", 1), "ns": ("us", Fraction(1, 1000)), "week": ("d", 7), "weeks": ("d", 7)}  # type: ignore[dict-item]
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12, "ki": 2**10, "mi": 2**20, "gi": 2**30}
_WORDS = {"thousand": 10**3, "million": 10**6, "billion": 10**9, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9}
_DECIMAL = r"(?:[0-9]{1,3}(?:,[0-9]{3})+(?![0-9])(?:\.[0-9]*)?|[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_NUMBER = rf"[-+]?{_DECIMAL}(?:\s*/\s*{_DECIMAL}(?=\s*$))?"
_PART = re.compile(rf"\s*({_NUMBER})\s*([^\W\d]+)\.?")
_SIZE = re.compile(rf"({_NUMBER})[\s-]*(?:((?i:[kmgt]i?)?)((?i:bytes?|bits?)|B|b))?")
_PER_SECOND = re.compile(r"(?i)\s*([kmg]?)(?:[rqtp]ps|hz)$")
_RATE = re.compile(rf"({_NUMBER})\s*([^\W\d]*)(?:\s+[^\W\d]+)??\s*(?:/|\b(?:per|an?|each|every|in)\b)\s*(.+)")
_EXAMPLES = {TIME: "a time, such as 0.5, 35 ms or 2 min", RATE: "a rate, such as 2.5, 400/s or 100 per 30 min"}


class Quantity(NamedTuple):
    """A time or a rate in the unit in which it was written, which is None for a plain number.

    `bits` is true for a rate that counts bits.
    """

    value: Fraction
    dimension: Dimension
    unit: str | None = None
    bits: bool = False

    def in_unit(self, unit: str | None) -> Fraction:
        """Return the value in another unit of time. A plain number is taken to be in that unit already."""
        ratio = _EXACT[self.unit] / _EXACT[unit] if self.unit and unit else Fraction(1)
        return self.value / ratio if self.dimension is RATE else self.value * ratio


def read_quantity(field: str, text: str, dimension: Dimension) -> Quantity:
    """Read a time or a rate, with or without a unit. Errors name `field`."""
    typed = text.strip().replace("−", "-")
    if not typed:
        raise ModelError(field, f"is empty; type {_EXAMPLES[dimension]}")
    found = None
    if len(typed) <= _LONGEST:
        plain = re.fullmatch(_NUMBER, typed)
        found = (
            Quantity(_number(field, typed), dimension)
            if plain
            else (_time if dimension is TIME else _rate)(field, typed)
        )
    if found is None:
        raise ModelError(field, f"{typed[:40]!r} is not {_EXAMPLES[dimension]}")
    return found


def read_share(field: str, text: str) -> float:
    """Read a plain number, a fraction such as 1/1000, or a percentage."""
    typed = text.strip().replace("−", "-")
    if len(typed) > _LONGEST or not re.fullmatch(_NUMBER, plain := typed.removesuffix("%").strip()):
        raise ModelError(field, f"{typed[:40]!r} is not a number, such as 99%, 0.01 or 1e-6")
    return float(_number(field, plain) / (100 if typed.endswith("%") else 1))


def read_bits(field: str, text: str) -> Fraction:
    """Read a size such as "1,500 bytes", "256 kB" or "64 KiB", and return its bits. A plain number counts bytes."""
    bits = _bits(field, text.strip()) if len(text) <= _LONGEST else None
    if bits is None or bits <= 0:
        raise ModelError(field, f"{text.strip()[:40]!r} is not a size, such as 1500 bytes or 256 kB")
    return bits


def _number(field: str, text: str) -> Fraction:
    top, _, bottom = (part.strip() for part in text.partition("/"))
    grouped = re.fullmatch(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\..*|[eE].*)?", top)
    try:
        value = Fraction(top.replace(",", "" if grouped else ".")) / (_number(field, bottom) if bottom else 1)
    except (ValueError, ZeroDivisionError):
        raise ModelError(field, f"{text[:40]!r} is not a number") from None
    if value and not 1 / limits.MAGNITUDE**2 < abs(value) < limits.MAGNITUDE**2:
        raise ModelError(field, f"{text[:40]!r} is out of range; choose another unit")
    return value


def _time(field: str, text: str) -> Quantity | None:
    """Read one or more numbers with units, and add them up in the unit of the first."""
    if clock := re.fullmatch(r"([0-9]+):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)", text):
        text = "{} h {} min {} s".format(*clock.groups()).removeprefix("0 h").removeprefix("00 h")
    parts = _PART.findall(text)
    if _PART.sub("", text).strip() or any(word.lower() not in _TIMES for _, word in parts):
        return None
    times = [
        Quantity(_number(field, number) * _TIMES[word.lower()][1], TIME, _TIMES[word.lower()][0])
        for number, word in parts
    ]
    return Quantity(sum((time.in_unit(times[0].unit) for time in times), Fraction(0)), TIME, times[0].unit)


def _rate(field: str, text: str) -> Quantity | None:
    text = _PER_SECOND.sub(lambda match: f" {match[1].upper()}/s", re.sub(r"(?<=[bB])ps$", "/s", text))
    if not (match := _RATE.fullmatch(re.sub(r"(?i)\s*[rq]pm$", "/min", text))):
        return None
    number, word, period = match.groups()
    length = _time(field, period if period[0].isdigit() else f"1 {period}")
    if length is None or length.value <= 0:
        return None
    bits = _bits(field, number + word) if word else None
    count = _number(field, number) * _WORDS.get(word, 1) if bits is None else bits
    return Quantity(count / length.value, RATE, length.unit, bits is not None)


def _bits(field: str, text: str) -> Fraction | None:
    if not (match := _SIZE.fullmatch(text)) or (prefix := (match[2] or "").lower()) not in _PREFIXES:
        return None
    in_bits = (match[3] or "") == "b" or (match[3] or "").lower().startswith("bit")
    return _number(field, match[1]) * _PREFIXES[prefix] * (1 if in_bits else 8)
