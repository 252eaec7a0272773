"""Formats numbers for display, and escapes text that users typed."""

import math
import re

from engine.core import TIME, Measure
from engine.formats import complex_text, handy_unit, number, quantity

__all__ = ["handy_unit", "number", "quantity"]


def literal(text: str) -> str:
    """Escape text so that Markdown shows it unchanged, with no emphasis, formula, link, image or icon."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
    # Links, icons and emoji are looked for after the escapes are undone; a word joiner breaks them up.
    return re.sub(r"(\\[:@]|www)(?=\S)", "\\1\u2060", escaped)


def plain(markdown: str) -> str:
    """Return the words of a line of Markdown, without its emphasis and its escapes."""
    return re.sub(r"\\(\W|_)|[*\u2060]", r"\1", markdown).strip()


def measure(asked: Measure, unit: str | None) -> str:
    """Return the label of a measure with its argument, which if it is a time is in the unit that reads best."""
    if asked.argument_dimension is TIME and unit:
        return asked.label.format(quantity(asked.argument or 0, TIME, unit, 6))
    return asked.title()


def significant(value: float) -> float:
    """Round a simulated number to three digits, since `number` writes a large one in full."""
    return float(f"{value:.3g}")


def subscript(whole: int) -> str:
    """Write a non-negative integer in subscript digits."""
    return str(whole).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def near_one(value: float, digits: int = 4) -> str:
    """Format a number with enough decimals to show `digits` significant digits of its distance from 1."""
    gap = abs(value - 1)
    return number(value, digits) if not 0 < gap < 0.5 else f"{value:.{digits - 1 - math.floor(math.log10(gap))}f}"


def complex_number(value: complex, digits: int = 6) -> str:
    """Format a complex number, with typographic minus signs. A part too small to affect its digits is left out."""
    least = 0.5 * 10.0**-digits * max(abs(value.real), abs(value.imag))
    value = complex(*(0.0 if abs(part) < least else part for part in (value.real, value.imag)))
    return complex_text(value, digits).replace("-", "−")


def point(value: complex, spread: float, digits: int) -> str:
    """Format a point of the plane with enough digits to place it among others that lie within `spread` of it."""
    return complex_number(value, min(digits + int(math.log10(max(abs(value) / spread, 1))), 15))


def duration(seconds: float) -> str:
    """Format a duration to one significant digit, in seconds, minutes or hours."""
    unit, length = ("hours", 3600) if seconds > 7200 else ("minutes", 60) if seconds > 100 else ("seconds", 1)
    return f"{float(f'{seconds / length:.1g}'):,.0f} {unit}"
