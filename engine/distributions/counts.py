"""The distribution of a count, such as a queue length or the level of a chain.

Its probabilities and tail sums are read from a `Sequences` object, which also gives the geometric asymptote.
"""

import math
import warnings
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import AccuracyWarning, Array, Estimate, ModelError, Moment, as_points, one_blas_thread, validate
from ..core.tolerances import LOG_OVERFLOW
from ..numerics.sequences import Sequences, Table
from .base import FARTHEST_LEVEL, Distribution, Support, in_logs
from .continuation import Continuation, NoPolesError
from .expansion import Expansion
from .residues import Known, expand

_BIAS_OF_MASSES = 0.05  # empirical: the share of the tails' bias that remains in their differences
_INSIDE_UNIT_CIRCLE = 6  # up to this n·log z0, a Fourier series uses a contour inside |z| = 1
_MOST_SUMMED = 1_000_000  # limits the cost of summing probabilities from level 0, beyond those that are stored
_FAR_PROBES = 200  # the levels beyond the stored ones at which the asymptote is first compared with the probabilities
_SUBDIVISIONS = 32  # the pieces into which the gap between two such levels is then split, again and again
_MOST_POLES = 1000  # limits the time that an expansion takes


class PhaseSplit(NamedTuple):
    """The joint distribution of a count and the phase.

    Attributes
    ----------
    series : Sequences
        A column of probabilities for each of `phases`, followed by a column of tail sums for each.
    totals : ndarray
        The marginal distribution of the phase, over all the model's phases.
    phases : ndarray of int
        The phases to which the columns belong.
    error : ndarray or float
        The absolute error of those phases' totals, if the tail sums were formed from them.
    bias : float
        An absolute error that the tails by phase have, beyond the distribution's own `bias`.
    """

    series: Sequences
    totals: Array
    phases: Array
    error: Array | float = 0.0
    bias: float = 0.0


class DeferredSequences(NamedTuple):
    """Sequences that are computed when a probability is first read, so that a moment does not pay for them."""

    tilt: float
    compute: Callable[[], Sequences]


