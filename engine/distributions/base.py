"""The base class of computed distributions.

A subclass supplies the tail probability P(X > x) with an error estimate. It also supplies P(X ≤ x), for use where
1 − P(X > x) would cancel. Quantiles come from bracketing and subdivision on the smaller of the two, and logarithms
beyond underflow come from the decay rate.
"""

import html
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import AccuracyWarning, Estimate, Moment, as_points, doubt, one_blas_thread
from ..core.arrays import EPS, Array
from ..core.tolerances import LATTICE_ROUNDING, LOG_SMALL, TRUSTED
from .evaluation import Evaluation
from .quantiles import QuantileSearch, real_points, whole_points

FARTHEST_LEVEL = 2.0**50  # integers are exact in double precision up to 2⁵³
_NEARER_ANCHOR = 450  # a value of −log P(X > x), short of underflow, from which the tail is extrapolated
_FARTHER_ANCHOR = 550  # the result from this one is used, and that from the nearer one tells its error
_CANCELLED = 0.01  # a smaller share of a total loses two digits by subtraction, and is computed directly
_SUBNORMAL_ERROR = 1e-320  # the absolute error of a short sum of numbers that have begun to underflow
PERCENTILES = 50, 90, 99  # those shown in a notebook


class Support(NamedTuple):
    """The ends of the range of a random variable, and whether the lower end has a positive probability."""

    smallest: float = 0.0
    largest: float = math.inf
    atom: bool = True

    def is_below(self, x: Array) -> Array:
        """Test whether P(X ≤ x) is exactly 0."""
        return x < self.smallest * (1 - LATTICE_ROUNDING) if self.atom else x <= self.smallest


FROM_ZERO = Support()


