"""Numbers as people read them: to a few digits, and in the unit that suits them."""

import math
import re
import unicodedata

from .fields import RATE, TIME, Dimension
from .units import SECONDS, symbol

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SIGNS = {
    "−": "-",
    "–": "-",
    "×": "x",
    "·": "*",
    "“": '"',
    "”": '"',
    "’": "'",
    "≈": "~",
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "∞": "inf",
}
LEAST_PERCENTAGE = 1e-5  # a smaller share is easier to read as a fraction, or as 1 in so many
_NEARLY_ALL = 0.9  # a larger share gets a further digit for each further leading nine
_MOST_DIGITS = 14  # of a percentage; any more would show rounding error
_MANY_TIMES = 10  # a share of so many times the whole is given in whole percent
_LARGEST_IN_FULL = 1e9  # larger numbers are easier to read with a power of ten
_LEAST_SHOWN = {"us": 0, "ms": 1, "s": 1, "min": 2, "h": 2, "d": 2}  # a shorter time is given in the unit before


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


def in_ascii(text: str) -> str:
    """Spell text so that any console or file can take it.

    >>> in_ascii("ρ = 1.2 × 10⁻⁹, z₀ ≥ 1")
    'rho = 1.2 x 10^-9, z0 >= 1'
    """
    with_powers = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)
    return "".join(map(_spelt, unicodedata.normalize("NFKD", with_powers)))


def _spelt(letter: str) -> str:
    if letter.isascii():
        return letter
    name = unicodedata.name(letter, "?").lower().replace("lamda", "lambda")
    if name.startswith("greek"):
        return name.split()[-1]
    return "" if unicodedata.combining(letter) else _SIGNS.get(letter, "?")


def handy_unit(time: float, unit: str | None) -> tuple[float, str | None]:
    """Return the factor that converts a time from `unit` to the unit in which it reads best, and that unit."""
    if unit is None or not 0 < abs(time) < math.inf:
        return 1.0, unit
    seconds = abs(time) * SECONDS[unit]

    def suits(name: str) -> bool:
        if name == unit and abs(time) >= 1:
            return True
        return seconds >= _LEAST_SHOWN[name] * SECONDS[name]

    longest = next(filter(suits, reversed(_LEAST_SHOWN)))
    return SECONDS[unit] / SECONDS[longest], longest


def quantity(value: float, dimension: Dimension, unit: str | None, digits: int = 4) -> str:
    """Format a number with any unit that it has, as in 35 ms or 400/s."""
    if dimension is TIME and math.isfinite(value):
        factor, unit = handy_unit(value, unit)
        return f"{number(value * factor, digits)} {symbol(TIME, unit)}".strip()
    return number(value, digits) + (symbol(RATE, unit) if dimension is RATE else "")


def percent(share: float, digits: int = 3) -> str:
    """Format a fraction as a percentage, with enough digits to tell it from 100%. A tiny one is 1 in so many.

    >>> percent(0.8), percent(0.999912), percent(1e-9)
    ('80%', '99.9912%', '1 in 10⁹')
    """
    if 0 < share < LEAST_PERCENTAGE:
        return f"1 in {number(1 / share, digits)}"
    if share >= _MANY_TIMES:
        return f"{100 * share:,.0f}%"
    if _NEARLY_ALL < share < 1:
        first_place_of_rest = -math.floor(math.log10(1 - share))
        digits += max(first_place_of_rest - 2, 0)
    return f"{100 * share:.{min(digits, _MOST_DIGITS)}g}%"