class CountDistribution(Distribution):
    """The distribution of a count N, such as the number of customers in the system.

    Solutions create these objects. They have all the methods of `Distribution`.

    Parameters
    ----------
    name, moments, accuracy
        As for `Distribution`.
    series : Sequences or DeferredSequences
        The sequences that hold P(N = n) and P(N > n).
    columns : tuple of int
        The columns of those two in `series`.
    split : callable
        Returns the joint distribution with the phase, as a `PhaseSplit`. It is called only when needed.
    largest, smallest : float, optional
        The largest and the smallest possible value of N.

    Attributes
    ----------
    tail_constant : float or None
        The constant γ in P(N = n) ≈ γ z0⁻ⁿ, where z0 is the decay rate.

    References
    ----------
    H. C. Tijms, "A First Course in Stochastic Models", 2003, Theorem C.1.

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.Queue(engine.Poisson(1), engine.Exponential(), load=0.5))
    >>> number = solution.at_any_time
    >>> number
    <CountDistribution 'Number at any time': mean 1>
    >>> number.pmf([0, 1, 2]).round(9).tolist(), round(number.tail_constant, 9)
    ([0.5, 0.25, 0.125], 0.5)
    """

    _whole_numbers = True
    scale = 16.0  # one subdivision of a bracket this wide visits every integer in it

    def __init__(
        self,
        name: str,
        moments: Callable[[int], Moment],
        accuracy: float,
        series: Sequences | DeferredSequences,
        columns: tuple[int, int],
        split: Callable[[], PhaseSplit],
        largest: float = math.inf,
        smallest: float = 0.0,
        *,
        bias: float = 0.0,
    ) -> None:
        super().__init__(name, moments, accuracy, series.tilt, bias=bias)
        self._series = series
        self._columns = columns
        self._support = Support(smallest, largest)
        self._split = split
        self._continue: Callable[[], Continuation] | None = None
        self._expansions: dict[int, Expansion] = {}

    def continued_by(self, continuation: Callable[[], Continuation]) -> Self:
        """Give the distribution its generating function outside the unit disc, for `expansion`, and return it."""
        self._continue = cache(continuation)
        return self

    @cached_property
    def sequences(self) -> Sequences:
        """The sequences that hold the probabilities."""
        return self._series.compute() if isinstance(self._series, DeferredSequences) else self._series

    def pmf(self, n: ArrayLike, *, by_phase: bool = False) -> Any:
        """Return the probability P(N = n).

        Parameters
        ----------
        n : float or array_like
            The values of N. The probability is 0 at any that is not a nonnegative integer.
        by_phase : bool, default False
            If true, the probabilities are joint with the phase, which indexes an extra last axis.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `n`.
        """
        estimate = self.by_phase_with_error(n, tail=False) if by_phase else self.pmf_with_error(n)
        return self._checked("pmf", n, estimate)

    def pmf_with_error(self, n: ArrayLike) -> Estimate:
        """Return P(N = n) with its estimated absolute error. Unlike `pmf`, it never warns.

        Parameters
        ----------
        n : float or array_like
            The values of N. The probability is 0 at any that is not a nonnegative integer.

        Returns
        -------
        Estimate
            A named tuple of `value` and `error`, each in the shape of `n`.
        """
        return self._evaluate(self._masses, _whole_or_outside(n), below=0.0, bias=_BIAS_OF_MASSES * self.bias)

    def logpmf(self, n: ArrayLike) -> Any:
        """Return log P(N = n), even where the probability itself would underflow.

        Parameters
        ----------
        n : float or array_like
            The values of N. The probability is 0 at any that is not a nonnegative integer.

        Returns
        -------
        float or ndarray
            The natural logarithms, in the shape of `n`.
        """
        levels = _whole_or_outside(n)
        return self._logarithm("logpmf", levels, self.pmf_with_error(levels), partial(self._logs, column=0))

    def _far_logsf(self, x: Array) -> Estimate:
        return self._logs(np.floor(x), 1)

    def _logs(self, n: Array, column: int) -> Estimate:
        """Return log P(N = n) for column 0 or log P(N > n) for column 1."""
        return sequence_logs(self.sequences, n, self._columns[column])

    def sf(self, x: ArrayLike, *, by_phase: bool = False) -> Any:
        """Return the tail probability P(N > x), computed directly so that small values keep their relative accuracy.

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate it.
        by_phase : bool, default False
            If true, the probabilities are joint with the phase, which indexes an extra last axis.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x`.
        """
        estimate = self.by_phase_with_error(x, tail=True) if by_phase else self.sf_with_error(x)
        return self._checked("sf", x, estimate)

    def cdf(self, x: ArrayLike, *, by_phase: bool = False) -> Any:
        """Return the distribution function P(N ≤ x). Small values are summed from level 0, and keep their accuracy.

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate it.
        by_phase : bool, default False
            If true, the probabilities are joint with the phase, which indexes an extra last axis.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x`.
        """
        estimate = self.by_phase_cdf_with_error(x) if by_phase else self.cdf_with_error(x)
        return self._checked("cdf", x, estimate)

    @property
    def tail_constant(self) -> float | None:
        """The constant γ in P(N = n) ≈ γ z0⁻ⁿ (Tijms, Theorem C.1), or None if the tail is not geometric."""
        return None if self.sequences.constants is None else float(self.asymptote(0))

    def asymptote(self, n: ArrayLike, *, tail: bool = False) -> Any:
        """Return the geometric approximation γ z0⁻ⁿ of P(N = n).

        Parameters
        ----------
        n : float or array_like
            The values of N.
        tail : bool, default False
            If true, approximate P(N > n) instead.

        Returns
        -------
        float or ndarray
            The approximations, in the shape of `n`. They are NaN if the tail is not geometric.
        """
        constants = self.sequences.constants
        constant = math.nan if constants is None else constants[self._column(tail=tail)]
        steps = as_points(n) - self.sequences.offset
        with np.errstate(over="ignore"):
            return (constant * np.exp(-self._decay * steps))[()]

    @one_blas_thread()
    def asymptote_from(self, tolerance: float = 0.01, *, tail: bool = False) -> int | None:
        """Return the level from which `asymptote` stays within a relative tolerance of the computed probabilities.

        Parameters
        ----------
        tolerance : float, default 0.01
            The largest relative error allowed.
        tail : bool, default False
            If true, compare P(N > n) with its asymptote, rather than P(N = n).

        Returns
        -------
        int or None
            The level. It is None if there is no asymptote, or if the probabilities fall to about 1e-300 first.
        """
        if self.sequences.constants is None:
            return None
        column = self._column(tail=tail)
        constant = self.sequences.constants[column]

        def last_outside(n: Array) -> int:
            """Return the last index of n at which the asymptote may be outside the tolerance, or −1."""
            value, error = _columns(self.sequences.tilted(n), column)
            untilted = np.exp(self._decay * np.minimum(n - self.sequences.offset, 0))
            value = value * untilted
            error = error * untilted
            is_outside = abs(constant - value) + error > tolerance * value
            return int(np.flatnonzero(is_outside).max(initial=-1))

        levels = np.arange(float(self.sequences.head_length))
        if not self.sequences.is_closed:
            end = min(max(LOG_OVERFLOW / self._decay, 2 * len(levels)), FARTHEST_LEVEL)
            far_levels = np.unique(np.geomspace(len(levels), end, _FAR_PROBES).round())
            levels = np.concatenate([levels, far_levels])
        index = last_outside(levels)
        if index == len(levels) - 1:
            return None
        while index >= 0 and levels[index + 1] - levels[index] > 1:
            levels = np.unique(np.linspace(levels[index], levels[index + 1], _SUBDIVISIONS + 1).round())
            index = min(max(last_outside(levels), 0), len(levels) - 2)
        return int(levels[index + 1])

    def expansion(self, terms: int) -> Expansion:
        """Return the first terms of P(N = n) ≈ Σ coefficient · z⁻ⁿ, over the poles z of the generating function.

        No nearer pole is missing, and the sum has been compared with `pmf`. If the sum is not exact and has fewer terms
        than were asked for, an `AccuracyWarning` says why.

        Parameters
        ----------
        terms : int
            The number of poles, up to 1,000. One more is given if the last would be parted from its conjugate.

        Returns
        -------
        Expansion
            The poles `z` in order of modulus, their `coefficients`, and the level `start` from which the sum holds.

        Raises
        ------
        ModelError
            If there is no such term, as with a heavy tail, a finite buffer or a simulation.
        """
        expansion = self.expansion_with_doubt(terms)
        if not len(expansion.z):
            raise ModelError("expansion", f"there is none. {expansion.shortfall}")
        if expansion.shortfall:
            message = f"{self._name}: the expansion has {len(expansion.z)} of {terms} terms. {expansion.shortfall}"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return expansion

    @one_blas_thread()
    def expansion_with_doubt(self, terms: int) -> Expansion:
        """Return `expansion(terms)` without a warning, and with no terms in place of an error. See its `shortfall`."""
        terms = validate.whole("terms", terms, 1, _MOST_POLES)
        if self._continue is None:
            return Expansion.none(self._why_no_poles())
        if terms not in self._expansions:
            known = Known(self.pmf_with_error, self._accuracy, self._decay, lambda: self.tail_constant)
            try:
                self._expansions[terms] = expand(self._continue(), known, terms).first(terms)
            except NoPolesError as error:
                return Expansion.none(str(error))
        return self._expansions[terms]

    def _why_no_poles(self) -> str:
        if not self.exact:
            return "The distribution is simulated, so its generating function is not known."
        if math.isfinite(self._support.largest):
            return f"The count ends at {self._support.largest:,.0f}, so its generating function has no poles."
        if isinstance(self._series, Table):
            return "The levels do not repeat, as when customers abandon, so the tail is no sum of geometric terms."
        return "The method that solved this model does not give the generating function outside the unit disc."

    def cheap_points(self, x: Array) -> Array:
        """Round x up to distinct integers."""
        return np.unique(np.ceil(x))

    def _column(self, *, tail: bool) -> int:
        """Return the column of the sequences that holds P(N = n), or with `tail` P(N > n)."""
        masses, tails = self._columns
        return tails if tail else masses

    def _masses(self, n: Array) -> Estimate:
        return _columns(self.sequences(n), self._column(tail=False))

    def _tail(self, x: Array) -> Estimate:
        return _columns(self.sequences(x), self._column(tail=True))

    def _head(self, x: Array) -> Estimate:
        return self._summed(self.pmf_with_error, 1, x)

    def _summed(self, masses: Callable[[Array], Estimate], columns: int, x: Array) -> Estimate:
        """Return the sums of the `masses` of the levels up to each x. The error is infinite if there are too many."""
        within = x < _MOST_SUMMED / columns
        if not within.all():
            within |= x < self.sequences.head_length
        levels = np.where(within, x, 0).astype(int)
        terms = masses(np.arange(levels.max() + 1.0))
        value = np.cumsum(terms.value, axis=0)[levels]
        error = np.cumsum(terms.error, axis=0)[levels]
        error[~within] = np.inf
        return Estimate(value, error)

    def by_phase_cdf_with_error(self, n: ArrayLike) -> Estimate:
        """Return P(N ≤ n, phase) with its absolute error. It never warns."""
        totals = self._split().totals
        masses = partial(self.by_phase_with_error, tail=False)
        head = partial(self._summed, masses, len(totals))
        at_zero = masses(0)
        above_zero = self.by_phase_with_error(0, tail=True)
        error_of_totals = abs(at_zero.value + above_zero.value - totals) + at_zero.error + above_zero.error
        value, error = self.by_phase_with_error(n, tail=True)
        error = error + np.multiply.outer(as_points(n) >= 0, error_of_totals)
        return self._complement(as_points(n), Estimate(value, error), totals, head)

    @one_blas_thread()
    def by_phase_with_error(self, n: ArrayLike, *, tail: bool) -> Estimate:
        """Return P(N = n, phase), or with `tail` P(N > n, phase), with its absolute error. It never warns."""
        series, totals, phases, error_of_totals, own_bias = self._split()
        first_column = len(phases) if tail else 0
        columns = first_column + np.arange(len(phases))

        def spread(n: Array) -> Estimate:
            """Place the columns of the series among all the model's phases."""
            value, error = np.zeros((2, len(n), len(totals)))
            value[:, phases], error[:, phases] = _columns(series(n), columns)
            if tail and np.any(error_of_totals) and not series.is_closed:
                uses_totals = series.tilt * n < _INSIDE_UNIT_CIRCLE
                error[:, phases] += uses_totals[:, None] * error_of_totals
            return Estimate(value, error)

        bias = self.bias + own_bias
        if tail:
            return self._evaluate(spread, np.floor(as_points(n)), below=totals, bias=bias)
        return self._evaluate(spread, _whole_or_outside(n), below=np.zeros_like(totals), bias=bias * _BIAS_OF_MASSES)


def sequence_logs(series: Sequences, n: Array, column: int) -> Estimate:
    """Return the logarithms of the terms of one column, from the tilted sequence, with their absolute errors."""
    reach = n if series.is_closed else np.minimum(n, FARTHEST_LEVEL)
    logs, error = in_logs(_columns(series.tilted(reach), column))
    return Estimate(logs + series.log_scales(n, column), np.where(reach < n, np.inf, error))


def _columns(estimate: Estimate, which: int | Array) -> Estimate:
    return Estimate(estimate.value[:, which], estimate.error[:, which])


def _whole_or_outside(n: ArrayLike) -> Array:
    """Replace each n that is not an integer by −1, which also has probability zero."""
    points = as_points(n)
    return np.where(np.floor(points) < points, -1.0, points)
