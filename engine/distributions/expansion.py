"""A count's probabilities as a sum of geometric terms, one for each pole of its generating function."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..core import Array, as_points

_LARGEST_DENOMINATOR = 1000  # with these three limits, about one number in 10⁴ is taken for a fraction by chance
_LARGEST_NUMERATOR = 10_000
_IS_FRACTION = 1e-11  # the relative distance from it
_DIGITS = 6  # those of a number in a formula; a base near 1 has as many in its distance from 1
_MOST_DIGITS = 15


@dataclass(frozen=True, eq=False)
class Expansion:
    r"""The first terms of P(N = n) = Σ coefficient · z⁻ⁿ, over the poles z of the generating function.

    Attributes
    ----------
    z : ndarray of complex
        The poles in order of modulus. One above the real axis is followed by its conjugate.
    coefficients : ndarray of complex
        The coefficient of each.
    start : int
        The level from which the sum over all the poles holds.
    exact : bool
        Whether these terms are the whole distribution from `start` on.
    notes : tuple of str
        Sentences on the poles that were merged or left out.
    shortfall : str
        Why there are fewer terms than were asked for. It is empty if there are enough, or if the sum is exact.

    Examples
    --------
    >>> from spectralq import engine
    >>> queue = engine.Queue(engine.Poisson(1), engine.Erlang(phases=2, mean=1 / 3))
    >>> expansion = engine.solve(queue).at_any_time.expansion(2)
    >>> expansion.z.real.round(9).tolist(), expansion.start, expansion.exact
    ([4.0, 9.0], 0, True)
    >>> print(expansion.latex())
    p_n = \frac{6}{5} \cdot 4^{-n} - \frac{8}{15} \cdot 9^{-n}, \quad n \ge 0
    """

    logs: Array = field(repr=False)  # log z, which keeps the digits of a pole that is close to 1
    z: Array
    coefficients: Array
    start: int = 0
    exact: bool = False
    notes: tuple[str, ...] = ()
    shortfall: str = ""

    @classmethod
    def none(cls, reason: str) -> "Expansion":
        """Return an expansion without terms."""
        empty = np.zeros(0, complex)
        return cls(empty, empty, empty, shortfall=reason)

    def first(self, terms: int) -> "Expansion":
        """Return so many terms, or one more if the last would be parted from its conjugate."""
        if terms > len(self.z):
            return self
        kept = terms + int(terms > 0 and self.z[terms - 1].imag > 0)
        exact = self.exact and kept == len(self.z)
        return Expansion(self.logs[:kept], self.z[:kept], self.coefficients[:kept], self.start, exact, self.notes)

    def first_real(self, terms: int) -> "Expansion":
        """Return so many real terms, of which a conjugate pair is one."""
        beginnings = np.flatnonzero(self.z.imag >= 0)
        return self.first(int(beginnings[terms - 1]) + 1) if terms <= len(beginnings) else self

    def pmf(self, n: ArrayLike) -> Any:
        """Return the sum of the terms at each n, which approximates P(N = n)."""
        return self.terms(n).sum(axis=-1).real

    def sf(self, n: ArrayLike) -> Any:
        """Return the sum of the terms over the levels above each n, which approximates P(N > n)."""
        return (self.terms(n) / scipy.special.expm1(self.logs)).sum(axis=-1).real

    def terms(self, n: ArrayLike) -> Array:
        """Return coefficient · z⁻ⁿ at each n, with the poles along an extra last axis."""
        return np.exp(np.log(self.coefficients) - np.multiply.outer(as_points(n), self.logs))

    def latex(self, symbol: str = "p_n", *, tail: bool = False) -> str:
        """Return the sum as LaTeX, with `symbol` on its left. With `tail` it is the sum for P(N > n).

        Numbers that are plainly fractions are written so. A conjugate pair is one real term, with a cosine.
        """
        coefficients = self.coefficients / scipy.special.expm1(self.logs) if tail else self.coefficients
        terms = [_term(z, coefficient) for z, coefficient in zip(self.z, coefficients, strict=True) if z.imag >= 0]
        total = " ".join(terms).removeprefix("+ ")
        relation = "=" if self.exact else r"\approx"
        return rf"{symbol} {relation} {total}, \quad n \ge {self.start}"


def _term(z: complex, coefficient: complex) -> str:
    """Write a real pole's term, or the two of a conjugate pair, after its sign."""
    if not z.imag:
        return f"{_sign(coefficient.real)} {_number(abs(coefficient))} \\cdot {_power(z.real)}"
    phase = float(np.angle(coefficient))
    angle = rf"{_decimal(float(np.angle(z)))}\,n {_sign(-phase)} {_decimal(abs(phase))}"
    return rf"+ {_number(2 * abs(coefficient))} \cdot {_power(abs(z))} \cos({angle})"


def _sign(value: float) -> str:
    return "-" if value < 0 else "+"


def _power(base: float) -> str:
    """Write base⁻ⁿ."""
    leading_zeros = max(-math.floor(math.log10(abs(base) - 1)), 0)
    digits = min(_DIGITS + leading_zeros, _MOST_DIGITS)
    written = ("-" if base < 0 else "") + _number(abs(base), digits)
    is_plain = written.replace(".", "").isdigit()
    return f"{written}^{{-n}}" if is_plain else rf"\left({written}\right)^{{-n}}"


def _number(value: float, digits: int = _DIGITS) -> str:
    """Write a positive number, as a fraction if it plainly is one. A number that only rounds to 1 is not."""
    fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    scale = min(value, abs(value - 1)) if digits > _DIGITS else value
    if fraction.numerator > _LARGEST_NUMERATOR or abs(fraction - value) > _IS_FRACTION * scale:
        return _decimal(value, digits)
    if fraction.denominator == 1:
        return str(fraction.numerator)
    return rf"\frac{{{fraction.numerator}}}{{{fraction.denominator}}}"


def _decimal(value: float, digits: int = _DIGITS) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
