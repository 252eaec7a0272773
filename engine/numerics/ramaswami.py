"""Stationary level probabilities of an M/G/1-type chain, by Ramaswami's recursion.

The recursion never subtracts, so small probabilities keep their relative accuracy. It is run on the terms
multiplied by z0ⁿ, where z0 is the decay rate, until those converge. If they converge too slowly, the higher levels
come from Fourier-series inversion of the generating function.

References
----------
V. Ramaswami, "A stable recursion for the steady state vector in Markov chains of M/G/1 type", 1988.
"""

import math
from functools import cached_property

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ..core import Estimate, lazy, report
from ..core.arrays import EPS, Array, tail_sums
from ..core.tolerances import LOG_LARGE, LOG_TILTED_UNDERFLOW, TINY
from .fourier import FourierInversion
from .markov import geometric_sum, reachable
from .sampling import Transform
from .sequences import Sequences
from .series import FIRST_INTERVAL

_FLAT = 2e-13  # tilted terms that vary by less than this, relatively, have converged
_SHORTEST_STRIDE = 16  # the fewest levels between two tests for convergence
# Empirical: a tail that is not geometric after so many strides, and so many levels, has a second pole close to z0.
_MOST_STRIDES = 100
_FEWEST_LEVELS = 4096
_ROUNDING = 50 * EPS  # empirical: the relative error of a term of the recursion
_SMALLEST = math.ulp(0.0)  # the smallest positive number
_MOST_SAMPLES = 1 << 17  # empirical: this limits the cost of an inversion
_SAMPLES_PER_STRIDE = 60  # empirical: but long strides are allowed so many samples for each level that they span
_CACHED_ENTRIES = 50_000  # empirical: blocks with more entries in all do not stay in the processor's cache
_GROUP = 8  # empirical: they are then applied to so many levels at once
_FIRST_LEVELS = 64  # empirical: the fewest levels that are computed without a test of convergence
_LOW_LEVELS = 4096  # empirical: the most such levels
_REPORT_EVERY = 256  # the levels between two reports of progress
_SAFE_EXPONENT = 20.0  # a factor of up to e²⁰ costs a sum little accuracy and little range
_SMALL_MATRIX = 16  # empirical: a matrix of higher order is balanced before its spectral radius is computed
_SQUARINGS = 10  # empirical: the scales for that come from its 2¹⁰-th power


