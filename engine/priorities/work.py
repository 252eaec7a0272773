"""The work that some classes bring to the server, as a process that their joint phase modulates.

Class j has the matrices D_jn, lifted to the joint phases, and its service time has the transform h_j(α) = E[e^{αS}].
The time T in which the server clears an amount x of work, while these classes keep arriving, has the transform
E[e^{−sT}] = exp(xQ) by first and last phase. Here Q = Q(s) solves

    Q = −sI + Σ_j Σ_n D_jn h_j(Q)ⁿ.

Newton's method from Q = D_0 − sI converges to it for every s at which the transform exists.

References
----------
T. Takine and T. Hasegawa, "The workload in the MAP/G/1 queue with state-dependent services: its application to a
    queue with preemptive resume priority", 1994.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..core import SolverError, lazy
from ..core.arrays import EPS, Array, chunks, with_zero_row_sums
from ..numerics.exponential import plus_identity
from ..numerics.markov import stationary
from ..numerics.spectral import invert_eigenvectors
from ..service.base import ServiceLaw, transform_of
from .model import PriorityClass

_MOST_STEPS = 200  # ample even next to a branch point, where each step only halves the error
_CONVERGED = 8 * EPS  # a relative residual below this is rounding error
_STAGNANT = 1e-9  # so is one below this that no longer halves
_POLISHING_STEPS = 3  # of Newton's method among generators, which keeps g accurate at loads near 1
_WORST_CONDITION = 1e7  # empirical: with worse eigenvectors a Newton step is useless, and a plain one is taken
_CLOSE_EIGENVALUES = 1e-7  # at this relative distance a divided difference has lost half its digits
_LARGEST_EXPONENT = 230.0  # no power of z in D(z) may pass e²³⁰ ≈ 1e100


class Source(NamedTuple):
    """One class, with its matrices lifted to the joint phases."""

    law: ServiceLaw
    sizes: Array
    matrices: Array
    own: GeneratingFunction  # on its own phases

    def rates(self, power: int) -> Array:
        """Return the rate of its batches in each joint phase, each weighted by this power of its size."""
        return self.sizes.astype(float) ** power @ self.matrices.sum(axis=2)

    def cumulant(self, log_z: float) -> float:
        """Return the Perron eigenvalue of its D(z), which is infinite if it would overflow."""
        if not log_z * self.own.largest_batch < _LARGEST_EXPONENT:
            return math.inf
        D = self.own.at(np.array([log_z]))[0][0]
        return float(np.linalg.eigvals(D).real.max())


class Idle(NamedTuple):
    """What is known of the times at which none of some classes' work is present."""

    Z: Array  # Q(0), the generator of the phase during those times
    probabilities: Array  # of such a time, by phase
    error: float  # the relative error of those probabilities


