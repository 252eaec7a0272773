"""The Ehrlich–Aberth method for the zeros of det(zᵇI − h(D(z))) that other starts have missed.

In the unit disc the determinant is a polynomial, which has its zeros, times a function g that has none. For a large
batch g varies so fast that it would throw the points about. But g′/g is the part of the determinant's logarithmic
derivative that has no negative powers of z, so an FFT round the unit circle gives it. With g and the known zeros
divided out, the method sees only a polynomial whose zeros are the missing ones.
"""

import numpy as np
import scipy
from numpy.polynomial import polynomial

from ...arrivals.generating_function import GeneratingFunction
from ...core import report
from ...core.arrays import Array, chunks
from .full_batch import FullBatch
from .pairs import factors_at

_NODES_A_CUSTOMER = 8  # empirical: the nodes on the circle for each customer of a batch, served or arriving
_FEWEST_NODES = 128  # empirical; g′/g is needed only roughly
_STEPS = 40  # empirical: the steps of the method, and one more for each missing zero
_SETTLED = 1e-9  # Newton's method takes over from a point whose relative step is this short
_START_RADII = (0.3, 0.95)  # the starts are scattered over this ring


def missing_zeros(rates: GeneratingFunction, batch: FullBatch, known: Array, count: int, seed: int) -> Array:
    """Return approximations to log z for `count` zeros, given log z for all the others."""
    known_z = np.exp(known)

    def deflated(z: Array) -> Array:
        """Return the logarithmic derivative of the determinant, with the known zeros divided out."""
        corrections = factors_at(rates, batch, np.log(z)).newton
        return (1 / corrections).sum(axis=1) / z - _repulsion(z, known_z)

    nodes = max(_NODES_A_CUSTOMER * (batch.size + rates.largest_batch), _FEWEST_NODES)
    turn = np.exp(1j * np.pi / (2 * nodes))  # it keeps the nodes off the zeros on the circle
    circle = turn * np.exp(2j * np.pi * np.arange(nodes) / nodes)
    outer_series = scipy.fft.fft(np.nan_to_num(deflated(circle)))[: nodes // 2] / nodes

    rng = np.random.default_rng(seed)
    z = rng.uniform(*_START_RADII, count) * np.exp(2j * np.pi * (np.arange(count) + rng.random()) / count)
    active = np.arange(count)
    for step in range(_STEPS + count):
        report("Finding the missing zeros", step / (_STEPS + count))
        points = z[active]
        outer = polynomial.polyval(points / turn, outer_series)
        shifts = np.nan_to_num(1 / (deflated(points) - outer - _repulsion(points, z)))
        moved = points - shifts
        z[active] = np.where(abs(moved) > 1, 1 / moved.conj(), moved)
        active = active[abs(shifts) > _SETTLED * abs(points)]
        if not len(active):
            break
    return np.log(z)


def _repulsion(points: Array, others: Array) -> Array:
    """Return Σ 1/(z − w) for each point z, over the others w that differ from it."""
    sums = np.empty_like(points)
    for part in chunks(len(points), len(others)):
        gaps = points[part, None] - others
        sums[part] = (1 / gaps).sum(axis=1, where=gaps != 0)
    return sums
