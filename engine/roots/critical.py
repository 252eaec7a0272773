"""The critical points of det R: where its derivative vanishes, and it does not. Newton's step is infinite there."""

import numpy as np

from ..core import one_blas_thread, report
from ..core.arrays import Array, chunks
from .functions import MatrixFunction, finite_only, invert, is_real, trace_of_product
from .maps import separations

_MOST_STEPS = 30  # enough for a double critical point, to which convergence is linear
_DIFFERENCE = 1e-5  # the step of the difference quotient, relative to the scale of a start
_CONVERGED, _SAME, _FARTHEST = 1e-4, 2e-3, 4  # in that scale: a last step, one point's limits, and a lost start
_FLAT = 0.1  # at a critical point, the scale times |(det R)′/det R| is below this; at a multiple zero it is infinite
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
        L, beside = logarithmic_derivative(function, np.append(z[active], z[active] + _DIFFERENCE * scale)).reshape(2, -1)
        shift = np.where(L == 0, 0, L / ((beside - L) / (_DIFFERENCE * scale) + L**2))
        z[active] -= shift
        settled = abs(shift) < _CONVERGED * scale
        flat = active[settled & (abs(L) * scale < _FLAT)]
        found[flat] = z[flat]
        active = active[~settled & (abs(z[active] - starts[active]) < _FARTHEST * scale)]
    return found


def critical_points(function: MatrixFunction, zeros: Array) -> Array:
    """Return the critical points that lie among these zeros. One that is far from all of them may be missed.

    The starts are halfway from each zero to its nearest neighbour and to the centre of all, and where that zero's pole
    of (det R)′/det R balances those of the other zeros.
    """
    assert function.region
    distinct, counts = np.unique(zeros, return_counts=True)
    gaps = distinct[:, None] - distinct + np.diag(np.full(len(distinct), np.inf))
    scales = np.minimum(separations(distinct), function.region.radius)
    if len(distinct) < 2:
        starts = distinct + scales / 2 * np.array([1, 1j, -1, -1j])
    else:
        with np.errstate(all="ignore"):
            balanced = distinct - counts / (counts / gaps).sum(axis=1)
        neighbours = distinct[abs(gaps).argmin(axis=1)]
        starts = np.concatenate([(distinct + neighbours) / 2, balanced, (distinct + zeros.mean()) / 2])
    scales = np.resize(scales, len(starts))
    kept = np.isfinite(starts) & ((starts.imag >= 0) | (not is_real(function)))
    starts, first = np.unique(starts[kept], return_index=True)
    scales = np.maximum(scales[kept][first], abs(starts[:, None] - distinct).min(axis=1))
    found = critical_points_near(function, starts + _TILT * scales, scales)
    found, scales = found[np.isfinite(found)], scales[np.isfinite(found)]
    if is_real(function):
        found.imag[abs(found.imag) < _SAME * scales] = 0
        found, scales = np.append(found, found.conj()), np.append(scales, scales)
    return found[~np.tril(abs(found[:, None] - found) < _SAME * scales, -1).any(axis=1)]