class Work:
    """The work of these classes, of which there may be none. The phase of the last class changes fastest."""

    def __init__(self, classes: Sequence[PriorityClass]) -> None:
        own = [GeneratingFunction.of(one.arrivals, one.arrivals.recurrent) for one in classes]
        self.rho = sum(one.rho for one in classes)
        self.size = math.prod(rates.phases for rates in own)
        self.D0, self.generator = np.zeros((2, self.size, self.size))
        self.pi: Array = np.ones(1)
        self.sources: list[Source] = []
        for one, rates in zip(classes, own, strict=True):
            before = np.eye(len(self.pi))
            after = np.eye(self.size // len(self.pi) // rates.phases)
            matrices = np.concatenate([[rates.D0, rates.generator], rates.matrices])
            lifted = np.kron(np.kron(before, matrices), after)
            self.D0 = self.D0 + lifted[0]
            self.generator = self.generator + lifted[1]
            self.pi = np.kron(self.pi, one.arrivals.pi[one.arrivals.recurrent])
            self.sources.append(Source(one.service, rates.sizes, lifted[2:], rates))
        self.delta = float(abs(self.D0).max())

    @lazy
    def rates(self) -> Array:
        """The matrix whose entry (i, j) is the rate at which work arrives with a change from phase i to phase j."""
        parts = (one.law.mean * np.tensordot(one.sizes, one.matrices, 1) for one in self.sources)
        return sum(parts, np.zeros_like(self.D0))

    @lazy
    def without_work(self) -> Array:
        """The rates of the changes of phase that bring no work: D0, and the batches whose services take no time."""
        parts = (np.tensordot(one.law.mass_at_zero**one.sizes, one.matrices, 1) for one in self.sources)
        return sum(parts, self.D0)

    @lazy
    def deviation(self) -> Array:
        """The inverse of eπ − D(1), which solves Poisson's equation for the phase."""
        scale = self.delta or 1.0
        return np.linalg.inv(scale * self.pi - self.generator) - self.pi / scale

    @lazy
    def excess(self) -> Array:
        """The work that is still to come from each phase, beyond that from the stationary one."""
        return self.deviation @ (self.rates.sum(axis=1) - self.rho)

    @lazy
    def idle(self) -> Idle:
        """Q(0), and the probability that none of this work is present."""
        if not self.sources:
            return Idle(self.D0, self.pi, 0.0)
        improved = self.exponent(np.zeros(1))[0]
        g = self.pi
        for _ in range(_POLISHING_STEPS + 1):
            Z = with_zero_row_sums(np.maximum(improved, self.D0))
            previous_g = g
            g = stationary(Z)
            residual = with_zero_row_sums(self._image(Z[None])[0]) - Z
            improved = Z + self._newton_step(Z[None], residual[None], is_generator=True)[0]
        change = float(abs(g - previous_g).max())
        return Idle(Z, (1 - self.rho) * g, change + EPS * self.size)

    @property
    def residual(self) -> float:
        """How far Q(0) is from solving its equation, relative to the fastest rate."""
        Z = self.idle.Z
        return float(abs(self._image(Z[None])[0] - Z).max()) / self.delta

    def cumulant(self, theta: float) -> float:
        """Return the rate at which log E[exp(θ·work)] grows with time."""
        with np.errstate(all="ignore"):
            return sum(one.cumulant(log_transform(one.law, theta)) for one in self.sources)

    def growth(self, tilt: float) -> float:
        """Return the θ for which E[exp(tilt·T)] grows as exp(θx), where T is the time to clear the work x."""
        Q = self.exponent(np.array([-tilt]))[0]
        return float(np.linalg.eigvals(Q).real.max())

    def exponent(self, s: Array) -> Array:
        """Return Q(s) for each s."""
        Q = plus_identity(np.repeat(self.D0[None].astype(s.dtype), len(s), axis=0), -s)
        active = np.arange(len(s) if self.sources else 0)
        last_change = np.inf
        for _ in range(_MOST_STEPS):
            if not len(active):
                return Q
            residual = plus_identity(self._image(Q[active]), -s[active]) - Q[active]
            change = abs(residual).max(axis=(1, 2)) / (self.delta + abs(s[active]))
            if not np.isfinite(change).all():
                break
            is_improving = (change < last_change / 2) | (change > _STAGNANT)
            running = (change > _CONVERGED) & is_improving
            Q[active[~running]] += residual[~running]
            active = active[running]
            last_change = change[running]
            if len(active):
                Q[active] += self._newton_step(Q[active], residual[running])
        raise SolverError("Newton's method did not converge to the busy period of the higher classes")

    def _image(self, Q: Array) -> Array:
        """Return Σ_j Σ_n D_jn h_j(Q)ⁿ for each matrix."""
        total = self.D0 + np.zeros_like(Q)
        for source in self.sources:
            for matrix, power in zip(source.matrices, powers(transform_of(source.law, Q), source.sizes), strict=True):
                total += matrix @ power
        return total

    def _newton_step(self, Q: Array, residual: Array, *, is_generator: bool = False) -> Array:
        """Return Newton's step for each matrix. In the eigenbasis of Q, each of its columns solves a system of its own.

        The step of a generator has zero row sums, so its column for the eigenvalue 0 is known to vanish.
        """
        step = residual.copy()
        for part in chunks(len(Q), self.size**3 // 8):
            values, V = np.linalg.eig(Q[part])
            values = values + 0j
            inverse, condition = invert_eigenvectors(V)
            systems = np.repeat(V[:, None] + 0j, self.size, axis=1)  # axes: matrix, column, row, unknown
            for source in self.sources:
                moved = (source.matrices @ V[:, None]).transpose(0, 3, 1, 2)
                systems -= (_divided_differences(source, values) @ moved).transpose(0, 2, 3, 1)
            right = (residual[part] @ V).swapaxes(1, 2)
            skipped = np.repeat(condition[:, None] > _WORST_CONDITION, self.size, axis=1)
            skipped[np.arange(len(V)), abs(values).argmin(axis=1)] |= is_generator
            systems[skipped] = np.eye(self.size)
            right[skipped] = 0
            columns = np.linalg.solve(systems, right[..., None])[..., 0]
            newton_step = V @ columns.swapaxes(1, 2) @ inverse
            if not np.iscomplexobj(Q):
                newton_step = newton_step.real
            usable = (condition <= _WORST_CONDITION)[:, None, None]
            step[part] = np.where(usable, newton_step, residual[part])
        return step


def log_transform(law: ServiceLaw, theta: float) -> float:
    """Return log h(θ) for a real θ, without cancellation near 0. It is infinite where h does not exist."""
    if not theta < law.abscissa:
        return math.inf
    tail_transform = law.tail_transform(np.array([theta + 0j])).real[0]
    logarithm = float(np.log1p(theta * tail_transform))
    return math.inf if math.isnan(logarithm) else logarithm


def powers(B: Array, sizes: Array) -> Iterator[Array]:
    """Yield a stack of matrices raised to each of these increasing powers."""
    power = None
    reached = 0
    for size in sizes.tolist():
        further = np.linalg.matrix_power(B, size - reached)
        power = further if power is None else power @ further
        reached = size
        yield power


def _divided_differences(source: Source, values: Array) -> Array:
    """Return the array whose entry [m, i, j, n] is the divided difference of hⁿ at eigenvalues i and j of matrix m."""
    if not source.law.abscissa:  # rounding must not push the eigenvalue 0 out of the domain of h
        values = values - np.maximum(values.real, 0)
    h = source.law.transform(values.ravel(), 0).reshape(*values.shape, 1)
    slope = source.law.transform(values.ravel(), 1).reshape(*values.shape, 1)
    lower_powers = h ** (source.sizes - 1)
    h_powers = lower_powers * h
    gaps = values[:, :, None] - values[:, None]
    close = (abs(gaps) <= _CLOSE_EIGENVALUES * abs(values)[:, None])[..., None]
    chords = (h_powers[:, :, None] - h_powers[:, None]) / np.where(close, 1, gaps[..., None])
    tangents = source.sizes * lower_powers * slope
    return np.where(close, tangents[:, None], chords)
