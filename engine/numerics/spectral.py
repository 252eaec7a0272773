"""Analytic functions of matrices, by diagonalisation or, where that is ill-conditioned, by rational approximation.

References
----------
Y. Nakatsukasa, O. Sète and L. N. Trefethen, "The AAA algorithm for rational approximation", 2018.
"""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import linalg

from ..core import SolverError
from ..core.arrays import EPS, Array, diagonals
from .exponential import matrix_polynomial, plus_identity

ScalarFunction = Callable[[Array], Array]

_WORST_CONDITION = 3e4  # empirical: up to this condition number of the eigenvectors, eleven digits survive
_PARALLEL = 1e9  # eigenvectors with a larger condition number are nearly parallel
_PERTURBATION = 1e-13  # `diagonalised` then parts them by this relative change of the matrix
_HUGE = 1e100  # stands in for the entries of the inverse of a singular matrix; its square is still finite
_NEAR_ZERO = 1e-12  # a row sum, or the right end of a disc, that is relatively this small counts as 0
_OUTWARDS = 1.0001  # any other right end is enlarged by this factor, so that rounding cannot move it inwards
_GOOD_FIT = 1e-12  # a rational approximation with this relative error needs no second attempt
_WORST_FIT = 1e-9  # the largest relative error that is accepted of one
_STIFF = 1e-3  # empirical: a generator is stiff if its slowest rate of decay is below this share of its fastest
_BLUR = 1e-10  # the error then allowed of a diagonalisation, relative to that slowest rate
_STIFF_FIT = 1e-11  # the relative error then allowed of a rational approximation
_ROUNDING = 10 * EPS  # empirical: a diagonalisation with this relative error is as good as linear solves
_MOST_POWERS = 256  # limits the cost of uniformisation to some thirty products of matrices
_AAA_TOLERANCE = 2e-14  # empirical: close to rounding level
_AAA_TERMS = 110  # empirical: this limits the number of poles
_RANK_CUTOFF = 1e-15  # relative singular values below this are rounding error
_NEAREST = 1e-13  # empirical: the least angle between a sample and a branch point
_WEIGHTED = 1e-6  # empirical: errors within this relative distance of that point get less weight
_DAMPED = 1e-4  # empirical: a second attempt damps the singularity within this relative distance


def apply_to_matrices(
    f: ScalarFunction, X: Array, abscissa: float, fallback: Callable[[Array], Array] | None = None
) -> Array:
    """Return f(X) for each matrix in a stack.

    f must be analytic to the left of Re α = `abscissa`, where the spectra lie. Matrices with well-conditioned
    eigenvectors are diagonalised. The others are passed to `fallback` one at a time. Without a fallback they use a
    rational approximation of f, whose partial fractions need only linear solves. A single generator that is too
    stiff to be diagonalised is uniformised or, if that converges too slowly, uses the rational approximation too.
    """
    stack = X.reshape(-1, *X.shape[-2:])
    values, V = np.linalg.eig(stack)
    if abscissa == 0:  # rounding must not push the eigenvalue 0 out of f's domain
        values = values - np.maximum(values.real, 0)
    inverse, condition = invert_eigenvectors(V)
    if X.ndim == 2 and _is_too_stiff(X, values[0], V[0], inverse[0]):
        rate = 2.0 ** math.ceil(math.log2(abs(X).max()))
        coefficients = _uniformised(f, rate)
        if coefficients:
            return matrix_polynomial(coefficients, plus_identity(X / rate))
        result, error = _by_partial_fractions(f, stack, abscissa)
        if error < _STIFF_FIT:
            return result[0].real
    result = (V * f(values.astype(complex))[:, None, :]) @ inverse
    ill_conditioned = condition > _WORST_CONDITION
    if ill_conditioned.any() and fallback:
        result[ill_conditioned] = [fallback(matrix) for matrix in stack[ill_conditioned]]
    elif ill_conditioned.any():
        result[ill_conditioned], error = _by_partial_fractions(f, stack[ill_conditioned], abscissa)
        if not error < _WORST_FIT:
            raise SolverError(
                "the arrival matrices cannot be diagonalised reliably, and the service law's transform has no "
                f"accurate rational approximation (error {error:.0e}); an Erlang or phase-type law needs neither"
            )
    result = result.reshape(X.shape)
    return result if np.iscomplexobj(X) else result.real


def invert_eigenvectors(V: Array) -> tuple[Array, Array]:
    """Return the inverse of each matrix of unit eigenvectors, and its largest entry as a condition number."""
    try:
        inverse = np.linalg.inv(V)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(V)[0] == 0
        stand_in = np.eye(V.shape[-1]) / _HUGE
        inverse = np.linalg.inv(np.where(singular[..., None, None], stand_in, V))
    inverse = np.where(abs(inverse) < _HUGE, inverse, _HUGE)
    return inverse, abs(inverse).max(axis=(-2, -1))


def diagonalised(X: Array) -> tuple[Array, Array, Array]:
    """Return the eigenvalues, the eigenvectors V and V⁻¹ for a stack. A defective matrix is first perturbed."""
    values, V = np.linalg.eig(X)
    inverse, condition = invert_eigenvectors(V)
    defective = condition > _PARALLEL
    if defective.any():
        noise = np.random.default_rng(0).standard_normal(X.shape[1:]) * _PERTURBATION
        sizes = abs(X[defective]).max(axis=(1, 2), keepdims=True)
        values[defective], V[defective] = np.linalg.eig(X[defective] + noise * sizes)
        inverse[defective] = invert_eigenvectors(V[defective])[0]
    return values, V, inverse


