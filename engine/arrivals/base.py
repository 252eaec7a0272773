"""What all arrival processes share: each is a batch Markovian arrival process (BMAP)."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from ..core import ModelError, Nested, Part, limits, validate
from ..core.arrays import Array, diagonals, read_only, with_zero_row_sums
from ..numerics.markov import only_closed_class, stationary
from ..numerics.paths import sample_batches


class Arrivals(Part):
    """A batch Markovian arrival process. A subclass calls `_define` from its `_prepare`.

    Attributes
    ----------
    D : mapping of int to ndarray
        ``D[k][i, j]`` is the rate of going from phase i to phase j with a batch of k arrivals. Only 0 and the
        batch sizes that occur are stored, in order.
    phases : int
        The number of phases. Transient ones are allowed.
    arrival_rate : float
        λ, the mean number of customers per unit of time.
    pi : ndarray
        The stationary distribution of the phase.
    generator : ndarray
        D(1), the sum of all the D_k.
    batch_sizes, batch_matrices : ndarray
        The sizes that occur, without 0, and their D_k as one stack.
    recurrent : ndarray
        The phases of the closed class.
    is_markovian : bool
        False only for renewal arrivals whose gaps are not of phase type. Reading their matrices raises ModelError.
    """

    D: Mapping[int, Array]
    phases: int
    is_markovian = True

    def _define(self, field: str, hidden: Array, batches: Mapping[int, Array]) -> None:
        """Set every attribute from the D_k. `hidden` is D_0, whose diagonal is filled in. Errors name `field`."""
        sizes = sorted(size for size, matrix in batches.items() if matrix.any())
        if not sizes:
            raise ModelError(field, "there are no arrivals at all: every arrival rate is zero")
        stack = read_only(np.array([batches[size] for size in sizes], float))
        D0 = with_zero_row_sums(hidden)
        self.generator = with_zero_row_sums(D0 + stack.sum(axis=0))
        diagonals(D0)[...] -= stack.sum(axis=(0, 2))
        by_size = dict(zip(sizes, stack, strict=True))
        self.D = MappingProxyType({0: read_only(D0), **by_size})
        self.phases = len(D0)
        self.batch_sizes = np.array(sizes)
        self.batch_matrices = stack
        self.recurrent = only_closed_class(field, self.generator, "phase", stack)
        self.pi = stationary(self.generator)
        self.arrival_rate = float(self.batch_sizes @ stack.sum(axis=2) @ self.pi)
        if self.arrival_rate == 0:
            kept = validate.listed("phase", self.recurrent)
            raise ModelError(field, f"there are no arrivals in the long run: the process ends in {kept}, with none")
        if not 1 / limits.MAGNITUDE <= self.arrival_rate <= limits.MAGNITUDE:
            raise ModelError(field, f"the arrival rate is {self.arrival_rate:g}; choose another unit of time")

    def sample(self, batches: int, seed: int, most_steps: float = np.inf) -> tuple[Array, Array]:
        """Return the times and sizes of the first so many batches, or of those within `most_steps` transitions."""
        return sample_batches(self.D, self.pi, batches, seed, most_steps)

    @property
    def delta(self) -> float:
        """δ, the largest rate of events in any phase. The disc Ω is |α + δ| ≤ δ."""
        return float(-self.D[0].diagonal().min())

    @property
    def stored_matrices(self) -> int:
        """The number of matrices D_k that it holds, with those of the arrivals from which it is made."""
        sources = [part for part in self.arguments().values() if isinstance(part, Arrivals)]
        return len(self.D) + sum(source.stored_matrices for source in sources)

    @property
    def components(self) -> Mapping["Arrivals", int]:
        """The distinct independent sources of which it is the superposition, with their counts."""
        return {self: 1}


ANY_ARRIVALS = Nested(Arrivals, "arrivals, such as Poisson(1)")
