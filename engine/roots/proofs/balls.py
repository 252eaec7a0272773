"""Matrices of complex balls with their derivatives, on which every operation is shown to be analytic.

A ball encloses every value that the exact computation could have. A number is a matrix of order 1.

References
----------
F. Johansson, "Arb: efficient arbitrary-precision midpoint-radius interval arithmetic", 2017.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import product

from flint import acb, acb_mat, arb, ctx, fmpq

Number = int | fmpq | arb | acb

_SURE_DIGITS = 15  # a decimal with no more digits survives its passage through a double
_LARGEST_DENOMINATOR = 10_000  # few doubles are this close to a fraction by chance
_LARGEST_EXPONENT = 1e15  # the exponential of a matrix with a larger entry would take too many squarings

_precision_lock = threading.RLock()


class NotAnalyticError(ArithmeticError):
    """A ball may touch a pole or a branch cut, or it is too wide to compute with."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with so many bits. All threads share python-flint's setting, so they take turns."""
    with _precision_lock, ctx.workprec(bits):
        yield


def rational(number: float) -> fmpq:
    """Return the number that a double stands for: its shortest decimal or, if that is long, a simple fraction."""
    decimal = Decimal(repr(float(number)))
    if len(decimal.normalize().as_tuple().digits) > _SURE_DIGITS:
        fraction = Fraction(decimal).limit_denominator(_LARGEST_DENOMINATOR)
        if float(fraction) == number:
            return fmpq(*fraction.as_integer_ratio())
    return fmpq(*decimal.as_integer_ratio())


def identity(order: int) -> acb_mat:
    """Return the identity matrix."""
    return acb_mat(order, order, 1)


def inverse_of(matrix: acb_mat) -> acb_mat:
    """Return the inverse of a matrix that can be shown to have one."""
    return solved(matrix, identity(matrix.nrows()))


def solved(matrix: acb_mat, right_side: acb_mat) -> acb_mat:
    """Solve a linear system, which also proves that every matrix in the ball is regular.

    Plain elimination widens the balls more than a preconditioned one does, but further bits cost less than that.
    """
    try:
        return _finite(matrix.solve(right_side, algorithm="lu"))
    except ZeroDivisionError:
        raise NotAnalyticError from None


