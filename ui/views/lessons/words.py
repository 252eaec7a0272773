"""Writes the numbers that a lesson quotes as its sentences need them. What has no word is written in digits."""

from fractions import Fraction

_WHOLE_NUMBERS = (
    *("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"),
    *("eleven", "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen", "twenty"),
)
_ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"),
    *("eleventh", "twelfth"),
)
_PARTS = dict(enumerate(_ORDINALS, 1)) | {4: "quarter", 10**3: "thousandth", 10**6: "millionth", 10**9: "billionth"}
_LARGEST_DENOMINATOR = 10  # of a fraction that a reader takes in at a glance
_NEARNESS_TOLERANCE = 0.02  # relative; in a sentence, a share this near to such a fraction is called by its name
_EQUALITY_TOLERANCE = 1e-4  # relative; in a formula, it must agree in every digit that a lesson shows


def whole(value: float) -> str:
    """Write the nearest whole number, as in "seven"."""
    nearest = round(value)
    return _WHOLE_NUMBERS[nearest] if 0 <= nearest < len(_WHOLE_NUMBERS) else f"{nearest:,}"


def ordinal(place: int) -> str:
    """Write a place in an order, counted from 1, as in "seventh"."""
    return _ORDINALS[place - 1] if 1 <= place <= len(_ORDINALS) else f"number {place}"


def times(ratio: float) -> str:
    """Write a ratio to the nearest whole number, as in "twice" or "eight times"."""
    return "twice" if round(ratio) == 2 else f"{whole(ratio)} times"


def one_part_in(parts: int) -> str:
    """Write 1/parts, as in "half", "an eighth" or "a millionth"."""
    if parts == 2:
        return "half"
    if parts == 1 or parts not in _PARTS:
        return f"1/{parts:,}"
    article = "an" if _PARTS[parts].startswith("e") else "a"
    return f"{article} {_PARTS[parts]}"


def share(value: float) -> str:
    """Write a share between 0 and 1 as the simple fraction that it is near, as in "two thirds", or as a percentage."""
    simple = _simple_fraction(value, _NEARNESS_TOLERANCE)
    if simple is None or not 0 < simple < 1:
        return f"{value:.0%}"
    if simple.numerator == 1:
        return one_part_in(simple.denominator)
    return f"{whole(simple.numerator)} {_PARTS[simple.denominator]}s"


def fraction(value: float) -> str:
    """Write a number for a formula: as the simple fraction that it equals, such as 9/10, or else to three digits."""
    simple = _simple_fraction(value, _EQUALITY_TOLERANCE)
    return f"{value:.3g}" if simple is None else str(simple)


def stacked_fraction(value: float) -> str:
    """Write a number as `fraction` does, but with the numerator above the denominator."""
    numerator, slash, denominator = fraction(value).partition("/")
    return rf"\frac{{{numerator}}}{{{denominator}}}" if slash else numerator


def scientific(value: float) -> str:
    r"""Write a number to three digits for a formula, as in 1.43\times10^{-3}."""
    mantissa, _, exponent = f"{value:.2e}".partition("e")
    return rf"{mantissa}\times10^{{{int(exponent)}}}"


def _simple_fraction(value: float, tolerance: float) -> Fraction | None:
    nearest = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return nearest if abs(nearest - value) <= tolerance * abs(value) else None