class RamaswamiRecursion:
    """The row vectors x_n = source[n − b] + Σ_k x_{n−k} R[k − 1], for the levels n ≥ b = len(first).

    `first` holds the vectors of the boundary levels n < b. The sum runs only over levels n − k ≥ b, since `source`
    holds the contribution of the boundary. All vectors are normalised so that the probabilities sum to 1. The tail
    sums t_n = Σ_{m>n} x_m satisfy the same recursion with a different source.

    A caller that knows log z0 passes it as `tilt`, or 0 if the tilted terms would overflow. `allowed_levels` raises the
    limit on the levels computed.

    Attributes
    ----------
    totals : ndarray
        Σ x_n, the marginal distribution of the phase.
    tilt : float
        log z0, where x_n decays like z0⁻ⁿ.
    has_pole : bool
        Whether z0 was found. If not, `tilt` is 0.
    """

    def __init__(
        self, first: Array, source: Array, R: Array, tilt: float | None = None, allowed_levels: int = 0
    ) -> None:
        entered = source.any(axis=0)
        used = reachable(R.sum(axis=0))[entered].any(axis=0)  # the other phases must not affect z0
        self.R = R * np.outer(used, used)
        self.size = R.shape[1]
        self._visits = geometric_sum(self.R.sum(axis=0))
        scale = first.sum() + (source.sum(axis=0) @ self._visits).sum()
        self.first = first / scale
        self._source = source / scale
        self._later = self._source.sum(axis=0) @ self._visits
        self.totals = self.first.sum(axis=0) + self._later
        self._tail_source = np.zeros((max(len(source), len(R)), self.size))
        self._tail_source[: len(source)] += tail_sums(self._source)
        self._R_tails = tail_sums(self.R) + self.R
        self._tail_source[: len(R)] += self._later @ self._R_tails
        self.tilt, self.has_pole = self._decay() if tilt is None else (tilt, True)
        self._stride = max(len(R), _SHORTEST_STRIDE)
        self._allowed_levels = allowed_levels
        self._rows = np.zeros((len(R), self.size))  # the levels computed so far, after some rows of zeros

    @property
    def amplification(self) -> float:
        """The factor by which an error in R is magnified: the largest row sum of (I − Σ R_k)⁻¹."""
        return float(self._visits.sum(axis=1).max())

    @property
    def source_levels(self) -> int:
        """The number of levels above the boundary to which it contributes directly."""
        return len(self._source)

    def bias(self, unsettled: float) -> float:
        """Bound the absolute error of the probabilities, if an iteration for G or R last changed by `unsettled`.

        The changes still to come add up to at most `amplification` times the last, and are then amplified in turn.
        """
        return unsettled * self.amplification**2

    def level_range(self) -> tuple[float, float]:
        """Return the lowest and the highest level that has a positive probability.

        The highest is the longest path through the blocks R. It is infinite if a path can return to a phase.
        """
        occupied = np.vstack([self.first, self._source]) > 0
        levels = np.flatnonzero(occupied.any(axis=1))
        if self.has_pole:
            return float(levels[0]), math.inf
        jumps = np.arange(1, len(self.R) + 1)[:, None, None]
        rises = np.where(self.R > 0, jumps, -np.inf).max(axis=0)  # the longest jump between each pair of phases
        source_levels = np.arange(len(self._source))[:, None]
        heights = np.where(self._source > 0, source_levels, -np.inf).max(axis=0, initial=-np.inf)
        highest = float(levels[-1])
        for _ in range(self.size):
            highest = max(highest, len(self.first) + float(heights.max()))
            heights = (heights[:, None] + rises).max(axis=0)
        if not np.isinf(heights).all():
            highest = math.inf
        return float(levels[0]), highest

    def tail_moments(self, start: int = 0) -> tuple[Array, Array]:
        """Return Σ t_n and Σ n·t_n over n ≥ start in closed form, where t_n = Σ_{m>n} x_m and start ≤ len(first)."""
        total = self._tail_source.sum(axis=0) @ self._visits
        slope = np.tensordot(np.arange(1, len(self.R) + 1), self.R, axes=1)
        weighted = (np.arange(len(self._tail_source)) @ self._tail_source + total @ slope) @ self._visits
        early = (tail_sums(self.first) + self._later)[start:]
        boundary = len(self.first)
        tail_sum = early.sum(axis=0) + total
        weighted_sum = np.arange(start, boundary) @ early + boundary * total + weighted
        return tail_sum, weighted_sum

    def sequences(self, kernel: Array) -> Sequences:
        """Return the probabilities Σ_j x_{n−j}·kernel[j] and their tail sums."""
        return _LevelSequences(self, kernel[..., None])

    def convolutions(self, kernels: Array, *, each_phase: bool = False) -> Sequences:
        """Return the entries of the vectors Σ_j x_{n−j}·kernels[j], and their tail sums.

        With `each_phase`, the recursion is run until even the smallest entries of x_n have converged.
        """
        return _LevelSequences(self, kernels, each_phase=each_phase)

    def _decay(self) -> tuple[float, bool]:
        """Return log z0, where Σ R[k − 1] zᵏ has spectral radius 1, and whether such a z0 was found."""

        def excess(y: float) -> float:
            """Return the logarithm of the spectral radius at z = eʸ."""
            matrix = _balanced(_tilted(self.R, y, 1).sum(axis=0))
            spectral_radius = float(abs(np.linalg.eigvals(matrix)).max())
            return math.log(max(spectral_radius, TINY))

        if len(self.R) == 1:
            tilt = -excess(0)
            return (tilt, True) if tilt < LOG_LARGE else (0.0, False)
        high = 1 / len(self.R)
        while excess(high) <= 0:
            if high > LOG_LARGE:
                return 0.0, False
            high *= 1.5
        return scipy.optimize.brentq(excess, 0, high, xtol=EPS / len(self.R) / 4, rtol=4 * EPS), True

    def levels(self, count: int) -> Array:
        """Return the vectors x_n·z0^m for n = len(first) + m and m < count. Those computed before are kept.

        Large blocks are applied to several levels at once, so that they are read from memory less often.
        """
        reach = len(self.R)
        size = self.size
        weights = self._weights
        rows = self._rows
        done = len(rows) - reach
        if count <= done:
            return rows[reach : reach + count]
        group = _GROUP if weights.size > _CACHED_ENTRIES and reach > _GROUP else 1
        added = count - done + -count % group  # this completes the last group
        rows = np.concatenate([rows, np.zeros((added, size))])
        sources = np.zeros((added, size))
        given = self._tilted_sources[0, done : done + added]
        sources[: len(given)] = given
        windows = sliding_window_view(rows.ravel(), reach * size)[::size]  # window m has the levels just below level m
        for m in range(done, count, group):
            if m % _REPORT_EVERY == 0:
                report("Ramaswami's recursion", m / count)
            if group == 1:
                rows[reach + m] = sources[m - done] + windows[m] @ weights
                continue
            known = sources[m - done : m - done + group] + windows[m : m + group].copy() @ weights
            for i, start in enumerate(known):
                in_group = (reach - i) * size  # where the window reaches the levels of this group
                rows[reach + m + i] = start + windows[m + i, in_group:] @ weights[in_group:]
        self._rows = rows
        return rows[reach : reach + count]

    def terms(self, count: int, start: int = 0) -> Array:
        """Return the vectors x_n and t_n times z0^m, for n = len(first) + m and start ≤ m < count.

        The last t_n has a closed form, and the others follow from it by adding the x_n.
        """
        levels = self.levels(count)
        recent = levels[::-1][: len(self.R)]
        later_sources = self._tilted_sources[1, count - 1 : count].sum(axis=0)
        onward = recent.ravel() @ self._tail_weights[: recent.size] + later_sources
        terms = np.stack([levels[start:]] * 2)
        tail = onward @ self._visits
        piece = max(int(_SAFE_EXPONENT / (self.tilt + EPS)), 1)
        for end in range(count - start, 0, -piece):
            x, t = terms[:, max(end - piece, 0) : end]
            gains = np.exp(self.tilt * np.arange(len(x)))[::-1, None]  # these tilt all to the last level of the piece
            t[...] = (tail + tail_sums(x * gains)) / gains
            tail = (t[0] + x[0]) * math.exp(-self.tilt)
        return terms

    @cached_property
    def most_levels(self) -> int:
        """The most levels that are computed by the recursion."""
        most = max(_MOST_STRIDES * self._stride, _FEWEST_LEVELS, self._allowed_levels)
        if self.tilt:
            most = min(most, math.ceil(LOG_TILTED_UNDERFLOW / self.tilt))
        return len(self._tail_source) + most

    def converged_terms(self, most: int, *, each_phase: bool) -> tuple[Array, bool]:
        """Return `terms` until they converge, or the first `most` of them, and whether they have converged.

        They converge relative to their sums, or to their own size in `each_phase`.
        """
        window = 2 * self._stride + 1
        count = len(self._tail_source) + window
        while count <= most:
            recent = self.terms(count, count - window)
            sizes = recent if each_phase else recent.sum(axis=2, keepdims=True)
            if (np.ptp(recent, axis=1) <= _FLAT * sizes.max(axis=1)).all():
                return self.terms(count), True
            step = max(self._stride, count // 4)
            count = max(min(count + step, most), count + 1)
        return self.terms(most), False

    @cached_property
    def _weights(self) -> Array:
        """The tilted blocks R, stacked from the last to the first. BLAS reads them soonest by columns."""
        return np.asfortranarray(_tilted(self.R, self.tilt, 1)[::-1].reshape(-1, self.size))

    @cached_property
    def _tail_weights(self) -> Array:
        """The tilted sums of the blocks R from each on, stacked from the first to the last."""
        return _tilted(self._R_tails, self.tilt, 0).reshape(-1, self.size)

    @cached_property
    def _tilted_sources(self) -> Array:
        """The tilted source, and its tilted tail sums."""
        return np.array([_tilted(terms, self.tilt, 0) for terms in (self._source, tail_sums(self._source))])

    def transform(self, s: Array) -> Array:
        """Return the generating functions of x_n and t_n at z = e⁻ˢ, with n counted from len(first)."""
        powers = np.exp(-np.outer(s + self.tilt, np.arange(len(self._tail_source) + 1)))  # these are of z/z0
        blocks = _tilted(self.R, self.tilt, 1)
        matrices = np.eye(self.size) - np.tensordot(powers[:, 1 : len(self.R) + 1], blocks, axes=1)
        level_source = powers[:, : len(self._source)] @ self._tilted_sources[0]
        tail_source = powers[:, :-1] @ _tilted(self._tail_source, self.tilt, 0)
        sources = np.stack([level_source, tail_source], axis=2)
        return np.linalg.solve(matrices.transpose(0, 2, 1), sources)


class _LevelSequences(Sequences):
    """The convolutions of a recursion's vectors x_n and t_n with `kernels`.

    Only the levels above the boundary are tilted. The boundary levels are stored as they are. Low levels are read
    without running the recursion to its convergence.
    """

    def __init__(self, recursion: RamaswamiRecursion, kernels: Array, *, each_phase: bool = False) -> None:
        self._recursion = recursion
        self._kernels = kernels
        self.tilt = recursion.tilt
        self._each_phase = each_phase
        self.offset = len(recursion.first)  # z0^n itself may overflow, so the tilt is counted from here
        self._so_far = np.zeros((0, 2 * kernels.shape[2]))

    @lazy
    def _whole(self) -> tuple[Estimate, bool]:
        rows, flat = self._recursion.converged_terms(self._recursion.most_levels, each_phase=self._each_phase)
        values = self._convolved(rows, flat)
        return self._with_error(values), flat

    @property
    def _head(self) -> Estimate:  # type: ignore[override]
        return self._whole[0]

    @property
    def is_closed(self) -> bool:  # type: ignore[override]
        return self._whole[1]

    @lazy
    def constants(self) -> Array | None:  # type: ignore[override]
        last = self._head.value[-1]
        return last if self.is_closed and self._recursion.has_pole and last.any() else None

    def tilted(self, n: Array) -> Estimate:
        """Return the tilted terms and their errors, with one row for each n."""
        recursion = self._recursion
        highest = n.max(initial=0)
        values = self._so_far
        is_run_to_the_end = "_whole" in vars(self)
        if is_run_to_the_end or highest >= recursion.most_levels:
            return super().tilted(n)
        if highest >= len(values):
            wanted = max(int(highest) + 1, 9 * len(values) // 8, _FIRST_LEVELS)
            count = min(wanted, recursion.most_levels)
            if count > _LOW_LEVELS and recursion.converged_terms(count, each_phase=self._each_phase)[1]:
                return super().tilted(n)
            values = self._convolved(recursion.terms(count), flat=False)
            self._so_far = values
        return self._with_error(values.take(n.astype(int), axis=0))

    def _with_error(self, terms: Array) -> Estimate:
        """Attach the rounding error. A zero in an endless sequence that is not tilted may have underflowed."""
        may_underflow = self._recursion.has_pole and not self.tilt
        return Estimate(terms, _ROUNDING * terms + may_underflow * _SMALLEST)

    def _convolved(self, rows: Array, flat: bool) -> Array:
        """Return the tilted sequences from the recursion's terms, which if `flat` go on unchanged."""
        recursion = self._recursion
        kernels = self._kernels
        first = self._recursion.first
        reach = len(kernels)
        below_zero = np.zeros((2, reach - 1, recursion.size))
        below_zero[1] = first.sum(axis=0) + recursion._later
        boundary = np.stack([first, tail_sums(first) + recursion._later])
        continued = np.repeat(rows[:, -1:], reach if flat else 0, axis=1)
        vectors = np.concatenate([below_zero, boundary, rows, continued], axis=1)
        length = vectors.shape[1] + 1 - reach
        exponents = self.tilt * np.maximum(np.arange(1 - reach, length) - len(first), 0)
        head = np.zeros((2, length, kernels.shape[2]))
        for j in np.flatnonzero(kernels.any(axis=(1, 2))):
            earlier = slice(reach - 1 - j, vectors.shape[1] - j)
            log_gains = exponents[reach - 1 :] - exponents[earlier]
            head += _magnified(vectors[:, earlier] @ kernels[j], log_gains[:, None])
        return np.hstack(list(head))

    def _beyond_head(self, n: Array) -> Estimate:
        return self._inversion(n - self.offset)

    @cached_property
    def _inversion(self) -> FourierInversion:
        """The inversion for levels beyond the stored ones, which the kernels no longer connect to the boundary."""
        recursion = self._recursion
        kernels = _tilted(self._kernels, self.tilt, 0)

        def columns(s: Array) -> Array:
            """Return the generating functions of the convolutions at z = e⁻ˢ."""
            powers = np.exp(-np.outer(s + self.tilt, np.arange(len(kernels))))
            weights = np.tensordot(powers, kernels, axes=1)
            return np.einsum("nit,nic->ntc", recursion.transform(s), weights).reshape(len(s), -1)

        stride = max(len(recursion.R), len(recursion._tail_source), len(kernels))
        most_points = max(_MOST_SAMPLES, _SAMPLES_PER_STRIDE * stride)
        transform = Transform(columns, recursion.size**2 + 2 * stride, most_points, "Inverting the tail")
        return FourierInversion(transform, max(FIRST_INTERVAL, 2 * stride), lattice=True, tilt=self.tilt)


def _balanced(matrix: Array) -> Array:
    """Scale a nonnegative matrix so that its left and right Perron vectors are about equal.

    Its spectral radius is then well conditioned. With many servers at a light load it is otherwise far from that.
    """
    if len(matrix) <= _SMALL_MATRIX:
        return matrix
    power = matrix / (matrix.max() or 1)
    for _ in range(_SQUARINGS):
        power = power @ power
        power /= power.max() or 1
    scales = np.sqrt(power.sum(axis=0) + TINY) / np.sqrt(power.sum(axis=1) + TINY)
    with np.errstate(over="ignore", invalid="ignore"):
        balanced = matrix * (scales[:, None] / scales)
    return balanced if balanced.max() <= matrix.sum() else matrix


def _tilted(terms: Array, tilt: float, first: int) -> Array:
    """Multiply term k by e^(tilt·(first + k))."""
    exponents = tilt * np.arange(first, first + len(terms)).reshape(-1, *[1] * (terms.ndim - 1))
    return _magnified(terms, exponents)


def _magnified(terms: Array, exponents: Array) -> Array:
    """Multiply nonnegative terms by e^exponents, using logarithms where the factor alone would overflow."""
    direct = terms * np.exp(np.minimum(exponents, LOG_LARGE))
    if exponents.max(initial=0) < LOG_LARGE:
        return direct
    with np.errstate(divide="ignore"):
        by_logs = np.exp(np.minimum(np.log(terms) + exponents, LOG_LARGE))
    return np.where(exponents < LOG_LARGE, direct, by_logs)


def boundary_source(first: Array, R: Array) -> Array:
    """Return the `source` of a recursion in which the blocks R also apply to the boundary levels `first`."""
    source = np.zeros(R.shape[:2])
    for depth, vector in enumerate(first[::-1][: len(R)]):
        source[: len(R) - depth] += vector @ R[depth:]
    return source
