"""The number of zeros of det R(z) in a disc, by the argument principle with adaptive Gauss–Legendre quadrature."""

import warnings
from typing import NamedTuple

import numpy as np

from ..core import AccuracyWarning, ModelError, SolverError, counted, one_blas_thread, report
from ..core.arrays import Array, chunks
from .functions import Disc, MatrixFunction, finite_only, invert, trace_of_product, true_log_determinant
from .singularities import detect_poles

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_AGREEMENT = 1e-3  # far below 2π, so that the number of turns on an arc is unambiguous
_FIRST_ARCS = 16
_OFFSET = 0.5**1.5  # the arcs are turned by this irrational share of their width, so that none ends at a root of unity
_MOST_HALVINGS = 44  # the arcs are then as short as rounding allows
_MOST_ARCS = 200_000  # more would take too long to evaluate
_SHORT_ARC = 1e-7  # an arc counts as short below this angle
_MOST_SHORT_ARCS = 500  # empirical: if more short arcs stay unresolved, the cause is rounding error


class Tally(NamedTuple):
    """The number of `zeros` in a region, which allows for so many `undeclared_poles` that were detected."""

    zeros: int
    undeclared_poles: int


def count_zeros(function: MatrixFunction) -> int:
    """Count the zeros of det R in the function's region, with multiplicity, without locating them.

    The count is (1/2πi) ∮ tr(R⁻¹R′) dz around the boundary. Each arc is bisected until its integral matches the
    change in log det R between its ends, which is known up to a multiple of 2πi. The result is therefore an exact
    winding number and not a rounded estimate.

    That number is the zeros less the poles. The poles are therefore counted apart, from integrals of det R itself, and
    added. One that changes det R on the boundary by less than about a billionth cannot be detected.

    Parameters
    ----------
    function : MatrixFunction
        The function R, which must have a `region`.

    Returns
    -------
    int
        The number of zeros.

    Warns
    -----
    AccuracyWarning
        If det R has more poles in the region than the function declares in `poles`.

    Raises
    ------
    SolverError
        If a zero that is not declared in `rim_zeros` lies on the boundary, if R is not finite or jumps there, if the
        derivative does not match R, or if det R has singularities in the region that cannot be counted as poles.

    References
    ----------
    L. M. Delves and J. N. Lyness, "A numerical method for locating the zeros of an analytic function", 1967.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> R = roots.MatrixFunction(lambda z: z**3 - 1, lambda z: 3 * z**2, region=roots.Disc(0, 2))
    >>> roots.count_zeros(R)
    3
    """
    zeros, poles = tally(function)
    if poles:
        message = (
            f"det R has {counted(poles, 'undeclared pole')} in the region, so the argument principle gives "
            f"{zeros - poles}. The count of {counted(zeros, 'zero')} allows for that, but is too low if a pole was "
            "missed. If you know the number of poles, set the function's `poles` to it."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return zeros


@one_blas_thread()
def tally(function: MatrixFunction) -> Tally:
    """Count the zeros as `count_zeros` does, but return the undeclared poles, and do not warn of them."""
    disc = function.region
    if disc is None:
        raise ModelError("region", "the function has no region in which to count zeros")
    count = zeros_less_poles(function, disc) + function.poles
    if function._has_known_poles:
        return Tally(count, 0)
    poles, is_clear = detect_poles(function, disc)
    undeclared = max(poles - function.poles, 0)
    if (undeclared and not is_clear) or count + undeclared < 0:
        cause = "det R has poles or other singularities in the region, whose number is unclear"
        remedy = "Choose a region without them, or set the function's `poles` to their number"
        raise SolverError(f"the zeros cannot be counted: {cause}. {remedy}")
    return Tally(count + undeclared, undeclared)


def zeros_less_poles(function: MatrixFunction, disc: Disc) -> int:
    """Return the number of zeros less the number of poles, with the zeros that are declared on the boundary."""
    known = np.array(function.rim_zeros, complex)
    entries = function.size(np.array([disc.centre + 1j * disc.radius])) ** 2

    def on_boundary(angles: Array) -> tuple[Array, Array]:
        """Return log f and its derivative by the angle, where f is det R with its boundary zeros divided out."""
        radial = disc.radius * np.exp(1j * angles.ravel())
        z = (disc.centre + disc.radius) + disc.radius * np.expm1(1j * angles.ravel())
        logs, derivatives = np.empty((2, len(z)), complex)
        for part in chunks(len(z), entries):
            report("Counting the zeros", part.start / len(z))
            R, slope, finite = finite_only(*function.evaluate(z[part]))
            if not finite.all():
                raise SolverError("the zeros cannot be counted: R is not finite on the boundary of the region")
            gaps = z[part, None] - known
            logs[part] = true_log_determinant(function, z[part], R) - np.log(gaps).sum(axis=1)
            derivatives[part] = trace_of_product(invert(R), slope) - (1 / gaps).sum(axis=1)
        return logs.reshape(angles.shape), (1j * radial * derivatives).reshape(angles.shape)

    ends_and_nodes = np.concatenate([[0, 1], (_NODES + 1) / 2])  # as shares of an arc
    winding_number = 0.0
    width = 2 * np.pi / _FIRST_ARCS
    starts = (np.arange(_FIRST_ARCS) + _OFFSET) * width - np.pi
    for _ in range(_MOST_HALVINGS):
        with np.errstate(all="ignore"):
            logs, derivatives = on_boundary(starts[:, None] + width * ends_and_nodes)
            change = logs[:, 1] - logs[:, 0]
            integral = derivatives[:, 2:] @ _WEIGHTS * width / 2
            misfit = integral - change
            turns = np.round(misfit.imag / (2 * np.pi))
            resolved = abs(misfit - 2j * np.pi * turns) < _AGREEMENT
        winding_number += float((change.imag[resolved] / (2 * np.pi) + turns[resolved]).sum())
        width /= 2
        starts = np.concatenate([starts[~resolved], starts[~resolved] + width])
        if not len(starts):
            return round(winding_number) + len(known)
        most_arcs = _MOST_ARCS if width > _SHORT_ARC else _MOST_SHORT_ARCS
        if len(starts) > most_arcs:
            break
    where = disc.centre + disc.radius * np.exp(1j * starts[0])
    cause = f"near {where:.6g} one lies on the boundary, a branch cut crosses it, or R′ is not the derivative of R"
    raise SolverError(f"the zeros cannot be counted: {cause}")
