"""The distributions p_n and q_n of the number in the system, by inverting the vector generating function q(z).

A departure leaves behind as many customers as an arriving one finds, so p(z)e = q(z)D(z)e / (λ(z − 1)). A tail is
usually divided by its geometric decay before it is inverted. After a long rest that quotient grows by many orders of
magnitude. Such a steep tail is inverted without tilting, and its small values are then found on `Windows`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import scipy

from ...arrivals.base import Arrivals
from ...arrivals.generating_function import GeneratingFunction
from ...core import Array, Estimate, ModelError, Moment, lazy
from ...core.arrays import EPS
from ...core.tolerances import INVERSION_TOLERANCE
from ...distributions import sums
from ...distributions.counts import CountDistribution, DeferredSequences, PhaseSplit
from ...numerics.sampling import Transform
from ...numerics.sequences import Sequences
from ...numerics.series import Poles, Series
from ...numerics.windows import Scaled, WindowedSequences, Windows

_STEEP = 100.0  # q(z)e halfway to z0 is 2 for a geometric tail; above this, tilting would cost four digits
_BIAS_SAFETY = 8.0  # empirical: the error near z = 1 differs from that at z = 1 by less than this factor
_DEPARTURES, _ANY_TIME = range(2)  # the columns of the probabilities, which are followed by those of their tails


def no_phases_at_departures() -> PhaseSplit:
    """Refuse the joint distribution of the number and the phase at departures."""
    raise ModelError("by_phase", "with rests or batch service, it is offered at any time but not at departures")


@dataclass(frozen=True, eq=False)
class InvertedLengths:
    """The number in the system, from its generating function.

    Attributes
    ----------
    arrivals, rates
        The arrivals, and their D(z) over the closed class of phases.
    vectors
        Maps an array of y to the row vectors q(z) at z = eʸ.
    tilt
        The logarithm of the radius of convergence, or a lower bound on it. It is 0 for a heavy tail.
    residue
        The row vector r in q(z) ≈ r/(1 − z/z0), if the tail is known to come from a simple pole.
    stride
        The largest single jump in the number.
    accuracy
        The relative error of the boundary probabilities.
    finite_moments
        How many of the mean and the variance are finite.
    most_points
        The most samples on one contour.
    floor
        The absolute error of the boundary probabilities, if small ones do not keep their relative accuracy.
    """

    arrivals: Arrivals
    rates: GeneratingFunction
    vectors: Callable[[Array], Array]
    tilt: float
    residue: Array | None
    stride: int
    accuracy: float
    finite_moments: int
    most_points: int
    floor: float = 0.0

    @property
    def method(self) -> str:
        """How the probabilities are found, as the end of a sentence."""
        return "p_n and q_n by inverting their generating functions"

    def distribution(self, name: str, mean: Callable[[], Moment], *, departures: bool) -> CountDistribution:
        """Return the distribution at `departures` or at any time. `mean` gives that at any time."""
        column = _DEPARTURES if departures else _ANY_TIME
        moments = cache(partial(self._moment, column, mean))
        split = no_phases_at_departures if departures else lambda: self._by_phase
        if self._is_steep:
            windowed = DeferredSequences(self.tilt, partial(self._windowed, column))
            return CountDistribution(name, moments, self.accuracy, windowed, (0, 1), split)
        series = DeferredSequences(self.tilt, lambda: self._series)
        return CountDistribution(name, moments, self.accuracy, series, (column, column + 2), split, bias=self._bias)

    def mean_by_summation(self, rough: float) -> Moment:
        """Return the mean number at any time as the sum of its tail, given a rough value of it."""
        return self._tail_sum(_ANY_TIME, rough)

    def totals(self) -> Array:
        """Return the sum of the vectors q_n."""
        return self.vectors(np.zeros(1, complex))[0].real

    def _moment(self, column: int, mean: Callable[[], Moment], order: int) -> Moment:
        if order > self.finite_moments:
            return Moment(math.inf, 0.0)
        if order == 1 and column == _ANY_TIME:
            return mean()
        return sums.moment(order, partial(self._tail_sum, column, mean().value))

    def _tail_sum(self, column: int, rough_mean: float, *, weighted: bool = False) -> Moment:
        if sums.is_summable(self._series):
            value, error = sums.closed_sum(self._series, column + 2, weighted=weighted)
        else:
            value, error = sums.open_sum(self._series, column + 2, rough_mean, weighted=weighted)
        return Moment(value, error + self.accuracy * value)

    def _masses(self, y: Array) -> Array:
        """Evaluate p(z)e and q(z)e at z = eʸ, as two columns."""
        q = self.vectors(y)
        _, flow = self.rates.at(y)
        return np.column_stack([(q * flow).sum(axis=1) / self.arrivals.arrival_rate, q.sum(axis=1)])

    @lazy
    def _is_steep(self) -> bool:
        if not self.tilt:
            return False
        with np.errstate(all="ignore"):
            halfway = self.vectors(np.array([self.tilt / 2 + 0j])).sum()
        return not abs(halfway) < _STEEP

    @lazy
    def _series(self) -> Series:
        constants = None
        if self.residue is not None:
            _, flow = self.rates.at(np.array([self.tilt]))
            constants = np.array([self.residue @ flow[0] / self.arrivals.arrival_rate, self.residue.sum()])
        return self._inverted(self._masses, np.ones(2), constants)

    @lazy
    def _by_phase(self) -> PhaseSplit:
        recurrent = self.arrivals.recurrent
        series = self._inverted(self.vectors, self.arrivals.pi[recurrent], self.residue)
        return PhaseSplit(series, self.arrivals.pi, recurrent, self.accuracy)

    def _inverted(self, masses: Callable[[Array], Array], totals: Array, constants: Array | None) -> Series:
        """Set up the inversion of some generating functions, which have these values at z = 1, and of their tails."""

        def columns(s: Array) -> Array:
            values = masses(-s)
            return np.hstack([values, (values - totals) / scipy.special.expm1(-s)[:, None]])

        if self._is_steep:
            return Series(self._transform(columns), 0.0, None, self.stride, INVERSION_TOLERANCE, floor=self.floor)
        poles = None
        if constants is not None:
            with_tails = np.append(constants, constants / math.expm1(self.tilt))
            poles = Poles(np.array([self.tilt]), with_tails[None])
        return Series(self._transform(columns), self.tilt, poles, self.stride, INVERSION_TOLERANCE, floor=self.floor)

    def _windowed(self, column: int) -> Sequences:
        one_column = Scaled(self._transform(lambda s: self._masses(-s)[:, [column]]), 0.0)
        reach = self.stride + self.mean_by_summation(self.stride).value
        windows = Windows(lambda _: one_column, self.tilt, reach, lattice=True, stride=self.stride)
        return WindowedSequences(_Columns(self._series, [column, column + 2]), windows)

    def _transform(self, evaluate: Callable[[Array], Array]) -> Transform:
        entries = self.rates.generator.size + len(self.rates.sizes) + math.isqrt(self.stride)
        return Transform(evaluate, entries, self.most_points, "Queue length")

    @lazy
    def _bias(self) -> float:
        """The error that the tails share under a heavy tail, whose contours do not pass the spurious pole at z = 1."""
        if self.tilt:
            return 0.0
        misses = self.totals() - self.arrivals.pi[self.arrivals.recurrent]
        return float(_BIAS_SAFETY * (abs(misses).sum() + EPS) + self.accuracy)


class _Columns(Sequences):
    """Some columns of a series that is not tilted."""

    def __init__(self, series: Series, columns: list[int]) -> None:
        self._series = series
        self._columns = columns

    def __call__(self, n: Array) -> Estimate:
        value, error = self._series(n)
        return Estimate(value[:, self._columns], error[:, self._columns])
