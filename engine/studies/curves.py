"""Sampling of distributions for plotting.

Points whose estimated error would be visible are left out, and long curves are thinned in a way that keeps their steps.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrivals.families import Poisson
from ..core import Array, Estimate
from ..distributions.base import Distribution
from ..distributions.counts import CountDistribution
from ..distributions.times import TimeDistribution
from ..fluid.solver import FluidSolution
from ..queues.model import Queue
from ..queues.solution import QueueSolution

_VISIBLE_ERROR = 0.02  # relative; a larger error would show in a plot
_DENSE_LEVELS = 4000  # every level up to this one is sampled
_SPARSE_POINTS = 300  # so many levels are sampled beyond it
_LEAST_LEVELS = 5  # a plot of an unlimited number reaches at least this level
_PIXELS = 400  # the width of a plot, for thinning
_TIMES = 160  # points on the curve of a time distribution
_MAX_EXPANSIONS = 16  # of the search for the end of a plot; each multiplies the range by 4
_END_CANDIDATES = 48  # the end is then chosen among so many points of the last expansion
_LEAST_FALL = 100  # a tail that starts low is still followed until it has fallen by this factor
_NEAR_CAPACITY = 3  # a curve goes on to the capacity if that makes it less than so many times as long
_LONGEST_BRIDGE = 3  # in points: both sides of a jump, and one that happens to lie beside it
_PAST_JUMP = 1.125  # a factor that takes a point clear of a jump, near which a Fourier series is inaccurate
_BEFORE_JUMP = 1 - 1e-9  # a factor that places a point just to the left of a jump
_BELOW_CAPACITY = 1 - 1e-4  # the same for the jump at a fluid queue's capacity
_poisson = lru_cache(maxsize=16)(Poisson)  # along a drag of the load, what follows from the rate is computed once


class Curve(NamedTuple):
    """The points of a curve. `y` is NaN where it is zero, or too inaccurate to plot."""

    x: Array
    y: Array


def plot_range(distribution: Distribution, depth: float) -> float:
    """Return roughly the x at which P(X > x) falls to `depth`, or at which accuracy is lost for good, if sooner."""
    near = 0.0
    far = distribution.scale
    for _ in range(_MAX_EXPANSIONS):
        if _has_ended(distribution, far, depth):
            break
        near = far
        far = 4 * far
    grid = distribution.cheap_points(np.linspace(near, far, _END_CANDIDATES + 1)[1:])
    tail = _trusted(distribution, distribution.sf_with_error(grid[:-1]))
    last_above = np.flatnonzero(tail > depth).max(initial=-1)
    return float(grid[last_above + 1])


def visible_depth(distribution: Distribution, depth: float) -> float:
    """Return `depth`, or a lower probability if the tail starts so low that little of its fall would show."""
    start = float(distribution.sf_with_error(0).value)
    return min(depth, start / _LEAST_FALL)


def length_plot_range(solution: QueueSolution, depth: float) -> float:
    """Return the last level worth plotting for the number in the system, as `plot_range` does.

    With a finite buffer, the number at an arbitrary time can be one more than any departure leaves behind.
    """
    end = plot_range(solution.at_departures, depth)
    capacity = solution.model.capacity
    return min(end + 1, capacity) if capacity else max(end, _LEAST_LEVELS)


def count_curve(distribution: CountDistribution, end: float, *, tail: bool, log_x: bool = False) -> Curve:
    """Sample P(N = n), or with `tail` P(N > n), up to level `end`. `log_x` suits the points to a logarithmic axis.

    Low levels, where batches cause steps, are all sampled; higher ones only sparsely.
    """
    n = np.arange(min(end, _DENSE_LEVELS) + 1.0)
    if end > _DENSE_LEVELS:
        spread = np.geomspace if log_x else np.linspace
        n = np.union1d(n, spread(_DENSE_LEVELS, end, _SPARSE_POINTS).round())
    n = n[1:] if log_x else n
    estimate = distribution.sf_with_error(n) if tail else distribution.pmf_with_error(n)
    curve = Curve(n, _trusted(distribution, estimate))
    position = np.log(n) if log_x else n
    return _thinned(curve, position)


def time_curve(distribution: TimeDistribution, end: float, *, log_x: bool = False) -> Curve:
    """Sample P(W > t) up to time `end`, including both sides of each jump if there are few enough to see.

    A tail only falls, so a line may bridge a few inaccurate points between accurate ones, and they are dropped.
    """
    t = np.geomspace(distribution.scale / 10, end, _TIMES) if log_x else np.linspace(0, end, _TIMES + 1)
    t = distribution.cheap_points(t)
    jumps = _visible_jumps(distribution, t[0] if log_x else 0.0, end)
    t = np.union1d(t, np.concatenate([jumps, jumps * _BEFORE_JUMP]))
    y = _trusted(distribution, distribution.sf_with_error(t))
    kept = ~_short_gaps(y)
    return Curve(t[kept], y[kept])


def content_curve(solution: FluidSolution, depth: float, end: float | None = None) -> Curve:
    """Sample P(content > x) for a fluid queue, up to `end`.

    By default the curve ends where the tail falls to `depth` (and by at least two orders of magnitude), or just
    below the capacity if that is not much further. The points cluster at both ends, to resolve boundary layers.
    """
    content = solution.content
    capacity = solution.model.capacity
    assert content
    if end is None:
        end, _ = content.isf_with_doubt(visible_depth(content, depth))
        if capacity and capacity < _NEAR_CAPACITY * end:
            end = capacity * _BELOW_CAPACITY
        if not end < math.inf:
            end = 0.0
    x = end * (1 - np.cos(np.linspace(0, np.pi, 2 * _TIMES))) / 2
    return Curve(x, _trusted(content, content.sf_with_error(x)))


def with_poisson_arrivals(model: Queue) -> Queue:
    """Return the queue with its arrivals replaced by a Poisson process of the same rate."""
    return model.replace(arrivals=_poisson(model.arrivals.arrival_rate), name="")


def _has_ended(distribution: Distribution, x: float, depth: float) -> bool:
    """Whether the tail at x is at most `depth`, or is too inaccurate to plot both there and a little further on."""
    estimate = distribution.sf_with_error(np.array([x]))
    value = _trusted(distribution, estimate)
    if np.isnan(value) and distribution.exact and estimate.value + estimate.error > depth:
        further_on = distribution.sf_with_error(np.array([x * _PAST_JUMP]))
        value = _trusted(distribution, further_on)
    return not value > depth


def _visible_jumps(distribution: TimeDistribution, start: float, end: float) -> Array:
    """Return the times up to `end` at which the tail may jump, or none if there are too many to see."""
    if distribution.span and end < _TIMES * distribution.span:
        return distribution.span * np.arange(1, math.floor(end / distribution.span) + 1)
    jumps = distribution.jumps if distribution.exact else np.empty(0)
    jumps = jumps[(start < jumps) & (jumps <= end)]
    return jumps if len(jumps) < _TIMES else np.empty(0)


def _short_gaps(y: Array) -> Array:
    """Return a mask of the short runs of NaN that have a number on each side."""
    known = np.flatnonzero(~np.isnan(y))
    mask = np.zeros(len(y), bool)
    for before, after in pairwise(known.tolist()):
        missing = after - before - 1
        mask[before + 1 : after] = missing <= _LONGEST_BRIDGE
    return mask


def _trusted(distribution: Distribution, estimate: Estimate) -> Array:
    """Replace by NaN the values that are not positive, or are too inaccurate to plot.

    A simulated value is drawn with its interval, so it is kept wherever the run tells it to within a factor of two.
    """
    value, error = estimate
    allowed = _VISIBLE_ERROR if distribution.exact else 1.0
    return np.where((error <= allowed * value) & (value > 0), value, np.nan)


def _thinned(curve: Curve, position: Array) -> Curve:
    """Thin a curve, keeping in each column of pixels the highest point, the lowest, and the steepest step."""
    if len(position) <= 4 * _PIXELS:
        return curve
    columns = ((position - position[0]) / (position[-1] - position[0]) * _PIXELS).astype(int)
    starts = np.flatnonzero(np.diff(columns, prepend=-1))
    lengths = np.diff(starts, append=len(position))

    def least_in_each_column(key: Array) -> Array:
        key = np.where(np.isnan(key), np.inf, key)
        minima = np.minimum.reduceat(key, starts)
        hits = np.flatnonzero(key == minima.repeat(lengths))
        return hits[np.searchsorted(hits, starts)]

    lowest = least_in_each_column(curve.y)
    highest = least_in_each_column(-curve.y)
    steps = abs(np.diff(curve.y, prepend=curve.y[0]))
    after_steepest = least_in_each_column(-steps)
    before_steepest = np.maximum(after_steepest - 1, 0)
    kept = np.unique(np.concatenate([lowest, highest, after_steepest, before_steepest]))
    return Curve(curve.x[kept], curve.y[kept])
