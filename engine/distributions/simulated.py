"""Estimates from a simulation, with 95% confidence intervals by the method of batch means.

The run is divided into a few long segments (the batches of the method, not to be confused with batches of
arrivals). Long segments are nearly independent even if successive customers are strongly correlated, so the
variance between them gives a valid interval. A run that misses the rare long queues has both a low mean and a low
variance, and so looks precise. Whether it is long enough is therefore judged from the model's own time scale, and
never from the width of the interval, which is stretched to the side to which the segments are skewed.

References
----------
B. Schmeiser, "Batch size effects in the analysis of simulation output", 1982.
J. A. Hanley and A. Lippman-Hand, "If nothing goes wrong, is everything all right? Interpreting zero numerators",
    1983 (the rule of three).
R. Willink, "A confidence interval and test for the mean of an asymmetric distribution", 2005.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array
from ..core.tolerances import TINY
from .sample import RESOLUTION, Sample

SEGMENTS = 32  # few enough to be long and nearly independent, and enough to estimate a variance
_STANDARD_ERRORS = 2.2  # empirical: Student's 2.04 for 31 degrees of freedom, and a margin for the shortest runs
SHORTEST_SPAN = 400  # empirical: coverage falls below 93% in runs of fewer time scales than about half of this
_SHORTEST_SPAN_BEYOND = 10  # empirical: the time scales that a run must be expected to spend beyond a percentile
_EXCURSION_SPREAD = 3  # empirical: the mean square length of an excursion above a level, over its squared mean
_TRIED = 400  # the points tried on each side of a percentile, which place the ends of its interval to about 3%
_FEW_POINTS = 20  # empirical: so many are sought more quickly in all the segments at once than in each by itself
_FEWEST_SEEING = 16  # empirical: a reliable interval needs the event to occur in this many segments
_MOST_CORRELATION = 0.5  # empirical: the largest lag-1 correlation of segments that count as independent
_ROUNDING = 1e-20  # a relative sum of squares below this is rounding error, whose correlation means nothing


class ConfidenceInterval(NamedTuple):
    """A simulated estimate with its 95% confidence interval.

    Attributes
    ----------
    value : float or ndarray
        The point estimate.
    low, high : float or ndarray
        The ends of the interval.
    enough : bool or ndarray
        False where the run is too short for the interval to be reliable.
    """

    value: Array
    low: Array
    high: Array
    enough: Array


class Observed:
    """A distribution estimated by simulation. Each method returns an estimate with its 95% confidence interval.

    `engine.simulate` creates these objects.

    Parameters
    ----------
    samples : list of Sample
        The empirical distribution of each segment.
    span, span_of_means : float
        The length of the run over the model's time scale, for probabilities and for means.

    Attributes
    ----------
    largest : float
        The largest value observed.

    Examples
    --------
    >>> from spectralq import engine
    >>> model = engine.Queue(engine.Poisson(1), engine.Exponential(), load=0.5)
    >>> mean = engine.simulate(model, 100_000, seed=1).at_any_time.mean()
    >>> print(f"{mean.value:.1f}", bool(mean.enough))
    1.0 True
    """

    def __init__(self, samples: list[Sample], span: float, span_of_means: float) -> None:
        self._samples = samples
        self._percentiles: dict[float, ConfidenceInterval] = {}
        self._span = span
        self._span_of_means = span_of_means
        self._weights = np.array([sample.above[0] for sample in samples], float)
        self._totals = np.array([sample.total for sample in samples])
        highest = sorted(float(sample.points.max(initial=0)) for sample in samples)
        self.largest = highest[-1]
        self._well_seen = highest[-_FEWEST_SEEING]

    def __repr__(self) -> str:
        mean, low, high, enough = self.mean()
        if not self._span_of_means:
            caveat = "; the tail is too heavy for any run to tell the mean"
        elif not enough:
            caveat = "; the run is too short to rely on"
        else:
            caveat = ""
        return f"<Observed: simulated mean {mean:.4g}, 95% confidence interval {low:.4g} to {high:.4g}{caveat}>"

    def mean(self) -> ConfidenceInterval:
        """Estimate the mean.

        Returns
        -------
        ConfidenceInterval
            The estimate and its 95% confidence interval. If the tail is too heavy for any run to bound the mean,
            which may be infinite, the upper end is infinite.
        """
        mean = ratio(self._totals, self._weights, self._span_of_means)
        return mean if self._span_of_means else mean._replace(high=mean.high + np.inf)

    def var(self) -> ConfidenceInterval:
        """Estimate the variance.

        Returns
        -------
        ConfidenceInterval
            The estimate and its 95% confidence interval, which is less reliable than that of the mean.
        """
        mean = self.mean().value
        squares = np.array([sample.squares for sample in self._samples])
        squared_deviations = np.maximum(squares - 2 * mean * self._totals + mean**2 * self._weights, 0)
        return ratio(squared_deviations, self._weights, self._span_of_means)

    def cdf(self, x: ArrayLike) -> ConfidenceInterval:
        """Estimate the distribution function P(X ≤ x).

        Parameters
        ----------
        x : float or array_like
            The points at which to estimate it.

        Returns
        -------
        ConfidenceInterval
            The estimate and its 95% confidence interval, in the shape of `x`.
        """
        up_to = self._weights - self._above(np.asarray(x, float))
        value, low, high, enough = fraction(up_to, self._weights, self._span)
        return ConfidenceInterval(value, low, np.minimum(high + self._unresolved(value), 1), enough)

    def sf(self, x: ArrayLike) -> ConfidenceInterval:
        """Estimate the tail probability P(X > x).

        Parameters
        ----------
        x : float or array_like
            The points at which to estimate it.

        Returns
        -------
        ConfidenceInterval
            The estimate and its 95% confidence interval, in the shape of `x`.
        """
        points = np.asarray(x, float)
        value, low, high, enough = fraction(self._above(points), self._weights, self._span)
        # Beyond the last point that enough segments have seen, the tail is no larger than there.
        high = np.where(points >= self._well_seen, np.minimum(high, self._bound_beyond_seen), high)[()]
        return ConfidenceInterval(value, np.maximum(low - self._unresolved(value), 0), high, enough)

    @cached_property
    def _bound_beyond_seen(self) -> Array:
        just_before = np.nextafter(self._well_seen, -np.inf)
        return fraction(self._above(just_before), self._weights, self._span).high

    def pmf(self, n: ArrayLike) -> ConfidenceInterval:
        """Estimate the probability P(X = n) of a count.

        Parameters
        ----------
        n : float or array_like
            The integers at which to estimate it.

        Returns
        -------
        ConfidenceInterval
            The estimate and its 95% confidence interval, in the shape of `n`.
        """
        levels = np.asarray(n, float)
        return fraction(self._above(levels - 1) - self._above(levels), self._weights, self._span)

    def isf(self, probability: float) -> ConfidenceInterval:
        """Estimate the smallest x with P(X > x) ≤ probability.

        Parameters
        ----------
        probability : float
            The tail probability.

        Returns
        -------
        ConfidenceInterval
            The points at which the estimated tail, and the two ends of its confidence interval, fall to
            `probability`. The upper end is infinite if the run is too short to bound it.
        """
        if probability not in self._percentiles:
            self._percentiles[probability] = self._percentile(probability)
        return self._percentiles[probability]

    def _percentile(self, probability: float) -> ConfidenceInterval:
        points = self._points_around(probability)
        tail = self.sf(points)
        candidates = np.append(points, np.inf)

        def first_within(tails: Array) -> int:
            """Return the index of the first candidate at which these tails have fallen to the probability."""
            return int(np.argmax(np.append(tails <= probability, True)))

        index = first_within(tail.value)
        low = candidates[first_within(tail.low)]
        high = candidates[first_within(self._upper_ends(points, tail))]
        is_well_seen = tail.enough[max(index - 1, 0)] | (index == 0)
        long_enough = self._span >= SHORTEST_SPAN and self._span * probability >= _SHORTEST_SPAN_BEYOND
        return ConfidenceInterval(candidates[index], low, high, is_well_seen & long_enough)

    def _points_around(self, probability: float) -> Array:
        """Return observed values on both sides of where the tail falls to `probability`, the densest near there."""
        points = np.unique(np.concatenate([sample.points for sample in self._samples]))
        if not len(points):  # an overloaded queue may admit nobody
            points = np.zeros(1)
        total = self._weights.sum() or 1.0
        last = len(points) - 1

        def has_fallen(point: Array) -> bool:
            return self._above(point).sum() / total <= probability

        centre = bisect_left(points, True, hi=last, key=has_fallen)
        steps = np.geomspace(1, len(points), _TRIED).astype(int)
        indices = centre + np.concatenate([-steps, [0], steps])
        return points[np.unique(np.clip(indices, 0, last))]

    def _upper_ends(self, points: Array, tail: ConfidenceInterval) -> Array:
        """Return the upper ends of the tail's intervals, raised where few excursions went above the points.

        Few excursions that happen to be alike give too narrow an interval, so their number sets a least width. It
        follows from the share of the segments that missed them, as if they came as a Poisson process.
        """
        missed = (self._above(points) == 0).mean(axis=-1)
        excursions = np.maximum(-SEGMENTS * np.log(np.maximum(missed, TINY)), 1)
        relative_error = np.sqrt(_EXCURSION_SPREAD / excursions)
        least = tail.value * np.exp(_STANDARD_ERRORS * relative_error)
        return np.where(missed > 0, np.maximum(tail.high, least), tail.high)

    def _mean_of(self, function: Callable[[Array], Array]) -> ConfidenceInterval:
        """Estimate the mean of a function of the value that lies between 0 and 1, as a fraction is estimated."""
        parts = [-np.diff(sample.above) @ function(sample.points) for sample in self._samples]
        return fraction(np.array(parts), self._weights, self._span)

    def _unresolved(self, probability: Array) -> Array:
        """Return how much too large a tail is on average, because not every observation was kept."""
        return RESOLUTION / 2 * np.minimum(probability, 1 - probability)

    def _above(self, x: Array) -> Array:
        """Return the weight above x in each segment, with the segments along the last axis."""
        if np.size(x) > _FEW_POINTS:
            by_segment = [sample.above[sample.points.searchsorted(x, side="right")] for sample in self._samples]
            return np.stack(by_segment, axis=-1)
        keys, weights = self._all_segments
        segments = np.arange(len(self._samples))
        wanted = np.empty((*np.shape(x), len(segments)), complex)
        wanted.real = segments
        wanted.imag = np.expand_dims(x, -1)
        return weights[np.searchsorted(keys, wanted, side="right") + segments]

    @cached_property
    def _all_segments(self) -> tuple[Array, Array]:
        """All the points as segment + i·point, which NumPy orders by segment first, and all the weights above them."""
        keys = np.concatenate([index + 1j * sample.points for index, sample in enumerate(self._samples)])
        return keys, np.concatenate([sample.above for sample in self._samples])


def fraction(parts: Array, wholes: Array, span: float) -> ConfidenceInterval:
    """Estimate a fraction as `ratio` does. If it or its complement was seldom seen, the rule of three bounds that.

    Where the `wholes` are all zero, the event is impossible.
    """
    value, low, high, enough = ratio(parts, wholes, span)
    unseen = 3 / max(span, 3) * wholes.any()
    is_seldom_missed = (parts < wholes).sum(axis=-1) < _FEWEST_SEEING
    is_seldom_seen = (parts > 0).sum(axis=-1) < _FEWEST_SEEING
    low = np.maximum(low - unseen * is_seldom_missed, 0)
    high = np.clip(high + unseen * is_seldom_seen, value, np.maximum(value, 1))
    return ConfidenceInterval(value, low, high, enough)


def ratio(amounts: Array, weights: Array, span: float) -> ConfidenceInterval:
    """Estimate Σ amounts / Σ weights with its confidence interval. The segments lie along the last axis.

    `span` is the length of the run over the model's time scale. Each end is the further of the symmetric interval's
    and Willink's. The upper one is also at least that on a logarithmic scale, since the error grows with the value.
    """
    total = weights.sum() or 1.0
    value = amounts.sum(axis=-1) / total
    residuals = amounts - value[..., None] * weights
    squares = (residuals**2).sum(axis=-1)
    error = np.sqrt(squares * SEGMENTS / (SEGMENTS - 1)) / total
    scaled = residuals / np.sqrt(np.maximum(squares, TINY))[..., None]
    skewness = (scaled**2 * scaled).sum(axis=-1)  # of the estimate, not of one segment

    half_width = _STANDARD_ERRORS * error
    below = np.maximum(half_width, error * _willink(skewness))
    above = np.maximum(half_width, error * _willink(-skewness))
    log_half_width = np.minimum(half_width / np.maximum(value, TINY), _STANDARD_ERRORS)
    above = np.maximum(above, value * np.expm1(log_half_width))

    lagged = (residuals[..., 1:] * residuals[..., :-1]).sum(axis=-1)
    independent = lagged <= _MOST_CORRELATION * squares + _ROUNDING * total**2
    seen = (amounts > 0).sum(axis=-1) >= _FEWEST_SEEING
    enough = (span >= SHORTEST_SPAN) & seen & independent
    return ConfidenceInterval(value, np.maximum(value - below, 0), value + above, enough)


def _willink(skewness: Array) -> Array:
    """Return how many standard errors below an estimate of this skewness its interval ends."""
    shifted = _STANDARD_ERRORS - skewness / 6
    root = np.cbrt(1 + skewness * shifted)
    return 3 * shifted / (root**2 + root + 1)
