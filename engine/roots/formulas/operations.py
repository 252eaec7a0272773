"""The arithmetic of a typed function, on values paired with their exact derivatives (forward differentiation).

Every value is a stack of matrices, one for each point or one for all. A number is a matrix of order 1.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...core import Array
from ..functions import invert
from .program import Operation

_LARGEST_EXPONENT = 1e5  # the exponential of a matrix with a larger entry is not computed


class Dual(NamedTuple):
    """A value with its derivative by z."""

    value: Array
    slope: Array


def constant(value: complex | Array) -> Dual:
    """Return a number or a matrix that does not depend on z."""
    stack = np.array(value, complex, ndmin=3)
    return Dual(stack, np.zeros_like(stack))


def _times(a: Dual, b: Dual) -> Dual:
    return Dual(a.value * b.value, a.slope * b.value + a.value * b.slope)


def _product(a: Dual, b: Dual) -> Dual:
    return Dual(a.value @ b.value, a.slope @ b.value + a.value @ b.slope)


def _quotient(a: Dual, b: Dual) -> Dual:
    value = a.value / b.value
    return Dual(value, (a.slope - value * b.slope) / b.value)


def _constant_power(a: Dual, b: Dual) -> Dual:
    n = b.value.item()
    base = _upper(a.value)
    slope = n * base ** (n - 1) * a.slope if n else 0 * a.slope
    return Dual(base**n, slope)


def _power(a: Dual, b: Dual) -> Dual:
    log = np.log(_upper(a.value))
    value = np.exp(b.value * log)
    return Dual(value, value * (b.slope * log + b.value * a.slope / a.value))


def _matrix_power(a: Dual, b: Dual) -> Dual:
    n = int(b.value.item().real)
    if n < 0:
        inverse = _where_finite(invert, a.value)
        a = Dual(inverse, -inverse @ a.slope @ inverse)
    return _of_matrix(partial(np.linalg.matrix_power, n=abs(n)), a)


def _of_matrix(f: Callable[[Array], Array], a: Dual) -> Dual:
    """Apply a function of matrices. Its derivative is the upper right block of f([[A, A′], [0, A]])."""
    value, slope = np.broadcast_arrays(*a)
    size = value.shape[-1]
    both = f(np.block([[value, slope], [0 * value, value]]))
    return Dual(both[:, :size, :size], both[:, :size, size:])


def _where_finite(f: Callable[[Array], Array], stack: Array, bound: float = np.inf) -> Array:
    """Apply f to the matrices whose entries are below `bound`, and give NaN for the others."""
    result = np.full_like(stack, np.nan)
    usable = (abs(stack) < bound).all(axis=(1, 2))
    if usable.any():
        result[usable] = f(stack[usable])
    return result


def _inverse(a: Dual) -> Dual:
    inverse = _where_finite(_exact_inverse, a.value)
    return Dual(inverse, -inverse @ a.slope @ inverse)


def _exact_inverse(stack: Array) -> Array:
    """Invert each matrix, and give NaN for one that is exactly singular, since that is a pole."""
    try:
        return np.linalg.inv(stack)
    except np.linalg.LinAlgError:
        is_singular = np.linalg.slogdet(stack)[0] == 0
        return np.where(is_singular[:, None, None], np.nan, invert(stack))


def _kron(a: Dual, b: Dual) -> Dual:
    def product(left: Array, right: Array) -> Array:
        blocks = left[:, :, None, :, None] * right[:, None, :, None, :]
        return blocks.reshape(len(blocks), left.shape[1] * right.shape[1], -1)

    return Dual(product(a.value, b.value), product(a.slope, b.value) + product(a.value, b.slope))


def _rearranged(move: Callable[[Array], Array], a: Dual) -> Dual:
    return Dual(move(a.value), move(a.slope))


def _matrix(operation: Operation, *entries: Dual) -> Dual:
    def assembled(numbers: tuple[Array, ...]) -> Array:
        stack = np.empty((max(map(len, numbers)), len(numbers)), complex)
        for column, number in zip(stack.T, numbers, strict=True):
            column[:] = number[:, 0, 0]
        return stack.reshape(-1, *operation.shape)

    values, slopes = zip(*entries, strict=True)
    return Dual(assembled(values), assembled(slopes))


def _diagonal_matrix(operation: Operation, vector: Dual) -> Dual:
    rows, columns = np.nonzero(np.eye(*operation.shape, k=int(operation.number.real)))

    def placed(vectors: Array) -> Array:
        stack = np.zeros((len(vectors), *operation.shape), complex)
        stack[:, rows, columns] = vectors.reshape(len(vectors), -1)
        return stack

    return _rearranged(placed, vector)


def _matrix_exp(a: Dual) -> Dual:
    exponential = partial(_where_finite, linalg.expm, bound=_LARGEST_EXPONENT)
    return _of_matrix(exponential, a)


def _upper(value: Array) -> Array:
    """Clear any negative zero, so that a negative number lies on the upper side of a branch cut."""
    return value + 0.0


def _elementary(f: Callable[[Array], Array], derivative: Callable[[Array], Array]) -> Callable[[Dual], Dual]:
    def apply(a: Dual) -> Dual:
        x = _upper(a.value)
        return Dual(f(x), derivative(x) * a.slope)

    return apply


ELEMENTARY = {
    "exp": _elementary(np.exp, np.exp),
    "log": _elementary(np.log, np.reciprocal),
    "sqrt": _elementary(np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "sin": _elementary(np.sin, np.cos),
    "cos": _elementary(np.cos, lambda x: -np.sin(x)),
    "tan": _elementary(np.tan, lambda x: np.cos(x) ** -2),
    "sinh": _elementary(np.sinh, np.cosh),
    "cosh": _elementary(np.cosh, np.sinh),
    "tanh": _elementary(np.tanh, lambda x: np.cosh(x) ** -2),
}
OPERATIONS: dict[str, Callable[..., Dual]] = ELEMENTARY | {
    "+": lambda a, b: Dual(a.value + b.value, a.slope + b.slope),
    "-": lambda a, b: Dual(a.value - b.value, a.slope - b.slope),
    "negative": lambda a: Dual(-a.value, -a.slope),
    "*": _times,
    "/": _quotient,
    "power": _power,
    "constant power": _constant_power,
    "matrix product": _product,
    "matrix power": _matrix_power,
    "matrix exp": _matrix_exp,
    "inverse": _inverse,
    "kron": _kron,
    "transpose": partial(_rearranged, lambda stack: stack.transpose(0, 2, 1)),
    "diagonal": partial(_rearranged, lambda stack: stack.diagonal(axis1=1, axis2=2)[..., None]),
}
# These also need the shape of their value.
_LAYOUTS: dict[str, Callable[..., Dual]] = {
    "matrix": _matrix,
    "diagonal matrix": _diagonal_matrix,
    "I": lambda operation: constant(np.eye(*operation.shape)),
    "ones": lambda operation: constant(np.ones(operation.shape)),
}


def perform(operation: Operation, inputs: list[Dual]) -> Dual:
    """Return the value of any operation but z, a parameter and a number."""
    if operation.name in _LAYOUTS:
        return _LAYOUTS[operation.name](operation, *inputs)
    return OPERATIONS[operation.name](*inputs)
