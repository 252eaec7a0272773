"""Formats numbers for display, and escapes text that users typed."""

import math
import re

from engine.core import RATE, SECONDS, TIME, Dimension, Measure, symbol
from engine.formats import complex_text

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LARGEST_IN_FULL = 1e9  # larger numbers are easier to read with a power of ten
_LEAST_SHOWN = {"us": 0, "ms": 1, "s": 1, "min": 2, "h": 2, "d": 2}  # a shorter time is given in the unit before


def literal(text: str) -> str:
    """Escape text so that Markdown shows it unchanged, with no emphasis, formula, link, image or icon."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
    # Links, icons and emoji are looked for after the escapes are undone; a word joiner breaks them up.
    return re.sub(r"(\\[:@]|www)(?=\S)", "\\1\u2060", escaped)


def plain(markdown: str) -> str:
    """Return the words of a line of Markdown, without its emphasis and its escapes."""
    return re.sub(r"\\(\W|_)|[*\u2060]", r"\1", markdown).strip()


def number(value: float, digits: int = 4) -> str:
    """Format a number to `digits` significant digits, as in 0.01234, 12,345 or 1.234 × 10⁻⁹."""
    if math.isinf(value):
        return "∞"
    if 10**digits <= round(abs(value)) < _LARGEST_IN_FULL:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value:,.{digits}g}".partition("e")
    if not exponent:
        return mantissa.replace("-", "−")
    power = f"10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
    return power if mantissa == "1" else f"{mantissa} × {power}".replace("-", "−")


def handy_unit(time: float, unit: str | None) -> tuple[float, str | None]:
    """Return the unit in which a time reads best, after the factor that converts to it from `unit`."""
    if unit is None or not 0 < abs(time) < math.inf:
        return 1.0, unit
    fitting = [
        name
        for name, least in _LEAST_SHOWN.items()
        if abs(time) * SECONDS[unit] >= least * SECONDS[name] or (name == unit and abs(time) >= 1)
    ]
    return SECONDS[unit] / SECONDS[best := fitting[-1]], best


def quantity(value: float, dimension: Dimension, unit: str | None, digits: int = 4) -> str:
    """Format a number with any unit that it has, as in 35 ms or 400/s."""
    if dimension is TIME and math.isfinite(value):
        factor, unit = handy_unit(value, unit)
        return f"{number(value * factor, digits)} {symbol(TIME, unit)}".strip()
    return number(value, digits) + (symbol(RATE, unit) if dimension is RATE else "")


def measure(asked: Measure, unit: str | None) -> str:
    """Return the label of a measure with its argument, which if it is a time is in the unit that reads best."""
    if asked.argument_dimension is TIME and unit:
        return asked.label.format(quantity(asked.argument or 0, TIME, unit, 6))
    return asked.title()


def subscript(whole: int) -> str:
    """Write a non-negative integer in subscript digits."""
    return str(whole).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def near_one(value: float, digits: int = 4) -> str:
    """Format a number with enough decimals to show `digits` significant digits of its distance from 1."""
    gap = abs(value - 1)
    return number(value, digits) if not 0 < gap < 0.5 else f"{value:.{digits - 1 - math.floor(math.log10(gap))}f}"


def complex_number(value: complex, digits: int = 6) -> str:
    """Format a complex number, with typographic minus signs."""
    return complex_text(value, digits).replace("-", "−")


def duration(seconds: float) -> str:
    """Format a duration to one significant digit, in seconds, minutes or hours."""
    unit, length = ("hours", 3600) if seconds > 7200 else ("minutes", 60) if seconds > 100 else ("seconds", 1)
    return f"{float(f'{seconds / length:.1g}'):,.0f} {unit}"
