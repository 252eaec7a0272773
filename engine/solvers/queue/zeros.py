"""The M zeros of det(αI − D(h(α))) in Ω, as the eigenvalues of D[G].

That is Theorem 4.3 of Nishimura, Tominaga and Shigeta (2006), read from G to the zeros.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from ...arrays import EPS, Array, chunks, read_only
from ...models.service import Service
from ...transforms.spectral import invert_eigenvectors
from .rates import Rates, log_one_plus


@dataclass(frozen=True, eq=False)
class Zeros:
    """The zeros, repeated by multiplicity: α = 0 first, then from right to left, upper before lower.

    Column i of `null_vectors` is η_i, with largest entry 1. A defective zero has fewer independent
    null vectors than its multiplicity, and then they repeat too.
    """

    alpha: Array  # in Ω
    z: Array  # h(α), in the unit disc
    null_vectors: Array
    residuals: Array  # ‖(αI − D(z))η‖∞ / δ
    multiplicities: Array


def find_zeros(rates: Rates, law: Service, generator: Array) -> Zeros:
    values, V = np.linalg.eig(generator)
    conditions = np.linalg.norm(invert_eigenvectors(V)[0], axis=1)
    values, V = values.astype(complex), V.astype(complex)
    origin = abs(values).argmin()
    values[origin], V[:, origin] = 0, 1
    values -= np.maximum(values.real, 0)

    multiplicities = np.ones(len(values), int)
    for members in _clusters(values, conditions * EPS * abs(generator).sum(axis=1).max()):
        # Rounding splits a defective zero widely, but leaves the mean of the pieces in place.
        mean = values[members].mean()
        mean = mean if abs(mean.imag) > abs(values[members] - mean).max() + EPS * abs(mean) else mean.real
        _, singular, rows = np.linalg.svd(mean * np.eye(len(values)) - generator)
        null = singular <= 1e3 * EPS * abs(generator).sum(axis=1).max()
        if null.any():
            basis = rows[null][::-1].conj()
            values[members], multiplicities[members] = mean, len(members)
            V[:, members] = basis[np.arange(len(members)) % len(basis)].T

    real_parts = np.array([float(f"{value.real:.10e}") for value in values])
    order = np.lexsort((-values.imag, -real_parts))
    alpha, V = values[order], V[:, order]
    V = V / V[abs(V).argmax(axis=0), np.arange(len(alpha))]
    z = law.h(alpha).astype(complex)
    z[0], z.imag[alpha.imag == 0] = 1, 0
    found = alpha, z, V, null_residuals(rates, law, alpha, V), multiplicities[order]
    return Zeros(*(read_only(array) for array in found))


def null_residuals(rates: Rates, law: Service, alpha: Array, vectors: Array) -> Array:
    """‖(αI − D(h(α)))η‖∞ / δ, for each α and its column η."""
    y = log_one_plus(alpha * law.h1(alpha))
    residuals = np.empty(len(alpha))
    for part in chunks(len(alpha), rates.generator.size):
        eta = vectors.T[part]
        residuals[part] = abs(alpha[part, None] * eta - (rates.at(y[part])[0] @ eta[..., None])[..., 0]).max(axis=1)
    return residuals / float(-rates.D0.diagonal().min())


def _clusters(values: Array, errors: Array) -> list[Array]:
    """The groups of eigenvalues that are equal, for all that their rounding errors can tell."""
    gaps = abs(values[:, None] - values)
    close = (gaps <= 100 * np.minimum.outer(errors, errors)) & (gaps <= 0.05 * abs(values))
    if close.sum() == len(values):
        return []
    labels = csgraph.connected_components(close, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)]