class Distribution(ABC):
    """The distribution of a nonnegative random variable X, with the method names of scipy.stats.

    Solutions create these objects. The methods take a number or an array, and issue an `AccuracyWarning` if a
    result may have fewer than six correct digits. In a notebook a distribution is shown as a table of its mean,
    standard deviation and percentiles.

    Parameters
    ----------
    name : str
        The name of the quantity, for warnings and display.
    moments : callable
        Returns the mean for the argument 1 and the variance for 2, each with its error.
    accuracy : float
        The relative error of the boundary vector and of the decay rate.
    decay : float
        The rate θ in P(X > x) ≈ C e^(−θx), or 0 if the tail is not exponential.

    Attributes
    ----------
    scale : float
        A small natural unit of x, from which searches start.
    exact : bool
        False if it was simulated.
    bias : float
        A bound on an absolute error that all tail probabilities share, and that their own estimates cannot show.

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.Queue(engine.Poisson(1), engine.Exponential(), load=0.5))
    >>> solution.sojourn
    <TimeDistribution 'Sojourn': mean 1>
    >>> print(f"{solution.sojourn.sf(2):.6f} {solution.sojourn.ppf(0.5):.6f} {solution.sojourn.logsf(1000):.1f}")
    0.135335 0.693147 -1000.0
    """

    scale: float
    exact = True
    _whole_numbers = False
    _support = FROM_ZERO

    def __init__(
        self, name: str, moments: Callable[[int], Moment], accuracy: float, decay: float, *, bias: float = 0.0
    ) -> None:
        self.bias = bias
        self._name = name
        self._moments = moments
        self._accuracy = accuracy
        self._decay = decay

    def __repr__(self) -> str:
        mean = self.mean_with_error()
        return f"<{type(self).__name__} {self._name!r}: mean {_marked(max(mean.value, 0.0), not mean.trusted)}>"

    def _repr_html_(self) -> str:
        """Return a table of the mean, the standard deviation and some percentiles, for notebooks. It never warns."""
        body = "".join(f"<tr><th>{label}</th><td>{text}</td></tr>" for label, text in self._rows())
        return f"<table><caption>{html.escape(self._name)}</caption>{body}</table>"

    def _rows(self) -> list[tuple[str, str]]:
        mean = self._moments(1)
        variance = self._moments(2)
        deviation = math.sqrt(max(variance.value, 0.0))
        rows = [
            ("Mean", _marked(max(mean.value, 0.0), not mean.trusted)),
            ("Standard deviation", _marked(deviation, not variance.trusted)),
        ]
        for percent in PERCENTILES:
            percentile, unsure = self._quantile(percent / 100, tail=False)
            rows.append((f"{percent}th percentile", _marked(percentile, unsure)))
        return rows

    def sf(self, x: ArrayLike) -> Any:
        """Return the tail probability P(X > x), computed directly so that small values keep their relative accuracy.

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate it.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x`.
        """
        return self._checked("sf", x, self.sf_with_error(x))

    def sf_with_error(self, x: ArrayLike) -> Estimate:
        """Return P(X > x) with its estimated absolute error. Unlike `sf`, it never warns.

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate it.

        Returns
        -------
        Estimate
            A named tuple of `value` and `error`, each in the shape of `x`.
        """
        points = as_points(x)
        is_below = self._support.is_below(points)
        points = np.where(points >= self._support.largest, np.inf, points)
        points = np.where(is_below, -1, points)
        if self._whole_numbers:
            points = np.floor(points)
        return self._evaluate(self._tail, points, 1.0, self.bias)

    def logsf(self, x: ArrayLike) -> Any:
        """Return log P(X > x), even where the probability itself would underflow.

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate it.

        Returns
        -------
        float or ndarray
            The natural logarithms, in the shape of `x`.
        """
        return self._logarithm("logsf", x, self.sf_with_error(x), self._far_logsf)

    def cdf(self, x: ArrayLike) -> Any:
        """Return the distribution function P(X ≤ x). Small values are computed directly, and not as 1 − `sf`.

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate it.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x`.
        """
        return self._checked("cdf", x, self.cdf_with_error(x))

    def ppf(self, probability: ArrayLike) -> Any:
        """Return the quantile: the smallest x with P(X ≤ x) ≥ probability.

        Parameters
        ----------
        probability : float or array_like
            Values from 0 to 1. Any other value gives NaN. As in scipy.stats, 0 and 1 give the ends of the support,
            except that for a count 0 gives one less than the smallest value.

        Returns
        -------
        float or ndarray
            The quantiles, in the shape of `probability`.
        """
        return self._inverse(as_points(probability), tail=False)

    def isf(self, probability: ArrayLike) -> Any:
        """Return the smallest x with P(X > x) ≤ probability. Far out in the tail it is more accurate than `ppf`.

        Parameters
        ----------
        probability : float or array_like
            Tail probabilities from 0 to 1. Any other value gives NaN, and the ends are as for `ppf`.

        Returns
        -------
        float or ndarray
            The quantiles, in the shape of `probability`.
        """
        return self._inverse(as_points(probability), tail=True)

    def isf_with_doubt(self, probability: float) -> tuple[float, bool]:
        """Return `isf(probability)`, kept within the support, and whether it may be inaccurate. It never warns."""
        quantile, unsure = self._quantiles(as_points(probability), tail=True)
        return float(np.maximum(quantile, self._support.smallest)), bool(unsure)

    def mean(self) -> float:
        """Return the mean.

        Returns
        -------
        float
            E[X], which may be infinite under a heavy tail.
        """
        return self._moment(1, "mean")

    def mean_with_error(self) -> Moment:
        """Return the mean with its estimated absolute error. Unlike `mean`, it never warns."""
        return self._moments(1)

    def var(self) -> float:
        """Return the variance.

        Returns
        -------
        float
            Var X, which may be infinite under a heavy tail.
        """
        return self._moment(2, "variance")

    def std(self) -> float:
        """Return the standard deviation.

        Returns
        -------
        float
            The square root of the variance.
        """
        return math.sqrt(self._moment(2, "variance"))

    @abstractmethod
    def _tail(self, x: Array) -> Estimate:
        """Return P(X > x) with its error, for a flat array of finite x ≥ 0."""

    @abstractmethod
    def _head(self, x: Array) -> Estimate:
        """Return P(X ≤ x) with its error, without subtracting from 1, for a flat array of finite x ≥ 0."""

    def cdf_with_error(self, x: ArrayLike) -> Estimate:
        """Return P(X ≤ x) with its estimated absolute error. Unlike `cdf`, it never warns."""
        return self._complement(as_points(x), self.sf_with_error(x), 1.0, self._head)

    def _complement(
        self, x: Array, tail: Estimate, total: Array | float, head: Callable[[Array], Estimate]
    ) -> Estimate:
        """Return `total` minus the `tail` at x. Where that cancels, take the direct value `head` if it is better."""
        value = np.array(np.maximum(total - tail.value, 0))
        error = np.array(tail.error)
        cancelled = (value < _CANCELLED * total) | (error > TRUSTED * value)
        phase_axes = tuple(range(x.ndim, value.ndim))
        small = cancelled.any(axis=phase_axes) & ~self._support.is_below(x) & (x < np.inf)
        if small.any():
            direct = self._evaluate(head, x[small], below=0 * total)
            subtracted = Estimate(value[small], error[small] + EPS * total)
            value[small], error[small] = np.where(direct.error < subtracted.error, direct, subtracted)
        return Estimate(value[()], error[()])

    def cheap_points(self, x: Array) -> Array:
        """Return distinct points, near the increasing and evenly spaced x, at which the tail is cheap to evaluate."""
        return x

    @one_blas_thread()
    def _evaluate(self, f: Callable[[Array], Estimate], x: Array, below: Array | float, bias: float = 0.0) -> Estimate:
        """Evaluate the probability f at any x, as `Evaluation` describes."""
        return Evaluation(f, below, self._accuracy, self._decay, bias, self._farthest, self._whole_numbers).at(x)

    def _checked(self, method: str, x: ArrayLike, estimate: Estimate) -> Any:
        """Return the values of an estimate, with a warning if any is inaccurate."""
        message = doubt(f"{self._name}: {method}", as_points(x), estimate)
        if message:
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return estimate.value

    def _logarithm(self, method: str, x: ArrayLike, near: Estimate, far: Callable[[Array], Estimate]) -> Any:
        """Return the logarithms of the probabilities `near`, with a warning if any is inaccurate.

        Where they are close to underflow, `far` supplies the logarithms and their absolute errors instead.
        """
        points = as_points(x)
        logs, error = in_logs(near)
        is_possible = (points >= 0) & (points < np.inf) & (points <= self._support.largest)
        tiny = is_possible & (logs < -LOG_SMALL)
        if tiny.any():
            with one_blas_thread():
                logs[tiny], error[tiny] = far(points[tiny])
            error[tiny] += self._accuracy * self._decay * points[tiny]
        magnitude = np.maximum(np.nan_to_num(abs(logs), posinf=0), 1)
        doubtful = error > TRUSTED * magnitude
        if doubtful.any():
            message = f"{self._name}: {method} at {points[doubtful][0]:.10g} may be off by {error[doubtful][0]:.1e}."
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return logs[()]

    def _far_logsf(self, x: Array) -> Estimate:
        """Extrapolate log P(X > x) at the decay rate from two points far out in the tail.

        The difference between the two results measures how far the tail still is from exponential.
        """
        outside = x >= self._support.largest
        if not self._decay:
            return Estimate(np.full(len(x), -np.inf), np.where(outside, 0, np.inf))
        from_nearer, _ = self._extrapolated(x, _NEARER_ANCHOR)
        (logs, error), shift = self._extrapolated(x, _FARTHER_ANCHOR)
        with np.errstate(invalid="ignore"):
            discrepancy = np.nan_to_num(abs(logs - from_nearer.value), nan=np.inf)
            discrepancy *= 1 + self._decay * shift / (_FARTHER_ANCHOR - _NEARER_ANCHOR)
        return Estimate(np.where(outside, -np.inf, logs), np.where(outside, 0, error + discrepancy))

    def _extrapolated(self, x: Array, depth: float) -> tuple[Estimate, Array]:
        """Extrapolate log P(X > x) from where it is about −depth. Return it, and how far x lies beyond that point."""
        distance = np.minimum(x, self._support.largest) - depth / self._decay
        periods = np.maximum(np.floor(distance / self._period), 0)
        shift = self._period * periods
        logs, error = in_logs(self._shifted_tail(x, shift))
        return Estimate(logs - self._decay * shift, error), shift

    @property
    def _period(self) -> float:
        """A length by which x can be shifted without changing its position relative to any jumps of the tail."""
        return self.scale

    def _shifted_tail(self, x: Array, shift: Array) -> Estimate:
        """Return P(X > x − shift), from which P(X > x) is extrapolated."""
        return self.sf_with_error(x - shift)

    def _moment(self, order: int, word: str) -> float:
        """Return the mean (order 1) or the variance (order 2). If it is inaccurate, a warning calls it `word`."""
        moment = self._moments(order)
        if not moment.trusted:
            message = f"{self._name}: the {word}, {moment.value:.6g}, may be off by {moment.error:.1e}."
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return max(moment.value, 0.0)

    def _inverse(self, probabilities: Array, *, tail: bool) -> Any:
        """Return the quantiles at these probabilities, of the `tail` or not, with a warning if any is inaccurate."""
        quantiles, unsure = self._quantiles(probabilities, tail=tail)
        if unsure.any():
            where = f"{'tail ' if tail else ''}probability {probabilities[unsure][0]:.15g}"
            warnings.warn(f"{self._name}: the quantile at {where} may be inaccurate.", AccuracyWarning, stacklevel=3)
        return quantiles[()]

    def _quantiles(self, probabilities: Array, *, tail: bool) -> tuple[Array, Array]:
        """Return the quantiles at these probabilities, of the `tail` or not, and a mask of the doubtful ones."""
        pairs = np.array([self._quantile(float(p), tail) for p in probabilities.ravel()], float)
        pairs = pairs.reshape(*probabilities.shape, 2)
        return pairs[..., 0], pairs[..., 1] > 0

    def _quantile(self, probability: float, tail: bool) -> tuple[float, bool]:
        """Return one quantile, and whether it may have fewer than six correct digits."""
        if not 0 <= probability <= 1:
            return math.nan, False
        upper = probability == 0.5 or tail == (probability < 0.5)  # whether P(X > x) is the smaller side there
        smallest, largest, _ = self._support
        if probability in (0, 1):
            return float(largest if upper else smallest - self._whole_numbers), False
        search = QuantileSearch(
            smallest, largest, self._farthest, self.scale, self._decay, self._whole_numbers, self._subdivide
        )
        return search.quantile(probability, partial(self._compared_with, tail=upper), upper=upper)

    def _compared_with(self, target: float, x: Array, *, tail: bool) -> Estimate:
        """Return P(X > x) or P(X ≤ x), which need only be accurate enough to be told from `target`."""
        return self.sf_with_error(x) if tail else self.cdf_with_error(x)

    def _subdivide(self, low: float, high: float, guess: float) -> Array:
        """Return the points at which to split the bracket of a quantile."""
        if self._whole_numbers:
            return whole_points(low, high, guess)
        return real_points(low, high, guess)

    @property
    def _farthest(self) -> float:
        return FARTHEST_LEVEL * (1 if self._whole_numbers else self.scale)


def _marked(value: float, doubtful: bool) -> str:
    """Format a value to six significant digits, and mark it if they may not all be correct."""
    return f"{value:.6g} (may be inaccurate)" if doubtful else f"{value:.6g}"


def in_logs(estimate: Estimate) -> Estimate:
    """Return the logarithms of an estimate's values, with their absolute errors."""
    value = np.array(estimate.value, float)
    error = np.array(estimate.error, float) + np.where(value > 0, _SUBNORMAL_ERROR, 0)
    with np.errstate(all="ignore"):
        logs = np.array(np.log(np.maximum(value, 0)))
        relative_error = np.where(error > 0, error / abs(value), 0.0)
    return Estimate(logs, relative_error)
