"""The M zeros of det(αI − D(h(α))) in the disc Ω: |α + δ| ≤ δ, computed as the eigenvalues of D[G].

Theorem 4.3 of Nishimura, Tominaga and Shigeta (2006) shows that the two are the same. The paper uses it to obtain G
from the zeros; here the zeros are obtained from G.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ...arrivals.generating_function import GeneratingFunction, log_one_plus
from ...core.arrays import Array, read_only
from ...numerics.eigen import eigenpairs
from ...service.base import ServiceLaw


@dataclass(frozen=True, eq=False)
class Zeros:
    """The zeros that determine the boundary probabilities of a queue, as found in `solution.zeros`.

    With M arrival phases, det(αI − D(h(α))) has M zeros in the disc Ω: |α + δ| ≤ δ. Here D(z) = Σ D_k zᵏ,
    h(α) = E[e^{αS}] for the service time S, and δ is the largest of the −D_0[i, i]. With N modes of correlated
    service there are M·N pairs (z, α), which solve det(αI − D(z)) = det(zI − h(α)) = 0.

    With c exponential servers of rate μ they are the M zeros of det(zD(z) + cμ(1 − z)I), and h is that of one server
    of rate cμ. With c servers and a constant service time T they are the cM zeros of det(zᶜI − exp(D(z)T)). Then α is
    the eigenvalue of D(z) for which zᶜ = exp(αT), and the zeros come M at a time, for each branch z = ω·exp(αT/c). The
    roots of unity ω are taken by increasing distance from 1, and each branch is followed by its conjugate.

    With batches of up to b they are the bM zeros of det(zᵇI − h(D(z))), where h belongs to the time of a full batch.
    Then α is the eigenvalue of D(z) for which zᵇ = h(α), and the branches are z = ω·h(α)^(1/b), in the same order.
    Where h winds round 0, a branch may have more or fewer than M zeros. A threshold, vacations and a setup move none.

    Each zero is repeated according to its multiplicity. α = 0 comes first, and the others follow by decreasing real
    part, with the upper member of a conjugate pair before the lower. The arrays are read-only.

    Attributes
    ----------
    alpha : ndarray
        The zeros α in Ω, which are the eigenvalues of D[G].
    z : ndarray
        The corresponding zeros z = h(α) of det(zI − A(z)) in the closed unit disc, which are the eigenvalues of G.
    null_vectors : ndarray
        Column i is a right null vector η for zero i, scaled so that its largest entry is 1. A defective zero has
        fewer independent null vectors than its multiplicity, and they are then repeated.
    residuals : ndarray
        The residual ‖(αI − D(z))η‖∞ / δ of each zero.
    multiplicities : ndarray
        The algebraic multiplicity of each zero.

    References
    ----------
    S. Nishimura, H. Tominaga and T. Shigeta, "A computational method for the boundary vector of a BMAP/G/1
    queue", 2006.

    Examples
    --------
    >>> from spectralq import engine
    >>> arrivals = engine.MMPP(Q=[[-0.1, 0.1], [0.4, -0.4]], rates=[0.5, 4])
    >>> zeros = engine.solve(engine.Queue(arrivals, engine.Exponential(), load=0.7)).zeros
    >>> zeros.z.real.round(4).tolist()
    [1.0, 0.368]
    >>> bool(zeros.residuals.max() < 1e-12)
    True
    """

    alpha: Array
    z: Array
    null_vectors: Array
    residuals: Array
    multiplicities: Array

    def points(self, variable: str) -> Array:
        """Return the zeros in the variable "alpha" or "z"."""
        return self.alpha if variable == "alpha" else self.z


def find_zeros(rates: GeneratingFunction, law: ServiceLaw, generator: Array) -> Zeros:
    """Find the zeros and their null vectors as the eigenvalues and eigenvectors of `generator`, which is D[G]."""
    alpha, V, multiplicities = eigenpairs(generator, 0.0)
    alpha = alpha - np.maximum(alpha.real, 0)  # a positive real part is rounding error
    return zeros_from(rates, law, alpha, V, multiplicities)


def zeros_from(rates: GeneratingFunction, law: ServiceLaw, alpha: Array, V: Array, multiplicities: Array) -> Zeros:
    """Complete the zeros α, whose null vectors are the columns of V, with z = h(α) and the residuals."""
    z = law.transform(alpha).astype(complex)
    z[0] = 1
    z.imag[alpha.imag == 0] = 0
    growths = scipy.special.expm1(np.outer(rates.sizes, log_transform(law, alpha)))  # zᵏ − 1
    images = rates.generator @ V
    for growth, matrix in zip(growths, rates.matrices, strict=True):
        images += matrix @ V * growth
    residuals = abs(alpha * V - images).max(axis=0) / rates.delta
    return Zeros(*map(read_only, (alpha, z, V, residuals, multiplicities)))


def log_transform(law: ServiceLaw, alpha: Array) -> Array:
    """Compute log z for z = h(α), without cancellation near α = 0."""
    return log_one_plus(alpha * law.tail_transform(alpha))
