"""Eigenvalues, eigenvectors and multiplicities of a real matrix.

The eigenvalues come from LAPACK. Those that agree within their error bounds are merged into one multiple
eigenvalue, whose eigenvectors come from a singular value decomposition.
"""

import numpy as np
from scipy.sparse import csgraph

from ..core.arrays import EPS, Array
from .spectral import invert_eigenvectors

_NULL_MARGIN = 1e3  # empirical: a singular value within this many rounding errors of zero counts as zero
_CLUSTER_MARGIN = 100  # empirical: eigenvalues within this many error bounds of each other count as equal
_CLUSTER_WIDTH = 0.05  # but only within this fraction of their distance from the eigenvalue known to be simple


def eigenpairs(matrix: Array, at_ones: float | None = None) -> tuple[Array, Array, Array]:
    """Return the eigenvalues of a real matrix, its eigenvectors (columns, with largest entry 1) and the multiplicities.

    The order is that of `order_by_real_part`. `at_ones` is the eigenvalue that belongs to the vector of ones, if it
    is known. Rounding splits a defective eigenvalue into a wide cluster but hardly moves the cluster's mean, so the
    mean is returned. The eigenvectors of such an eigenvalue are repeated to fill its columns.
    """
    values, V = np.linalg.eig(matrix)
    noise = EPS * abs(matrix).sum(axis=1).max()
    with np.errstate(over="ignore"):  # the error of a defective eigenvalue has no bound
        errors = np.linalg.norm(invert_eigenvectors(V)[0], axis=1) * noise
    values = values.astype(complex)
    V = V.astype(complex)
    if at_ones is not None:
        known = abs(values - at_ones).argmin()
        values[known] = at_ones
        V[:, known] = 1

    multiplicities = np.ones(len(values), int)
    for members in _clusters(values, errors, 1.0 if at_ones is None else at_ones):
        mean = values[members].mean()
        uncertainty = abs(values[members] - mean).max() + EPS * abs(mean)
        is_complex = abs(mean.imag) > uncertainty
        if not is_complex:
            mean = mean.real
        _, singular_values, rows = np.linalg.svd(mean * np.eye(len(values)) - matrix)
        is_null = singular_values <= _NULL_MARGIN * noise
        if is_null.any():
            basis = rows[is_null][::-1].conj()
            values[members] = mean
            multiplicities[members] = len(members)
            V[:, members] = basis[np.arange(len(members)) % len(basis)].T
    order = order_by_real_part(values)
    return values[order], unit_columns(V[:, order]), multiplicities[order]


def order_by_real_part(values: Array) -> Array:
    """Return the indices that sort by decreasing real part (to 11 digits), and then by decreasing imaginary part."""
    real_parts = np.array([float(f"{value.real:.10e}") for value in values])
    return np.lexsort((-values.imag, -real_parts))


def unit_columns(V: Array) -> Array:
    """Divide each column by its entry of largest modulus."""
    return V / V[abs(V).argmax(axis=0), np.arange(V.shape[1])]


def _clusters(values: Array, errors: Array, simple: float) -> list[Array]:
    """Return the index sets of eigenvalues that are equal within their `errors`. None extends to the value `simple`."""
    gaps = abs(values[:, None] - values)
    close = gaps <= _CLUSTER_MARGIN * np.minimum.outer(errors, errors)
    close &= gaps <= _CLUSTER_WIDTH * abs(values - simple)
    if close.sum() == len(values):
        return []
    labels = csgraph.connected_components(close, directed=False)[1]
    shared_labels = np.flatnonzero(np.bincount(labels) > 1)
    return [np.flatnonzero(labels == label) for label in shared_labels]
