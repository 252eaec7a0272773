"""Formats numbers for display, and escapes text that users typed."""

import math
import re

from engine.core import TIME, Measure
from engine.formats import complex_text, handy_unit, number, quantity

__all__ = ["handy_unit", "number", "quantity"]

_NEAR_ONE = 0.5  # within this distance of 1, the digits that matter are those of the distance
_MOST_DIGITS = 15  # that a double always holds
_MOST_SECONDS = 100  # a longer duration is told in minutes
_MOST_SECONDS_AS_MINUTES = 7200  # a longer one is told in hours


def literal(text: str) -> str:
    """Escape text so that Markdown shows it unchanged, with no emphasis, formula, link, image or icon."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
    # Links, icons and emoji are looked for after the escapes are undone; a word joiner breaks them up.
    return re.sub(r"(\\[:@]|www)(?=\S)", "\\1\u2060", escaped)


def plain(markdown: str) -> str:
    """Return the words of a line of Markdown, without its emphasis and its escapes."""
    return re.sub(r"\\(\W|_)|[*\u2060]", r"\1", markdown).strip()


def capitalised(words: str) -> str:
    """Make the first letter a capital. Unlike `str.capitalize`, it leaves the other letters as they are."""
    return words[0].upper() + words[1:]


def measure(asked: Measure, unit: str | None) -> str:
    """Return the label of a measure with its argument, which if it is a time is in the unit that reads best."""
    if asked.argument_dimension is TIME and unit:
        return asked.label.format(quantity(asked.argument or 0, TIME, unit, 6))
    return asked.title()


def significant(value: float, digits: int = 3) -> float:
    """Round to significant digits. The default suits a simulated number, which `number` would write in full."""
    return float(f"{value:.{digits}g}")


def subscript(whole: int) -> str:
    """Write a non-negative integer in subscript digits."""
    return str(whole).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def near_one(value: float, digits: int = 4) -> str:
    """Format a number with enough decimals to show `digits` significant digits of its distance from 1."""
    gap = abs(value - 1)
    if not 0 < gap < _NEAR_ONE:
        return number(value, digits)
    decimals = digits - 1 - math.floor(math.log10(gap))
    return f"{value:.{decimals}f}"


def complex_number(value: complex, digits: int = 6) -> str:
    """Format a complex number, with typographic minus signs. A part too small to affect its digits is left out."""
    least = 0.5 * 10.0**-digits * max(abs(value.real), abs(value.imag))
    real = 0.0 if abs(value.real) < least else value.real
    imag = 0.0 if abs(value.imag) < least else value.imag
    return complex_text(complex(real, imag), digits).replace("-", "−")


def point(value: complex, spread: float, digits: int) -> str:
    """Format a point of the plane with enough digits to place it among others that lie within `spread` of it."""
    shared_digits = int(math.log10(max(abs(value) / spread, 1)))
    return complex_number(value, min(digits + shared_digits, _MOST_DIGITS))


def duration(seconds: float) -> str:
    """Format a duration to one significant digit, in seconds, minutes or hours."""
    if seconds > _MOST_SECONDS_AS_MINUTES:
        return f"{significant(seconds / 3600, 1):,.0f} hours"
    if seconds > _MOST_SECONDS:
        return f"{significant(seconds / 60, 1):,.0f} minutes"
    return f"{significant(seconds, 1):,.0f} seconds"
