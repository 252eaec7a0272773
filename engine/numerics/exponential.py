"""The matrix exponential, and the functions φ1(x) = (eˣ − 1)/x and φ2(x) = (eˣ − 1 − x)/x², without cancellation.

For matrices they are computed from a Taylor polynomial, with scaling and squaring.

References
----------
B. Skaflestad and W. M. Wright, "The scaling and modified squaring method for matrix functions related to the
    exponential", 2009.
M. S. Paterson and L. J. Stockmeyer, "On the number of nonscalar multiplications necessary to evaluate polynomials",
    1973.
"""

import math

import numpy as np
import scipy

from ..core.arrays import Array, diagonals

_SERIES_TERMS = 18  # 1/19! is below the rounding error, so this many terms suffice for |x| ≤ 1
_TRUNCATION = 2e-17  # a Taylor term below this, about EPS/10, is lost in rounding
_NEAR_ZERO = 1e-150  # below this φ1 is taken as 1, which avoids 0/0


def phi1(x: Array) -> Array:
    """Return φ1(x) = (eˣ − 1)/x for each entry of x.

    >>> phi1(np.array([0.0, 1e-20, 1.0])).round(6).tolist()
    [1.0, 1.0, 1.718282]
    """
    tiny = abs(x) < _NEAR_ZERO
    return np.where(tiny, 1.0, scipy.special.expm1(x) / np.where(tiny, 1.0, x))


def phi2(x: Array) -> Array:
    """Return φ2(x) = (eˣ − 1 − x)/x² for each entry of x."""
    small = abs(x) < 1
    series = np.polyval(_taylor_coefficients(2, _SERIES_TERMS)[::-1], np.where(small, x, 0))
    return np.where(small, series, (phi1(x) - 1) / np.where(small, 1.0, x))


def phi_matrix(X: Array, order: int) -> Array:
    """Return φ1(X) or φ2(X), as `order` is 1 or 2, for each matrix in a stack."""
    norm = float(abs(X).sum(axis=-1).max())
    squarings = max(0, math.ceil(math.log2(norm))) if 0 < norm < math.inf else 0
    X = X * 0.5**squarings
    norm *= 0.5**squarings
    phi = matrix_polynomial(_taylor_coefficients(order, _terms_needed(norm)), X)
    if not squarings:
        return phi

    phi_1 = phi if order == 1 else plus_identity(X @ phi)
    growth = X @ phi_1  # eˣ − I
    for squarings_left in reversed(range(squarings)):
        if order == 2:
            phi = (phi_1 @ phi_1 + 2 * phi) / 4
        phi_1 = phi_1 + phi_1 @ growth / 2
        if squarings_left:
            growth = 2 * growth + growth @ growth
    return phi_1 if order == 1 else phi


def _taylor_coefficients(order: int, count: int) -> list[float]:
    """Return the first coefficients of the Taylor series of φ1 or φ2."""
    return [1 / math.factorial(j + order) for j in range(count)]


def _terms_needed(norm: float) -> int:
    """Return the number of Taylor terms that give full precision for a matrix of this norm, which is at most 1."""
    for count in range(2, _SERIES_TERMS):
        if norm ** (count - 1) / math.factorial(count + 1) < _TRUNCATION:
            return count
    return _SERIES_TERMS


def exp_matrix(X: Array) -> Array:
    """Return the exponential of each matrix in a stack, to an absolute accuracy near the rounding error."""
    return plus_identity(X @ phi_matrix(X, 1))


def plus_identity(X: Array, times: Array | complex = 1.0) -> Array:
    """Add a multiple of I to each matrix, in place. `times` is a number, or one for each matrix."""
    diagonals(X)[...] += np.asarray(times)[..., None]
    return X


def matrix_polynomial(coefficients: list[float], X: Array) -> Array:
    """Evaluate Σ c_j Xʲ in about 2√degree matrix products, by the Paterson–Stockmeyer method.

    The coefficients are real, so complex powers are viewed as pairs of reals and combined in one real product.
    """
    stride = math.ceil(math.sqrt(len(coefficients)))
    powers = np.empty((stride, *X.shape), X.dtype)
    powers[0] = X
    for j in range(1, stride):
        np.matmul(powers[j - 1], X, out=powers[j])
    table = np.zeros((math.ceil(len(coefficients) / stride), stride))
    table.flat[: len(coefficients)] = coefficients
    lower_powers = powers[:-1].reshape(stride - 1, -1).view(float)
    blocks = (table[:, 1:] @ lower_powers).view(X.dtype).reshape(len(table), *X.shape)
    diagonals(blocks)[...] += table[:, 0].reshape(-1, *[1] * (X.ndim - 1))
    result: Array = blocks[-1]
    for block in blocks[-2::-1]:
        result = result @ powers[-1]
        result += block
    return result
