"""The M zeros of det(αI − D(h(α))) in Ω, as the eigenvalues of D[G].

That is Theorem 4.3 of Nishimura, Tominaga and Shigeta (2006), read from G to the zeros.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, chunks, read_only
from ...models.service import Service
from ...transforms.eigen import eigenpairs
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
    alpha, V, multiplicities = eigenpairs(generator, 0.0)
    return zeros_from(rates, law, alpha - np.maximum(alpha.real, 0), V, multiplicities)


def zeros_from(rates: Rates, law: Service, alpha: Array, V: Array, multiplicities: Array) -> Zeros:
    z = law.h(alpha).astype(complex)
    z[0], z.imag[alpha.imag == 0] = 1, 0
    return Zeros(*map(read_only, (alpha, z, V, _residuals(rates, law, alpha, V), multiplicities)))


def _residuals(rates: Rates, law: Service, alpha: Array, vectors: Array) -> Array:
    """‖(αI − D(h(α)))η‖∞ / δ, for each α and its column η."""
    y = log_one_plus(alpha * law.h1(alpha))
    residuals = np.empty(len(alpha))
    for part in chunks(len(alpha), rates.generator.size):
        eta = vectors.T[part]
        residuals[part] = abs(alpha[part, None] * eta - (rates.at(y[part])[0] @ eta[..., None])[..., 0]).max(axis=1)
    return residuals / rates.delta
