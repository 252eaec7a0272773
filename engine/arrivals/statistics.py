"""Descriptive statistics of arrivals: the interarrival distribution, its autocorrelation, and the dispersion of counts.

An interarrival time ("gap" in the names) runs from one batch to the next. `ModelStatistics` computes the statistics
of a BMAP from its matrices, and `TraceStatistics` estimates the same ones from a trace, so that the two can be
compared.
"""

import math
from functools import cached_property
from typing import Self

import numpy as np

from ..core.arrays import Array, diagonals, times_vectors, with_unit_row_sums
from ..core.tolerances import TINY
from ..numerics.exponential import exp_matrix
from .base import Arrivals
from .trace import Trace

_TAYLOR_RADIUS = 1 / 64  # the series of e^(Qt) is used while no entry of Qt exceeds this
_TAYLOR_TERMS = 8  # enough within that radius
_MAX_WINDOWS = 200_000  # of each length in a trace; this bounds the time that the estimate takes


class ModelStatistics:
    """The stationary statistics of a BMAP, or of a stack of BMAPs along leading axes.

    A stack lets a fit evaluate all its finite differences at once.

    Attributes
    ----------
    D0, sizes, matrices, pi : ndarray
        D_0, the batch sizes k ≥ 1 that occur, their matrices D_k, and the stationary vector π of the phase.
    events, generator : ndarray
        The sum of the D_k over k ≥ 1, and the generator Q of the phase, which is that sum plus D_0.
    batch_rates : ndarray
        The rate πD_k·1 at which batches of each size arrive.
    rate, mean_gap : ndarray
        The arrival rate of customers, and the mean interarrival time.
    """

    def __init__(self, D0: Array, sizes: Array, matrices: Array, pi: Array) -> None:
        self.D0 = D0
        self.sizes = sizes
        self.matrices = matrices
        self.pi = pi
        self.events = matrices.sum(axis=-3)
        self.generator = D0 + self.events
        self.batch_rates = np.einsum("...i,...kij->...k", pi, matrices)
        self.rate = self.batch_rates @ sizes
        self.mean_gap = 1 / self.batch_rates.sum(axis=-1)
        self._start_phase = row_times(pi, self.events) * self.mean_gap[..., None]

    @classmethod
    def of(cls, arrivals: Arrivals) -> Self:
        """Return the statistics of an arrival process."""
        return cls(arrivals.D[0], arrivals.batch_sizes, arrivals.batch_matrices, arrivals.pi)

    @cached_property
    def _time_in_phase(self) -> Array:
        """(−D_0)⁻¹: the expected time spent in each phase before the next batch."""
        return np.linalg.inv(-self.D0)

    @cached_property
    def scv(self) -> Array:
        """The squared coefficient of variation of the interarrival time."""
        mean_residual = (self.pi * self._time_in_phase.sum(axis=-1)).sum(axis=-1)
        return 2 * mean_residual / self.mean_gap - 1

    def weighted(self, weights: Array) -> Array:
        """Return Σ w_k D_k, given one weight w_k for each batch size."""
        return np.einsum("k,...kij->...ij", weights, self.matrices)

    def correlations(self, lags: Array) -> Array:
        """Return the autocorrelation of the interarrival times at increasing lags.

        The transition matrix of the phase from one batch to the next is raised to each lag by repeated squaring.
        """
        powers = [self._time_in_phase @ self.events]
        ahead = self._time_in_phase.sum(axis=-1) / self.mean_gap[..., None] - 1
        covariances = []  # in units of the squared mean gap
        reached = 0
        for lag in lags:
            step = int(lag - reached)
            for bit in range(step.bit_length()):
                if bit == len(powers):
                    powers.append(with_unit_row_sums(powers[-1] @ powers[-1]))
                if step >> bit & 1:
                    ahead = times_vectors(powers[bit], ahead)
            covariances.append((self.pi * ahead).sum(axis=-1))
            reached = lag
        return np.stack(covariances, axis=-1) / self.scv[..., None]

    def dispersion(self, first: float, count: int) -> Array:
        """Return the index of dispersion for counts, Var N(t)/E N(t), at `count` times t = first, 2·first, 4·first, …

        N(t) is the number of customers who arrive in a time t. Its variance needs the double integral of e^(Qu)
        over [0, t], applied to the centred arrival rates. The single and the double integral (`once` and `twice`)
        come from Taylor series at a small t, which is then doubled repeatedly.
        """
        first_moment = self.weighted(self.sizes)
        entering = row_times(self.pi, first_moment)  # the rate of customers whose batch leads to each phase
        flow = self._centred(first_moment.sum(axis=-1) - self.rate[..., None])
        radii = first * abs(self.generator).max() / _TAYLOR_RADIUS
        skipped = max(math.ceil(math.log2(radii + TINY)), 0)
        t = first / 2**skipped
        once, twice = self._short_integrals(flow, t)
        step = exp_matrix(t * self.generator)
        within_batches = self.batch_rates @ self.sizes**2.0
        indices = []
        for _ in range(skipped + count):
            between_batches = 2 * (entering * twice).sum(axis=-1) / t
            indices.append((within_batches + between_batches) / self.rate)
            twice = self._centred(twice + t * once + times_vectors(step, twice))
            once = self._centred(once + times_vectors(step, once))
            step = with_unit_row_sums(step @ step)
            t = 2 * t
        return np.stack(indices[skipped:], axis=-1)

    def _short_integrals(self, flow: Array, t: float) -> tuple[Array, Array]:
        """Return the single and the double integral of e^(Qu)·flow over [0, t], by their Taylor series."""
        once = 0 * flow
        twice = 0 * flow
        term = flow
        for j in range(1, _TAYLOR_TERMS + 1):
            once = once + t * term
            twice = twice + t * t * term / (j + 1)
            term = times_vectors(t * self.generator, term) / (j + 1)
        return once, twice

    def _centred(self, values: Array) -> Array:
        """Subtract the stationary mean from a function of the phase. Any rounding left in it would grow with t."""
        return values - (self.pi * values).sum(axis=-1, keepdims=True)

    def gap_transform(self, s: Array) -> Array:
        """Return the Laplace transform E[e^(−sX)] of the interarrival time X at each s."""
        systems = s[:, None, None] * np.eye(self.D0.shape[-1]) - self.D0[..., None, :, :]
        exits = self.events.sum(axis=-1)
        by_phase = np.linalg.solve(systems, exits[..., None, :, None])[..., 0]
        return times_vectors(by_phase, self._start_phase)

    def gap_tail(self, t: Array) -> Array:
        """Return P(X > t) for the interarrival time X at each t. The model must not be a stack."""
        return np.array([self._start_phase @ exp_matrix(time * self.D0).sum(axis=1) for time in t])


