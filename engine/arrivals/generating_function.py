"""The generating function D(z) = Σ D_k zᵏ of a BMAP, evaluated without cancellation near z = 1.

It is written as D(1) + Σ D_k (zᵏ − 1), and each zᵏ − 1 is computed from y = log z by `expm1`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from ..core import Array
from .base import Arrivals
from .superposition import Superposition

_SPARSE = 3  # empirical: skipping the zero entries pays if fewer than one in this many are non-zero
_ABOVE_MINUS_ONE = -1 + 1e-16  # the first double above −1, where log(1 + x) is still finite


@dataclass(frozen=True, eq=False)
class GeneratingFunction:
    """The matrix polynomial D(z) = generator + Σ_k matrices[k]·(z^sizes[k] − 1). Points are given as y = log z.

    Attributes
    ----------
    generator
        D(1), the generator of the phase process.
    sizes
        The batch sizes that occur, in increasing order.
    matrices
        The matrix D_k for each of those sizes.
    superposition
        The arrivals, if they are a superposition of sources and D(z) covers all its phases.
    """

    generator: Array
    sizes: Array
    matrices: Array
    superposition: Superposition | None = None

    @classmethod
    def of(cls, arrivals: Arrivals, phases: Array | None = None) -> Self:
        """Build D(z) for an arrival process, over all its phases or over the closed class `phases`."""
        if phases is None or len(phases) == arrivals.phases:
            sources = arrivals if isinstance(arrivals, Superposition) else None
            return cls(arrivals.generator, arrivals.batch_sizes, arrivals.batch_matrices, sources)
        matrices = arrivals.batch_matrices[:, phases][:, :, phases]
        occur = matrices.any(axis=(1, 2))
        return cls(arrivals.generator[np.ix_(phases, phases)], arrivals.batch_sizes[occur], matrices[occur])

    @property
    def phases(self) -> int:
        """The number of phases, M."""
        return len(self.generator)

    @property
    def largest_batch(self) -> int:
        """The largest batch size, which is the degree of D(z)."""
        return int(self.sizes[-1])

    @cached_property
    def D0(self) -> Array:
        """The sub-generator D_0 of the transitions without an arrival."""
        return self.generator - self.matrices.sum(axis=0)

    @cached_property
    def batch_rates(self) -> Array:
        """The rate D_k·e of batches in each phase, with one row for each batch size. e is the vector of ones."""
        return self.matrices.sum(axis=2)

    @cached_property
    def delta(self) -> float:
        """The uniformisation rate δ, the largest of the −D_0[i, i]."""
        return float(-self.D0.diagonal().min())

    @cached_property
    def nonzero_count(self) -> int:
        """The number of non-zero entries of all the D_k, with D_0."""
        return int(np.count_nonzero(self.D0) + np.count_nonzero(self.matrices))

    def blocks(self, most: int) -> Array:
        """Stack D_0, D_1, …, including those that are zero. Batches larger than `most` count as of size `most`."""
        blocks = np.zeros((min(most, self.largest_batch) + 1, *self.generator.shape))
        blocks[0] = self.D0
        np.add.at(blocks, np.minimum(self.sizes, most), self.matrices)
        return blocks

    def batch_tail_rates(self) -> Array:
        """Return the array whose row j is the rate, in each phase, of batches larger than j."""
        rates = np.zeros((self.largest_batch, self.phases))
        rates[self.sizes - 1] = self.batch_rates
        return np.cumsum(rates[::-1], axis=0)[::-1]

    def at(self, y: Array) -> tuple[Array, Array]:
        """Evaluate D(z) and the vector D(z)e/(z − 1) at z = eʸ, for a flat array of y.

        At z = 1 that vector is the arrival rate of customers in each phase. The solvers call it `flow`.
        """
        growth = scipy.special.expm1(np.outer(y, self.sizes))
        X = self.combine(growth)
        X += self.generator
        at_one = (y == 0)[:, None]
        z_minus_one = np.where(at_one, 1.0, scipy.special.expm1(y)[:, None])
        geometric_sums = np.where(at_one, self.sizes, growth / z_minus_one)
        return X, geometric_sums @ self.batch_rates

    def slope(self, y: Array) -> Array:
        """Evaluate the derivative D′(z) at z = eʸ, for a flat array of y."""
        return self.combine(self.sizes * np.exp(np.outer(y, self.sizes - 1)))

    def combine(self, weights: Array) -> Array:
        """Compute Σ_k weights[n, k]·matrices[k] for each n."""
        places, entries = self._nonzero
        sums = np.zeros((len(weights), self.generator.size), weights.dtype)
        sums[:, places] = weights @ entries
        return sums.reshape(len(weights), *self.generator.shape)

    @cached_property
    def _nonzero(self) -> tuple[Array | slice, Array]:
        """The flat indices at which some D_k is non-zero, and the entries there. In most models they are few."""
        flat = self.matrices.reshape(len(self.sizes), -1)
        places = np.flatnonzero(flat.any(axis=0))
        if _SPARSE * len(places) < flat.shape[1]:
            return places, flat[:, places]
        return slice(None), flat

    def taylor(self, order: int) -> Array:
        """Return the Taylor coefficients of D(1 + x), up to that of x^order."""
        binomials = np.empty((order, len(self.sizes)))
        for j in range(1, order + 1):
            binomials[j - 1] = [float(math.comb(int(size), j)) for size in self.sizes]
        higher_terms = np.tensordot(binomials, self.matrices, axes=1)
        return np.concatenate([self.generator[None], higher_terms])


def log_one_plus(x: Array) -> Array:
    """Compute the complex log(1 + x), kept finite where 1 + x has rounded to zero. For x = α·h1(α) it is log h(α)."""
    return scipy.special.log1p(np.where(x == -1, _ABOVE_MINUS_ONE, x).astype(complex))
