"""The function zᵇI − h(D(z)) of a server that takes b customers at once, scaled to stay within range.

For b servers with the constant service time T it is Crommelin's function zᵇI − exp(D(z)T).

References
----------
C. D. Crommelin, "Delay probability formulae when the holding times are constant", 1932.
"""

import numpy as np

from ..core import Array
from ..numerics.spectral import diagonalised
from ..queues.zeros.full_batch import FullBatch, Terms
from ..queues.zeros.pairs import into_disc


def scaled_crommelin(z: Array, D: Array, slope: Array, batch: FullBatch) -> tuple[Array, Array]:
    """Evaluate S⁻¹R and a matrix with the same tr(R⁻¹R′), for R = zᵇI − h(D(z)), from D(z) and its `slope`.

    Both terms of R may be far too small for a double, and the largest eigenvalue of the second would hide the others.
    So S commutes with D(z), and divides each eigenvalue zᵇ − h(α) by the size of its terms. On the unit circle S = I.
    The derivative of h(D(z)) is replaced by h′(D(z))·D′(z).
    """
    R, derivative = np.full((2, *D.shape), np.nan, complex)
    finite = np.isfinite(D).all(axis=(1, 2))
    z = z[finite]
    alpha, V, inverse = diagonalised(D[finite])
    terms = _terms(z, alpha, batch)
    powers, h, h_slope = (V * values[:, None] @ inverse for values in (terms.lower_power, terms.value, terms.slope))
    R[finite] = z[:, None, None] * powers - h
    derivative[finite] = batch.size * powers - h_slope @ slope[finite]
    real = np.flatnonzero(finite)[z.imag == 0]
    R[real] = R[real].real
    derivative[real] = derivative[real].real
    return R, derivative


def crommelin_log_scale(z: Array, D: Array, batch: FullBatch) -> Array:
    """Return log det S for the scaling of `scaled_crommelin`."""
    alpha = np.linalg.eigvals(np.where(np.isfinite(D), D, 0))
    return _terms(z, alpha, batch).log_scale.sum(axis=1)


@np.errstate(all="ignore")
def _terms(z: Array, alpha: Array, batch: FullBatch) -> Terms:
    """Return the terms at each z, for its row of α. A heavy tail's h is continued linearly just past Re α = 0."""
    inside = alpha if batch.law.abscissa else into_disc(alpha)
    transform = batch.transform(inside)
    transform = transform._replace(value=transform.value + (alpha - inside) * transform.slope)
    return batch.terms(np.log(z + 0j)[:, None], transform)
