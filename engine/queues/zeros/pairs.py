"""Newton's method for one pair (z, α) of a server that takes batches: zᵇ = h(α), for an eigenvalue α of D(z).

Each eigenvalue α_j(z) gives a factor zᵇ − h(α_j(z)) of the determinant, and the method follows the factor whose zero
is nearest. Identical sources repeat a factor, so it converges as fast to their multiple zeros as to simple ones.
Points are given as y = log z.
"""

from typing import NamedTuple

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core.arrays import EPS, Array, chunks
from ...numerics.spectral import invert_eigenvectors
from .full_batch import FullBatch

_DEFECTIVE = 1e6  # with eigenvectors of a larger condition number, the eigenvalues' slopes come from differences
_DIFFERENCE = 1e-5  # the step in y of those differences, which is well above the blur of a double eigenvalue
_MOST_CONDITION = 1e8  # beyond this an eigenvalue is nearly double, and its error stays near √EPS
_MARGIN = 100  # empirical: a zero is placed to within so many times the estimate of its rounding error
_LEAST_RADIUS = 1e-12  # in y; the transforms of some laws are no more accurate
_MOST_RADIUS = 1e-5  # in y; it is far below the spacing 2π/b of the zeros, for any b
_NEAR_A_ZERO_OF_H = 2  # |h′/h| exceeds so many mean times only near a zero of h, where log h is of no use
_LONGEST_STEP = 1.0  # in y
_NEWTON_STEPS = 12  # empirical: a point that needs more is wandering


class Factors(NamedTuple):
    """The M factors of the determinant at some points, with a row for each point."""

    alpha: Array  # the eigenvalues of D(z)
    alpha_slope: Array  # their derivatives by y
    newton: Array  # Newton's correction to y, for the factor zᵇ − h(α)
    stride: Array  # that for b·y − log h(α), which is nearly linear, and so reaches a zero from much further away
    radius: Array  # a correction shorter than this is rounding error

    @property
    def vanishes(self) -> Array:
        """Whether each factor is zero, to rounding error."""
        return abs(self.newton) <= self.radius


def factors_at(rates: GeneratingFunction, batch: FullBatch, y: Array) -> Factors:
    """Evaluate the factors at the points z = eʸ, of which there must be at least one."""
    parts = [_factors(rates, batch, y[part]) for part in chunks(len(y), rates.generator.size)]
    return Factors(*map(np.concatenate, zip(*parts, strict=True)))


def polished(rates: GeneratingFunction, batch: FullBatch, starts: Array) -> Array:
    """Run Newton's method from each start, within the unit disc, and return the zeros that it reaches."""
    y = starts[np.isfinite(starts)]
    reached = [y[:0]]
    for _ in range(_NEWTON_STEPS):
        if not len(y):
            break
        factors = factors_at(rates, batch, y)
        nearest = np.arange(len(y)), np.nan_to_num(abs(factors.stride), nan=np.inf).argmin(axis=1)
        step = factors.stride[nearest]
        y = into_disc(y - step / np.maximum(abs(step) / _LONGEST_STEP, 1))
        has_converged = factors.vanishes[nearest]
        reached.append(y[has_converged])
        y = y[~has_converged & np.isfinite(y)]
    return np.concatenate(reached)


def into_disc(y: Array) -> Array:
    """Return the logarithm of the nearest point of the unit disc. Eigenvalues are kept in the left half-plane alike."""
    return y - np.maximum(y.real, 0)


def wrapped(y: Array) -> Array:
    """Return the principal logarithm of eʸ."""
    return y - 2j * np.pi * np.round(y.imag / (2 * np.pi))


def _factors(rates: GeneratingFunction, batch: FullBatch, y: Array) -> Factors:
    alpha, alpha_slope, alpha_error = _eigenvalues(rates, y)
    y = y[:, None]
    transform = batch.transform(alpha)
    _, lower_power, value, slope = batch.terms(y, transform)
    log_h = transform.exponent + np.log(transform.value)
    tilted_mean = transform.slope / transform.value
    power = lower_power * np.exp(y)
    derivative = batch.size * power - slope * alpha_slope
    newton = (power - value) / derivative
    logarithmic = wrapped(batch.size * y - log_h) / (batch.size - tilted_mean * alpha_slope)
    stride = np.where(abs(tilted_mean) < _NEAR_A_ZERO_OF_H * batch.mean, logarithmic, newton)
    rounding = EPS * (1 + batch.size * abs(y)) * abs(power) + alpha_error * abs(slope)
    radius = np.clip(_MARGIN * rounding / abs(derivative), _LEAST_RADIUS, _MOST_RADIUS)
    return Factors(alpha, alpha_slope, newton, stride, radius)


def _eigenvalues(rates: GeneratingFunction, y: Array) -> tuple[Array, Array, Array]:
    """Return the eigenvalues of D(z), their derivatives by y, and estimates of their rounding errors."""
    D, _ = rates.at(y)
    alpha, V = np.linalg.eig(D)
    inverse, condition = invert_eigenvectors(V)
    D_slope = rates.slope(y) * np.exp(y)[:, None, None]
    slopes = np.einsum("nij,nji->ni", inverse, D_slope @ V)
    defective = condition > _DEFECTIVE
    if defective.any():
        moved = np.linalg.eigvals(rates.at(y[defective] + _DIFFERENCE)[0])
        changes = moved[:, None, :] - alpha[defective, :, None]
        least = abs(changes).argmin(axis=2, keepdims=True)
        slopes[defective] = np.take_along_axis(changes, least, axis=2)[..., 0] / _DIFFERENCE
    errors = EPS * rates.delta * abs(inverse).max(axis=2).clip(max=_MOST_CONDITION)
    return into_disc(alpha), slopes, errors
