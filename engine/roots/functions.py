"""Matrix functions R(z), the discs in which zeros of det R are sought, and linear algebra on stacks of matrices."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import ModelError
from ..core.arrays import EPS, Array

Formula = Callable[[Any], ArrayLike]  # from a point to a matrix, or from an array of points to a stack of matrices

MOST_STARTS = 1_000_000  # limits the memory and time of one run
_SLACK = 1 + 1e-11  # enlarges a radius, so that points on the boundary stay inside despite rounding
_LEAST_SINGULAR_VALUE = 1e-150  # keeps the inverse of a zero matrix, and its square, finite
_LARGEST_INVERSE = 1e290  # the product of a larger one with R′ could overflow


@dataclass(frozen=True)
class Disc:
    """The closed disc |z − centre| ≤ radius in the complex plane.

    Parameters
    ----------
    centre : complex
        The centre, which must be finite.
    radius : float
        The radius, which must be positive and finite.

    Attributes
    ----------
    centre, radius
        As given.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> disc = roots.Disc(0, 1)
    >>> disc.contains([1j, 2]).tolist(), len(disc.lattice(0.5))
    ([True, False], 13)
    """

    centre: complex
    radius: float

    def __post_init__(self) -> None:
        if not (0 < self.radius < math.inf and np.isfinite(self.centre)):
            given = f"{self.centre} and {self.radius}"
            raise ModelError("disc", f"needs a finite centre and a positive radius, not {given}")

    def contains(self, z: ArrayLike) -> Array:
        """Test whether points lie in the disc. Points within rounding error of the boundary count as inside.

        Parameters
        ----------
        z : array_like of complex
            The points.

        Returns
        -------
        ndarray of bool
            One entry for each point.
        """
        return abs(np.asarray(z) - self.centre) <= self.radius * _SLACK

    def lattice(self, spacing: float) -> Array:
        """Return the points of a square lattice through the centre that lie in the disc.

        Parameters
        ----------
        spacing : float
            The distance between neighbouring points. It must give at most a million points.

        Returns
        -------
        ndarray of complex
            A flat array, for use as starting points.
        """
        if not 0 < spacing < math.inf:
            raise ModelError("spacing", f"must be positive, but is {spacing:g}")
        if self.radius / spacing > math.sqrt(MOST_STARTS / math.pi):
            raise ModelError("spacing", f"{spacing:g} would give more than {MOST_STARTS:,} starts")
        reach = math.floor(self.radius / spacing * _SLACK)
        steps = np.arange(-reach, reach + 1)
        points = self.centre + spacing * (steps[:, None] + 1j * steps).ravel()
        return points[self.contains(points)]


class MatrixFunction:
    """An analytic function R(z) whose values are square matrices, together with its derivative.

    Parameters
    ----------
    R : callable
        Takes a complex number and returns a square matrix, or a number for a scalar function.
    derivative : callable
        Returns R′(z) in the same form.
    region : Disc, optional
        The disc in which zeros are sought. Converging to a zero outside it counts as a failure.
    vectorized : bool, default False
        If true, both callables take an array of n numbers and return n matrices, which is much faster.

    Attributes
    ----------
    region : Disc or None
        As given.
    rim_zeros : tuple of complex
        The simple zeros of det R that are known to lie on the boundary of the region, for `count_zeros`.
    poles : int
        The number of poles of det R in the region, for `count_zeros`, which warns if it detects more.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> R = roots.MatrixFunction(lambda z: [[z, 1], [4, z]], lambda z: [[1, 0], [0, 1]])
    >>> roots.newton(R, [1]).zeros.real.round(12).tolist()
    [2.0]
    """

    rim_zeros: tuple[complex, ...] = ()
    poles = 0
    _has_known_poles = False  # whether theory gives `poles`, so that no others need be looked for
    _is_real = False  # whether R takes conjugate values at conjugate points, which halves the work of a map

    def __init__(
        self, R: Formula, derivative: Formula, *, region: Disc | None = None, vectorized: bool = False
    ) -> None:
        self.region = region
        self._callables = {"R": R, "derivative": derivative}
        self._vectorized = vectorized

    def evaluate(self, z: Array) -> tuple[Array, Array]:
        """Evaluate R and R′.

        Parameters
        ----------
        z : ndarray
            A flat array of n points.

        Returns
        -------
        R, derivative : ndarray
            Two stacks of n matrices. They are not finite where they cannot be computed.
        """
        R = self._stack("R", z)
        slope = self._stack("derivative", z)
        if slope.shape != R.shape:
            raise ModelError("derivative", f"has shape {slope.shape[1:]}, but R has shape {R.shape[1:]}")
        return R, slope

    def is_defined(self, z: Array) -> Array | None:
        """Test whether points lie in the domain of R. Within the domain, a value that is not finite means overflow.

        Parameters
        ----------
        z : ndarray
            A flat array of points.

        Returns
        -------
        ndarray of bool or None
            One entry for each point, or None if the domain is unknown.
        """
        return None

    def size(self, z: Array) -> int:
        """Return the order of the matrices.

        Parameters
        ----------
        z : ndarray
            A flat array of points. R is evaluated at the first, if the order is not otherwise known.

        Returns
        -------
        int
            The number of rows of R.
        """
        with np.errstate(all="ignore"):
            return self.evaluate(z[:1])[0].shape[-1]

    def _log_scale(self, z: Array) -> Array | float:
        """Return log |det S|, for a subclass whose `evaluate` gives S⁻¹R and S⁻¹R′ to keep them within range."""
        return 0.0

    def _exactly(self) -> Any:
        """Return the function as an `ExactFunction` of `proofs`, for a subclass whose formula is known."""
        cause = "a proof needs the formula, and Python callables compute only in double precision"
        raise ModelError("R", f"{cause}; give it as text to parse_function")

    def _stack(self, name: str, z: Array) -> Array:
        """Evaluate the named callable at each point, and check that the result is a stack of square matrices.

        Points are passed as NumPy scalars, which overflow to infinity where Python's numbers would raise an error.
        """
        f = self._callables[name]
        stack = np.array(f(z) if self._vectorized else [f(point) for point in z], complex)
        if stack.shape == z.shape:  # a scalar function
            return stack[:, None, None]
        if stack.ndim != 3 or stack.shape != (len(z), stack.shape[2], stack.shape[2]):
            wanted = "one square matrix for each point" if self._vectorized else "a square matrix"
            shape = stack.shape if self._vectorized else stack.shape[1:]
            raise ModelError(name, f"must return {wanted}, but returned shape {shape}")
        return stack


def true_log_determinant(function: MatrixFunction, z: Array, R: Array) -> Array:
    """Return log det R from the matrices that `function.evaluate` gave at z, undoing any scaling of them."""
    return log_determinant(R) + function._log_scale(z)


def is_real(function: MatrixFunction) -> bool:
    """Return whether the function and its region are known to be symmetric about the real axis."""
    return function._is_real


def as_starts(starts: ArrayLike) -> Array:
    """Validate starting points, and return them as a flat array of finite complex numbers."""
    try:
        points = np.array(starts, complex).ravel()
    except (TypeError, ValueError):
        raise ModelError("starts", "must be complex numbers") from None
    if not 0 < len(points) <= MOST_STARTS:
        raise ModelError("starts", f"there are {len(points):,}; give between 1 and {MOST_STARTS:,}")
    if not np.isfinite(points).all():
        position = int(np.isfinite(points).argmin()) + 1
        raise ModelError("starts", f"start {position} is not a finite number")
    return points


def finite_only(R: Array, slope: Array) -> tuple[Array, Array, Array]:
    """Put the identity, in place, wherever R or its derivative is not finite, so that LAPACK accepts the stacks.

    Return both stacks, and a mask of the points at which they were finite.
    """
    finite = np.isfinite(R.sum(axis=(1, 2)) + slope.sum(axis=(1, 2)))
    if not finite.all():
        R[~finite] = slope[~finite] = np.eye(R.shape[-1])
    return R, slope, finite


def invert(R: Array) -> Array:
    """Invert each matrix in a stack. One that is singular is first perturbed by less than a rounding error.

    So is one whose inverse would overflow, as it does at a point that misses a zero by a subnormal number.
    """
    try:
        inverse = np.linalg.inv(R)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(R)[0] == 0
        inverse = np.empty_like(R)
        inverse[singular] = _perturbed_inverse(R[singular], _LEAST_SINGULAR_VALUE)
        inverse[~singular] = np.linalg.inv(R[~singular])
    with np.errstate(all="ignore"):
        overflows = ~(abs(inverse.sum(axis=(-2, -1))) < _LARGEST_INVERSE)
    if overflows.any():
        overflows &= np.isfinite(R).all(axis=(-2, -1))
        inverse[overflows] = _perturbed_inverse(R[overflows], 1 / _LARGEST_INVERSE)
    return inverse


def _perturbed_inverse(R: Array, least_singular_value: float) -> Array:
    U, values, V = np.linalg.svd(R)
    values = np.maximum(values, EPS**2 * values[:, :1] + least_singular_value)
    return (U / values[:, None] @ V).conj().transpose(0, 2, 1)


def trace_of_product(inverse: Array, slope: Array) -> Array:
    """Return tr(R⁻¹R′), which equals (det R)′/det R (Nishimura and Harashima, 2000, Theorem 1)."""
    return np.einsum("...ij,...ji->...", inverse, slope)


def residual(inverse: Array) -> Array:
    """Return 1/‖R⁻¹‖∞, which is the minimum of ‖Rη‖∞ over all η with ‖η‖∞ = 1."""
    return 1 / abs(inverse).sum(axis=-1).max(axis=-1)


def log_determinant(R: Array) -> Array:
    """Return the complex logarithm of det R. Its real part is −∞ for a singular matrix."""
    sign, magnitude = np.linalg.slogdet(R)
    return magnitude + 1j * np.angle(sign)


def null_space(R: Array, dimension: int) -> Array:
    """Return, as columns, the right singular vectors of one matrix for its `dimension` smallest singular values."""
    return np.linalg.svd(R)[2][-dimension:].conj().T


def null_vectors(function: MatrixFunction, zeros: Array, multiplicities: Array) -> Array:
    """Return, as columns, as many null vectors of R at each distinct zero as its multiplicity."""
    matrices, _ = function.evaluate(zeros)
    return np.hstack([null_space(R, dimension) for R, dimension in zip(matrices, multiplicities, strict=True)])
