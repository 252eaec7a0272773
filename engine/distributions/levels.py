"""The distribution of a chain's level from Ramaswami's recursion, with its moments in closed form and its checks."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..core import Check, Estimate, Moment
from ..core.arrays import EPS, Array
from ..core.tolerances import CHECK_TOLERANCE, TINY_DIVISOR
from ..numerics.ramaswami import RamaswamiRecursion, boundary_source
from ..numerics.sequences import Sequences
from . import sums
from .continuation import of_recursion
from .counts import CountDistribution, DeferredSequences, PhaseSplit, sequence_logs

_ROUNDING = 100 * EPS  # empirical: the rounding error in the blocks R, which the recursion amplifies


def level_distribution(
    name: str,
    recursion: RamaswamiRecursion,
    kernel: Array,
    accuracy: float,
    split: Callable[[], PhaseSplit],
    bias: float,
) -> CountDistribution:
    """Return the distribution with P(N = n) = Σ_j x_{n−j}·kernel[j], where x_n are the recursion's vectors."""
    moments = partial(level_moment, recursion, kernel, accuracy)
    lowest, highest = recursion.level_range()
    largest = highest + len(kernel) - 1
    series = recursion.sequences(kernel)
    distribution = CountDistribution(name, moments, accuracy, series, (0, 1), split, largest, lowest, bias=bias)
    return distribution.continued_by(partial(of_recursion, recursion, kernel))


class ServerLevels(NamedTuple):
    """The vectors x_n of a queue with c servers, whose boundary levels n ≤ c may be too rare for double precision."""

    recursion: RamaswamiRecursion
    error: float  # the relative error of the first-passage matrix on which the recursion rests
    boundary_logs: Callable[[], Array]  # returns log x_n for n ≤ c, even where x_n underflows
    R: Array | None = None  # the recursion's blocks, if they apply to the boundary levels too
    unsettled: float = 0.0  # the last change of those small entries of the first-passage matrix that have not converged
    complete: bool = True  # false if blocks that matter to the far tail have underflowed

    @classmethod
    def of(cls, laws: Array, scales: Array, R: Array, error: float, unsettled: float) -> "ServerLevels":
        """Start the recursion from the boundary levels laws[n]·e^scales[n], to which the blocks R apply too."""
        low = laws * np.exp(scales)[:, None]
        recursion = RamaswamiRecursion(low, boundary_source(low, R), R)
        with np.errstate(divide="ignore"):
            log_normaliser = np.log(recursion.first.sum() / low.sum())
            logs = np.log(laws) + (scales + log_normaliser)[:, None]
        return cls(recursion, error, lambda: logs, R, unsettled)


class ServersDistribution(CountDistribution):
    """The distribution of `level_distribution` for several servers, with logarithms that survive underflow."""

    def __init__(
        self, name: str, levels: ServerLevels, kernel: Array, accuracy: float, split: Callable[[], PhaseSplit]
    ) -> None:
        moments = partial(level_moment, levels.recursion, kernel, accuracy)
        series = DeferredSequences(levels.recursion.tilt, partial(levels.recursion.sequences, kernel))
        bias = levels.recursion.bias(levels.unsettled)
        super().__init__(name, moments, accuracy, series, (0, 1), split, bias=bias)
        self._levels = levels
        self._kernel = kernel

    @cached_property
    def _low_logs(self) -> Array:
        """The logarithms of the probabilities of the boundary levels."""
        vectors = self._levels.boundary_logs()
        logs = np.full(vectors.shape, -np.inf)
        with np.errstate(divide="ignore"):
            for j, weights in enumerate(np.log(self._kernel[: len(logs)])):
                logs[j:] = np.logaddexp(logs[j:], vectors[: len(logs) - j] + weights)
        return np.logaddexp.reduce(logs, axis=1)

    @cached_property
    def _upper(self) -> tuple[Sequences, int, float] | None:
        """The sequences from some level on, that level, and the logarithm of their unit. None if they underflow.

        If the last boundary level is too rare, the recursion is restarted from the last few in a smaller unit.
        """
        recursion = self._levels.recursion
        R = self._levels.R
        if self._levels.complete and recursion.first[-1].sum() > TINY_DIVISOR:
            return self.sequences, 0, 0.0
        if R is None:
            return None
        logs = self._levels.boundary_logs()[-len(R) :]
        first = np.exp(logs - logs.max())
        restarted = RamaswamiRecursion(first, boundary_source(first, R), R)
        unit = logs.max() - np.log(restarted.first.max())
        start = len(recursion.first) - len(first)
        return restarted.sequences(self._kernel), start, unit

    def _logs(self, n: Array, column: int) -> Estimate:
        top = len(self._levels.recursion.first) - 1
        low = n <= top
        is_tail = column == 1
        if low.all() and not is_tail:
            return Estimate(self._low_logs[n.astype(int)], np.full(len(n), self._accuracy))
        if self._upper:
            series, start, unit = self._upper
            logs, error = sequence_logs(series, np.maximum(n, top) - start, column)
            logs += unit
        else:
            logs = np.full(len(n), -np.inf)
            error = np.full(len(n), np.inf)
        if low.any() and is_tail:  # so far these hold log P(N > top), to which log P(n < N ≤ top) is added
            sums_from_top = np.logaddexp.accumulate(self._low_logs[:0:-1])
            up_to_top = np.append(sums_from_top[::-1], -np.inf)
            logs[low] = np.logaddexp(logs[low], up_to_top[n[low].astype(int)])
        elif low.any():
            logs[low], error[low] = self._logs(n[low], 0)
        return Estimate(logs, error)


def level_moment(recursion: RamaswamiRecursion, kernel: Array, accuracy: float, order: int) -> Moment:
    """Return the mean (order 1) or the variance (order 2) of the distribution of `level_distribution`."""

    def tail_sum(*, weighted: bool = False) -> Moment:
        """Return Σ P(N > n), or if `weighted` Σ n·P(N > n), in closed form."""
        tail_total, tail_moment = recursion.tail_moments()
        totals = recursion.totals
        j = np.arange(len(kernel))[:, None]
        if weighted:
            pairs = j * (j - 1) / 2
            terms = tail_moment + j * tail_total + pairs * totals
        else:
            terms = tail_total + j * totals
        value = float((terms * kernel).sum())
        return Moment(value, accuracy * value)

    return sums.moment(order, tail_sum)


def levels_by_phase(recursion: RamaswamiRecursion, phases: Array, count: int) -> PhaseSplit:
    """Return the joint distribution of level and phase, where x_n covers `phases` out of `count` in all.

    If x_n has several consecutive entries for each phase, they are added up.
    """
    entries_each = recursion.size // len(phases)
    merged = np.repeat(np.eye(len(phases)), entries_each, axis=0)
    totals = np.zeros(count)
    totals[phases] = recursion.totals @ merged
    return PhaseSplit(recursion.convolutions(merged[None], each_phase=True), totals, phases)


def level_checks(recursion: RamaswamiRecursion, levels: CountDistribution) -> Iterator[Check]:
    """Compare the sums of the recursion's terms with the closed forms by which it was normalised."""
    series = levels.sequences
    slack = CHECK_TOLERANCE + _ROUNDING * recursion.amplification
    mass = sums.total_mass(series, column=0, tails=1)
    yield Check("mass", "the probabilities sum to 1", abs(mass - 1), slack)
    if not sums.is_summable(series):
        return
    mean = levels.mean_with_error().value
    if mean:
        summed = sums.closed_sum(series, 1).value
        yield Check("mean", "the mean by formula equals the mean by summation", abs(summed / mean - 1), slack)
