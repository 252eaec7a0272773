"""Many values of a costly analytic function on a vertical line, by interpolation at Chebyshev points."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from ..core import Array

_FIRST_DEGREE = 12  # it is doubled, so that every value is used again
_TESTED = 3  # so many last coefficients must be negligible


def along_line(f: Callable[[Array], Array], s: Array, tolerance: float) -> Array:
    """Return f at the points s, to this absolute tolerance. It is evaluated at fewer points if they lie on a line."""
    if len(s) <= 2 * _FIRST_DEGREE or np.ptp(s.real):
        return f(s)
    middle = (s[0] + s[-1]) / 2
    half_length = (s[-1] - s[0]) / 2

    def at_angles(shares: Array) -> Array:
        return f(middle + half_length * np.cos(np.pi * shares))

    degree = _FIRST_DEGREE
    values = at_angles(np.arange(degree + 1) / degree)
    while True:
        coefficients = scipy.fft.dct(values, type=1) / degree
        coefficients[[0, -1]] /= 2
        if abs(coefficients[-_TESTED:]).max() <= tolerance:
            return chebyshev.chebval(((s - middle) / half_length).real, coefficients)
        if 2 * degree >= len(s):
            return f(s)
        between = at_angles((np.arange(degree) + 0.5) / degree)
        values = np.insert(values, np.arange(1, degree + 1), between)
        degree *= 2