@dataclass(frozen=True)
class Jet:
    """A matrix with its derivative by z, which is None for a constant. Both are finite."""

    value: acb_mat
    slope: acb_mat | None = None

    def __post_init__(self) -> None:
        _finite(self.value)
        if self.slope is not None:
            _finite(self.slope)

    @classmethod
    def of(cls, value: Number, slope: Number | None = None) -> "Jet":
        """Return a number."""
        return cls(acb_mat([[value]]), None if slope is None else acb_mat([[slope]]))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self.value.nrows(), self.value.ncols()

    @property
    def full_slope(self) -> acb_mat:
        """The derivative, also of a constant."""
        return acb_mat(*self.shape) if self.slope is None else self.slope

    def linear(self, f: Callable[[acb_mat], acb_mat]) -> "Jet":
        """Apply a linear map."""
        return Jet(f(self.value), None if self.slope is None else f(self.slope))

    def scaled(self, factor: Number) -> "Jet":
        """Multiply by a constant number."""
        return self.linear(lambda matrix: matrix * factor)

    def shifted(self, number: Number) -> "Jet":
        """Add a constant multiple of the identity."""
        return Jet(self.value + identity(self.value.nrows()) * number, self.slope)

    def __neg__(self) -> "Jet":
        return self.linear(lambda matrix: -matrix)

    def __add__(self, other: "Jet") -> "Jet":
        return Jet(self.value + other.value, _sum(self.slope, other.slope))

    def __sub__(self, other: "Jet") -> "Jet":
        return self + -other

    def __mul__(self, other: "Jet") -> "Jet":
        return _bilinear(_times, self, other)

    def divided(self, number: "Jet") -> "Jet":
        """Divide by a number. Unlike a product with its inverse, this keeps a quotient such as 6/3 exact."""
        divisor = number.value[0, 0]
        quotient = self.linear(lambda matrix: matrix / divisor)
        if number.slope is None:
            return quotient
        return Jet(quotient.value, quotient.full_slope - quotient.value * (number.slope[0, 0] / divisor))

    def kron(self, other: "Jet") -> "Jet":
        """Return the Kronecker product."""
        return _bilinear(_kron, self, other)

    def inverse(self) -> "Jet":
        """Return the inverse."""
        inverse = inverse_of(self.value)
        return Jet(inverse, None if self.slope is None else -inverse * self.slope * inverse)

    def elementary(self, f: Callable[[acb], acb], derivative: Callable[[acb], acb]) -> "Jet":
        """Apply a function to a number. Unless f is analytic on the ball, `derivative` must not be finite there."""
        x = self.value[0, 0]
        return Jet.of(f(x), None if self.slope is None else derivative(x) * self.slope[0, 0])

    def whole_power(self, n: int) -> "Jet":
        """Return a whole power."""
        if n < 0:
            return self.inverse().whole_power(-n)
        if n == 0:
            return Jet(identity(self.value.nrows()))
        if self.shape == (1, 1):
            return self.elementary(lambda x: x**n, lambda x: n * x ** (n - 1))
        if n == 1:
            return self
        half = self.whole_power(n // 2)
        return half * half * self if n % 2 else half * half

    def power(self, exponent: acb) -> "Jet":
        """Return the principal value of a constant power. That of a matrix is whole, or needs distinct eigenvalues."""
        n = whole_number(exponent)
        if n is not None:
            return self.whole_power(n)

        def f(x: acb) -> acb:
            return x.pow(exponent)

        def derivative(x: acb) -> acb:
            return exponent * (x.log(analytic=True) * (exponent - 1)).exp()

        return self.elementary(f, derivative) if self.shape == (1, 1) else self._by_eigenvalues(f, derivative)

    def exp(self) -> "Jet":
        """Return the exponential. Its derivative is the upper right block of that of [[A, A′], [0, A]]."""
        if self.shape == (1, 1):
            return self.elementary(acb.exp, acb.exp)
        if not all(abs(entry) < _LARGEST_EXPONENT for entry in self.value.entries()):
            raise NotAnalyticError
        if self.slope is None:
            return Jet(self.value.exp())
        both = blocks([[self.value, self.slope], [acb_mat(*self.shape), self.value]]).exp()
        return Jet(quarter(both, 0, 0), quarter(both, 0, 1))

    def _by_eigenvalues(self, f: Callable[[acb], acb], derivative: Callable[[acb], acb]) -> "Jet":
        """Apply a function to a matrix. Its derivative has the divided differences of f at the eigenvalues."""
        try:
            eigenvalues, V = self.value.eig(right=True)
        except ValueError:
            raise NotAnalyticError from None
        inverse = inverse_of(V)
        values = [f(eigenvalue) for eigenvalue in eigenvalues]
        diagonal = acb_mat(*self.shape)
        for i, value in enumerate(values):
            diagonal[i, i] = value
        if self.slope is None:
            return Jet(V * diagonal * inverse)
        slope = inverse * self.slope * V
        for i, j in product(range(len(values)), repeat=2):
            if i == j:
                slope[i, j] *= derivative(eigenvalues[i])
            else:
                slope[i, j] *= (values[i] - values[j]) / (eigenvalues[i] - eigenvalues[j])
        return Jet(V * diagonal * inverse, V * _finite(slope) * inverse)


def whole_number(ball: acb) -> int | None:
    """Return the integer that a ball is exactly, or None."""
    if not (ball.imag.is_zero() and ball.real.is_integer() and abs(ball) < _LARGEST_EXPONENT):
        return None
    return round(float(ball.real))


def blocks(rows: list[list[acb_mat]]) -> acb_mat:
    """Join blocks into one matrix."""
    lines = []
    for row in rows:
        for pieces in zip(*(block.tolist() for block in row), strict=True):
            lines.append([entry for piece in pieces for entry in piece])
    return acb_mat(lines)


def joined(rows: list[list[Jet]]) -> Jet:
    """Join blocks, with their derivatives, into one matrix."""
    value = blocks([[block.value for block in row] for row in rows])
    if all(block.slope is None for row in rows for block in row):
        return Jet(value)
    return Jet(value, blocks([[block.full_slope for block in row] for row in rows]))


def quarter(matrix: acb_mat, row: int, column: int) -> acb_mat:
    """Return one of the four square blocks of a matrix."""
    order = matrix.nrows() // 2
    lines = matrix.tolist()[row * order : (row + 1) * order]
    return acb_mat([line[column * order : (column + 1) * order] for line in lines])


def _finite(matrix: acb_mat) -> acb_mat:
    if not all(map(acb.is_finite, matrix.entries())):
        raise NotAnalyticError
    return matrix


def _sum(a: acb_mat | None, b: acb_mat | None) -> acb_mat | None:
    if a is None:
        return b
    return a if b is None else a + b


def _bilinear(f: Callable[[acb_mat, acb_mat], acb_mat], a: Jet, b: Jet) -> Jet:
    """Apply a product, and the product rule."""
    by_first = None if a.slope is None else f(a.slope, b.value)
    by_second = None if b.slope is None else f(a.value, b.slope)
    return Jet(f(a.value, b.value), _sum(by_first, by_second))


def _times(a: acb_mat, b: acb_mat) -> acb_mat:
    """Multiply two matrices, either of which may be a number."""
    if a.nrows() == a.ncols() == 1:
        return b * a[0, 0]
    if b.nrows() == b.ncols() == 1:
        return a * b[0, 0]
    return a * b


def _kron(a: acb_mat, b: acb_mat) -> acb_mat:
    return blocks([[b * entry for entry in row] for row in a.tolist()])
