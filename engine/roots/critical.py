"""The critical points of det R: where its derivative vanishes, and it does not. Newton's step is infinite there."""

import numpy as np
from scipy import linalg

from ..core import one_blas_thread, report
from ..core.arrays import Array, chunks
from .functions import MatrixFunction, finite_only, invert, is_real, trace_of_product
from .maps import separations

_MOST_STEPS = 30  # enough for a double critical point, to which convergence is linear
_DIFFERENCE = 1e-5  # the step of the difference quotient, relative to the scale of a start
_CONVERGED = 1e-4  # in that scale, a shorter step is the last
_SAME = 2e-3  # two limits that are closer are the same point
_FARTHEST = 4  # a start that has moved farther is given up
_FLAT = 0.1  # at a critical point, the scale times |(det R)′/det R| is below this; at a multiple zero it is infinite
_FEW_ZEROS = 8  # with no more, the polynomial may say little about the function, and further starts are cheap
_TILT = 0.1j  # moves a start off the real axis, which it could otherwise never leave


def logarithmic_derivative(function: MatrixFunction, z: Array) -> Array:
    """Return (det R)′/det R at each point, or NaN where R is not finite."""
    values = np.empty(len(z), complex)
    for part in chunks(len(z), function.size(z) ** 2):
        R, slope, finite = finite_only(*function.evaluate(z[part]))
        values[part] = np.where(finite, trace_of_product(invert(R), slope), np.nan)
    return values


@one_blas_thread()
@np.errstate(all="ignore")
def critical_points_near(function: MatrixFunction, starts: Array, scales: Array) -> Array:
    """Return the critical point that Newton's method on (det R)′ reaches from each start, or NaN.

    Each start has a scale, about the distance between the zeros near it, and is given up a few scales away. With
    L = (det R)′/det R the step is L/(L′ + L²). L′ is a difference quotient, which does not affect the limit.
    """
    z = starts + 0j
    limits = np.full(len(starts), np.nan, complex)
    active = np.arange(len(starts))
    for step in range(_MOST_STEPS):
        if not len(active):
            break
        report("Finding the critical points", step / _MOST_STEPS)
        scale = scales[active]
        increment = _DIFFERENCE * scale
        both_points = np.append(z[active], z[active] + increment)
        L, L_beside = logarithmic_derivative(function, both_points).reshape(2, -1)
        L_slope = (L_beside - L) / increment
        shift = np.where(L == 0, 0, L / (L_slope + L**2))
        z[active] -= shift
        settled = abs(shift) < _CONVERGED * scale
        flat = active[settled & (abs(L) * scale < _FLAT)]
        limits[flat] = z[flat]
        is_near = abs(z[active] - starts[active]) < _FARTHEST * scale
        active = active[~settled & is_near]
    for part in (limits.real, limits.imag):
        part[abs(part) < _SAME * scales] = 0
    return limits


def critical_points(function: MatrixFunction, zeros: Array) -> Array:
    """Return the critical points that lie among these zeros. One that is far from all of them may be missed.

    The starts are the critical points of the polynomial with these zeros, and four points round each of a few zeros.
    """
    assert function.region
    distinct, counts = np.unique(zeros, return_counts=True)
    complement = linalg.null_space(np.sqrt(counts)[None])
    starts = np.linalg.eigvals(complement.T * distinct @ complement)
    if len(distinct) <= _FEW_ZEROS:
        reach = np.minimum(separations(distinct), function.region.radius) / 2
        starts = np.append(starts, distinct[:, None] + np.outer(reach, [1, 1j, -1, -1j]))
    scales = abs(starts[:, None] - distinct).min(axis=1)
    kept = scales > 0
    if is_real(function):  # the lower half plane follows by symmetry
        kept &= starts.imag > -scales / 2
    starts = starts[kept]
    scales = scales[kept]
    limits = critical_points_near(function, starts + _TILT * scales, scales)
    converged = np.isfinite(limits)
    points = limits[converged]
    scales = scales[converged]
    if is_real(function):
        points = np.append(points, points.conj())
        scales = np.append(scales, scales)
    coincide = abs(points[:, None] - points) < _SAME * scales
    is_repeat = np.tril(coincide, -1).any(axis=1)
    return points[~is_repeat]
