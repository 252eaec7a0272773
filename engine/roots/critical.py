"""The critical points of det R: where its derivative vanishes, and it does not. Newton's step is infinite there."""

import numpy as np
from scipy import linalg

from ..core import one_blas_thread, report
from ..core.arrays import Array, chunks
from .functions import MatrixFunction, finite_only, invert, is_real, trace_of_product
from .maps import separations

_MOST_STEPS = 30  # enough for a double critical point, to which convergence is linear
_DIFFERENCE = 1e-5  # the step of the difference quotient, relative to the scale of a start
_CONVERGED, _SAME, _FARTHEST = 1e-4, 2e-3, 4  # in that scale: a last step, one point's limits, and a lost start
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
    z, found, active = starts + 0j, np.full(len(starts), np.nan, complex), np.arange(len(starts))
    for step in range(_MOST_STEPS):
        if not len(active):
            break
        report("Finding the critical points", step / _MOST_STEPS)
        scale = scales[active]
        L, beside = logarithmic_derivative(function, np.append(z[active], z[active] + _DIFFERENCE * scale)).reshape(
            2, -1
        )
        shift = np.where(L == 0, 0, L / ((beside - L) / (_DIFFERENCE * scale) + L**2))
        z[active] -= shift
        settled = abs(shift) < _CONVERGED * scale
        flat = active[settled & (abs(L) * scale < _FLAT)]
        found[flat] = z[flat]
        active = active[~settled & (abs(z[active] - starts[active]) < _FARTHEST * scale)]
    for part in (found.real, found.imag):
        part[abs(part) < _SAME * scales] = 0
    return found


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
    kept = (scales > 0) & ((starts.imag > -scales / 2) | (not is_real(function)))
    starts, scales = starts[kept], scales[kept]
    found = critical_points_near(function, starts + _TILT * scales, scales)
    found, scales = found[np.isfinite(found)], scales[np.isfinite(found)]
    if is_real(function):
        found, scales = np.append(found, found.conj()), np.append(scales, scales)
    return found[~np.tril(abs(found[:, None] - found) < _SAME * scales, -1).any(axis=1)]
