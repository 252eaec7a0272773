"""Detects the poles of det R inside a disc from its values on the boundary.

If f is analytic in the unit disc, every moment ∮ f(w)·wᵏ dw is 0. If it has poles there, the Hankel matrix of those
moments has their number as its rank, by Kronecker's theorem. The zeros play no part, so none can cancel a pole.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import linalg

from ..core import report
from ..core.arrays import Array, chunks
from .functions import Disc, MatrixFunction, finite_only, true_log_determinant

_ROWS = 32  # of the Hankel matrix, which can show fewer poles than that
_POWERS = np.arange(1, 2 * _ROWS)
_NODES, _WEIGHTS = legendre.leggauss(24)  # enough for the highest power on one of the first arcs
_FIRST_ARCS = 16
_OFFSET = 0.5**1.5  # in arcs or samples; irrational, so that no point is a root of unity
_MOST_HALVINGS = 40  # the arcs are then nearly as short as rounding allows
_MOST_ARCS = 2000  # in all, which bounds the time if rounding errors keep the integrals from settling
_SETTLED = 1e-12  # an arc's integrals may change by so much when it is halved, where |f| is about 1
_SAMPLES = 128  # of log |det R|, from which its trend round the boundary is found
_TREND_DEGREE = 16  # empirical: enough for exponential growth, and too few to follow single zeros
_ABOVE_ERROR = 300  # a singular value counts if it is so many times the error of a moment; `_ROWS` times could be noise
_CLEAR_GAP = 1e4  # empirical: at a cut or an essential singularity, successive singular values differ by less


class Poles(NamedTuple):
    """The `number` of poles detected. Unless it `is_clear`, there may be more, or singularities of other kinds."""

    number: int
    is_clear: bool


@np.errstate(all="ignore")
def detect_poles(function: MatrixFunction, disc: Disc) -> Poles:
    """Count the poles of det R in the disc, with multiplicity.

    A pole is missed if it changes det R on the boundary by less than about a billionth.
    """
    entries = function.size(np.array([disc.centre + 1j * disc.radius])) ** 2

    def log_det(w: Array) -> Array:
        """Return log det R at these points of the unit circle, which stands for the boundary."""
        z = disc.centre + disc.radius * w.ravel()
        logs = np.empty(len(z), complex)
        for part in chunks(len(z), entries):
            report("Looking for poles", part.start / len(z))
            R, _, finite = finite_only(*function.evaluate(z[part]))
            logs[part] = np.where(finite, true_log_determinant(function, z[part], R), np.nan)
        return logs.reshape(w.shape)

    trend = _trend(log_det)
    moments, error = _moments(lambda w: np.exp(log_det(w) - polynomial.polyval(w, trend)))
    if not np.isfinite(error):
        return Poles(0, is_clear=False)
    singular_values = linalg.svdvals(linalg.hankel(moments[:_ROWS], moments[_ROWS - 1 :]))
    noise = _ABOVE_ERROR * error
    rank = int((singular_values > noise).sum())
    has_gap = rank == 0 or (rank < _ROWS and singular_values[rank - 1] > _CLEAR_GAP * noise)
    return Poles(rank, bool(has_gap))


def _trend(log_det: Callable[[Array], Array]) -> Array:
    """Return the coefficients of a polynomial P whose real part follows log |det R| round the circle.

    Dividing by exp(P) adds no pole and removes none, but keeps the large values of det R from hiding one.
    """
    w = np.exp(2j * np.pi * (np.arange(_SAMPLES) + _OFFSET) / _SAMPLES)
    sizes = log_det(w).real
    degrees = np.arange(_TREND_DEGREE + 1)
    fourier = (sizes * w ** -degrees[:, None]).mean(axis=1)
    return np.where(degrees > 0, 2 * fourier, fourier)


def _moments(f: Callable[[Array], Array]) -> tuple[Array, float]:
    """Return the means of f(w)·wᵏ round the unit circle for k = 1, 2, …, and an estimate of their error."""

    def integrals(starts: Array, width: float) -> Array:
        """Return a row of moments for each arc."""
        angles = starts[:, None] + width * (_NODES + 1) / 2
        weighted = f(np.exp(1j * angles)) * _WEIGHTS * width / (4 * np.pi)
        return np.einsum("an,ank->ak", weighted, np.exp(1j * angles[..., None] * _POWERS))

    width = 2 * np.pi / _FIRST_ARCS
    starts = (np.arange(_FIRST_ARCS) + _OFFSET) * width
    whole = integrals(starts, width)
    moments = np.zeros(len(_POWERS), complex)
    error = _SETTLED
    arcs_left = _MOST_ARCS
    for halving in range(1, _MOST_HALVINGS + 1):
        width /= 2
        halves = np.stack([integrals(starts, width), integrals(starts + width, width)])
        refined = halves.sum(axis=0)
        changes = abs(refined - whole).max(axis=1)
        arcs_left -= 2 * len(starts)
        is_last = halving == _MOST_HALVINGS or arcs_left < 4 * len(starts)
        unsettled = (changes > _SETTLED) & (not is_last)
        moments += refined[~unsettled].sum(axis=0)
        error += float(changes[~unsettled].sum() + _SETTLED * abs(refined[~unsettled, 0]).sum())
        if not unsettled.any():
            break
        starts = np.concatenate([starts[unsettled], starts[unsettled] + width])
        whole = np.concatenate(halves[:, unsettled])
    return moments, error
