"""Numbers as they are shown. They are decimal, so that what is evaluated is exactly what is written."""

from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_UP, Context, Decimal

ARITHMETIC = Context(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN)  # no power overflows, and no difference loses its digits
DIGITS = 4  # of a result, as in the headline numbers
_FLOAT_DIGITS = 15  # that a double always holds; the later ones would turn 0.1 into 0.1000000000000000055
_WRITTEN_OUT = range(-4, 7)  # the powers of ten at which a number reads better without its exponent


def decimal(value: float | Decimal) -> Decimal:
    """Return the decimal number that a float stands for."""
    return value if isinstance(value, Decimal) else Decimal(f"{value:.{_FLOAT_DIGITS}g}")


def rounded(value: Decimal, digits: int) -> Decimal:
    """Round to significant digits. A number that is written out keeps all the digits before its point."""
    if value.adjusted() in _WRITTEN_OUT:
        digits = max(digits, value.adjusted() + 1)
    return Context(digits, ROUND_HALF_UP, MIN_EMIN, MAX_EMAX).normalize(value)


def digits_beside_one(value: Decimal) -> int:
    """Return the significant digits that show how far a number is from 1, as for a load of 0.99997."""
    leading_nines = -(value - 1).adjusted() - 1
    return DIGITS + (leading_nines if 0 < leading_nines < _FLOAT_DIGITS - DIGITS else 0)


def numeral(value: Decimal) -> str:
    """Write every digit of a number in LaTeX."""
    if value.is_infinite():
        return r"\infty"
    if not value:
        return "0"
    if value.adjusted() in _WRITTEN_OUT:
        return f"{value:f}"
    mantissa, exponent = f"{value:e}".split("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}"


def brief(value: float | Decimal, digits: int = DIGITS) -> str:
    """Round a number, and write it in LaTeX."""
    return numeral(rounded(decimal(value), digits))


def brief_complex(value: complex) -> str:
    """The same for a complex number, without a part that is too small to affect the digits of the other."""
    least = abs(value) * 10.0 ** -(DIGITS + 1)
    real = brief(value.real if abs(value.real) > least else 0)
    if abs(value.imag) <= least:
        return real
    return rf"{real} {'+' if value.imag > 0 else '-'} {brief(abs(value.imag))}\,i"