class TraceStatistics:
    """Estimates, from a trace, of the statistics that `ModelStatistics` computes for a model."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self.rate = trace.rate
        self.mean_gap = float(trace.gaps.mean())
        self.scv = float(trace.gaps.var()) / self.mean_gap**2

    def correlations(self, lags: Array) -> Array:
        """Return the sample autocorrelation of the interarrival times at each lag."""
        centred = self._trace.gaps - self.mean_gap
        products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
        return products / (centred @ centred + TINY)

    def dispersion(self, first: float, count: int) -> Array:
        """Estimate the index of dispersion for counts at `count` times t = first, 2·first, 4·first, …

        Arrivals are counted in windows of length t that overlap by half. Where those would be too many, fewer are
        spread evenly over the trace.
        """
        times = self._trace.times
        span = times[-1]
        indices = []
        for t in first * 2.0 ** np.arange(count):
            windows = int(np.clip(2 * span / t, 2, _MAX_WINDOWS))
            starts = np.linspace(0, span - t, windows)
            arrivals = np.searchsorted(times, starts + t) - np.searchsorted(times, starts)
            indices.append(np.var(arrivals) / (self.rate * t))
        return np.array(indices)

    def gap_transform(self, s: Array) -> Array:
        """Return the sample mean of e^(−sX) over the interarrival times X, at each s."""
        return np.array([np.exp(-point * self._trace.gaps).mean() for point in s])

    def gap_tail(self, t: Array) -> Array:
        """Return the fraction of the interarrival times that exceed each t."""
        gaps = np.sort(self._trace.gaps)
        return 1 - np.searchsorted(gaps, t, side="right") / len(gaps)


def stationary_stack(generators: Array) -> Array:
    """Return the stationary vector of each generator in a stack, by LU: faster than GTH, but less accurate."""
    systems = generators.copy()
    systems[..., 0] = 1
    first_unit_vector = np.eye(systems.shape[-1], 1)
    return np.linalg.solve(systems.swapaxes(-1, -2), first_unit_vector)[..., 0]


def balanced(moves: Array, leaving: Array | float = 0.0) -> Array:
    """Set the diagonal of `moves`, in place, so that each row sums to −`leaving`, and return the matrix."""
    diagonals(moves)[...] = 0
    diagonals(moves)[...] = -moves.sum(axis=-1) - leaving
    return moves


def row_times(row: Array, matrix: Array) -> Array:
    """Multiply a row vector by a matrix. Either may be a stack."""
    return (row[..., None, :] @ matrix)[..., 0, :]