def _is_too_stiff(X: Array, values: Array, V: Array, inverse: Array) -> bool:
    """Return whether X is a generator whose slowest decay is blurred by the errors of its diagonalisation.

    The equation for G magnifies those errors by the ratio of the fastest rate to the slowest. It does not magnify the
    error of an approximation of f, which amounts to a slight change of the service law.
    """
    rates = np.sort(abs(values))
    if np.iscomplexobj(X) or len(X) < 2 or rates[1] >= _STIFF * rates[-1]:
        return False
    is_generator = abs(X.sum(axis=1)).max() <= _NEAR_ZERO * rates[-1]
    if not is_generator:
        return False
    error = abs((V * values) @ inverse - X).max()
    return bool(error > max(_BLUR * rates[1], _ROUNDING * rates[-1]))


@lru_cache(maxsize=32)
def _uniformised(f: ScalarFunction, rate: float) -> list[float]:
    """Return the coefficients of f(α) in powers of 1 + α/rate, or none if they do not soon fall to rounding level."""
    circle = np.expm1(2j * np.pi * np.arange(2 * _MOST_POWERS) / (2 * _MOST_POWERS))
    coefficients = np.fft.fft(f(rate * circle)).real / len(circle)
    is_negligible = abs(coefficients) < EPS * abs(coefficients).sum()
    count = np.flatnonzero(~is_negligible)[-1] + 2
    return coefficients[:count].tolist() if count <= _MOST_POWERS else []


def _by_partial_fractions(f: ScalarFunction, X: Array, abscissa: float) -> tuple[Array, float]:
    """Return f(X) for each matrix, from a rational approximation of f on a disc around the spectra, and its error.

    The disc comes from Gershgorin's theorem and the numerical range. Its ends are rounded outwards, so that similar
    matrices share one cached approximation.
    """
    centres = diagonals(X).real
    radii = abs(X).sum(axis=-1) - abs(centres)
    numerical_range = np.linalg.eigvalsh(X + X.conj().transpose(0, 2, 1)) / 2
    left = float((centres - radii).min())
    right = float(min((centres + radii).max(), numerical_range.max()))
    ends_at_zero = abscissa == 0 or right <= _NEAR_ZERO * abs(left)
    right = 0.0 if ends_at_zero else float(f"{right * _OUTWARDS:.4e}")
    width = 2.0 ** math.ceil(math.log2(right - left))
    poles, residues, constant, error = _fit_on_disc(f, right, width)
    identity = np.eye(X.shape[-1])
    result = np.zeros(X.shape, complex) + constant * identity
    for pole, residue in zip(poles, residues, strict=True):
        result += residue * np.linalg.inv(X - pole * identity)
    return result, error


@lru_cache(maxsize=32)
def _fit_on_disc(f: ScalarFunction, right: float, width: float) -> tuple[Array, Array, complex, float]:
    """Return the poles, residues, constant and relative error of a rational approximation of f on a disc.

    The disc has the diameter [right − width, right]. The poles come from the AAA algorithm, and the residues from
    least squares. The error is measured at a second set of points.

    f may have a branch point at `right`. Samples therefore cluster there, down to the angle `_NEAREST`, and errors
    within the relative distance `_WEIGHTED` get less weight. If the first fit is poor, the poles are taken from a
    second function, in which the singularity is damped within the distance `_DAMPED`.
    """
    from scipy.interpolate import AAA  # slow to import, and seldom needed

    def on_circle(count: int) -> Array:
        """Return points on the circle with diameter [−1, 0], clustered towards 0."""
        upper = np.concatenate([np.geomspace(_NEAREST, 0.2, 3 * count), np.linspace(0.21, 3.14, count)])
        return np.expm1(1j * np.concatenate([upper, -upper])) / 2

    x = on_circle(130)
    test = on_circle(97)
    y = f(right + width * x)
    expected = f(right + width * test)
    best: tuple[float, Array, Array] = (math.inf, x[:0], x[:1])
    for target in (y, y * x / (x - _DAMPED)):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the error is measured below
            poles = AAA(x, target, rtol=_AAA_TOLERANCE, max_terms=_AAA_TERMS, clean_up=False).poles()
        poles = poles[abs(poles + 0.5) > 0.5]
        basis = np.column_stack([abs(poles) / (x[:, None] - poles), np.ones(len(x))])
        weight = abs(x) / (abs(x) + _WEIGHTED)
        solution = linalg.lstsq(basis * weight[:, None], y * weight, cond=_RANK_CUTOFF)[0]
        solution[:-1] *= abs(poles)
        misfit = (1 / (test[:, None] - poles)) @ solution[:-1] + solution[-1] - expected
        weighted_misfit = abs(misfit) * abs(test) / (abs(test) + _WEIGHTED)
        error = float(weighted_misfit.max() / abs(y).max())
        if error < best[0]:
            best = error, poles, solution
        if error < _GOOD_FIT:
            break
    error, poles, solution = best
    return right + width * poles, width * solution[:-1], complex(solution[-1]), error
