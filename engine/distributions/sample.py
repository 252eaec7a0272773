"""The empirical distribution of one segment of a simulation, kept small by storing only some order statistics."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core import Array
from ..core.tolerances import CLOCK_ROUNDING

RESOLUTION = 1e-3  # the relative spacing of the ranks of the order statistics that a segment keeps


class Sample(NamedTuple):
    """The empirical distribution of one segment, stored as its tail weights at selected points.

    Attributes
    ----------
    points : ndarray
        Observed values, in increasing order.
    above : ndarray
        The total weight, followed by the weight strictly above each point.
    total, squares : float
        The weighted sums of all the observations, and of their squares.
    """

    points: Array
    above: Array
    total: float
    squares: float

    @classmethod
    def of_values(cls, values: Array) -> "Sample":
        """Summarise real observations by some of their order statistics. The array is sorted in place.

        The tail weight is exact at every point that is kept, so an atom among them is represented exactly. Between
        them it is too large by at most the share `RESOLUTION` of itself, or of its complement if that is smaller.
        """
        values.sort()
        ranks = _ranks(len(values))
        chosen = values[np.concatenate([ranks, -1 - ranks[::-1]])]
        points = chosen[np.append(True, chosen[1:] > chosen[:-1])[: len(chosen)]]
        above = len(values) - np.searchsorted(values, points, side="right")
        return cls(points, np.append(len(values), above), *_total_and_squares(values))

    @classmethod
    def of_order_statistics(cls, values: Array, points: Array, above: Array) -> "Sample":
        """Summarise real observations as `of_values` does, from some of them with the number that lie `above` each."""
        points, above = _refined(values, points, above)
        ranks = _ranks(len(values))
        ranks_from_both_ends = np.concatenate([ranks, len(values) - 1 - ranks])
        kept = np.zeros(len(points), bool)
        kept[np.searchsorted(-above, -ranks_from_both_ends)] = True
        return cls(points[kept], np.append(len(values), above[kept]), *_total_and_squares(values))

    @classmethod
    def of_masses(cls, masses: Array, least: int = 0) -> "Sample":
        """Summarise integer observations exactly, from the weights of `least` and of the integers after it."""
        seen = np.flatnonzero(masses)
        weights = masses[seen]
        points = seen + float(least)
        return cls(points, _tail_weights(weights), float(points @ weights), float(points**2 @ weights))

    @classmethod
    def of_counts(cls, counts: Array, weights: Array | None = None) -> "Sample":
        """Summarise integer observations exactly. `weights` may give the time for which each one held."""
        least = int(counts.min()) if len(counts) else 0
        return cls.of_masses(np.bincount(counts - least, weights), least)

    @classmethod
    def of_parts(cls, parts: Sequence[tuple[float, "Sample"]]) -> "Sample":
        """Join samples of finite observations, each of which comes with the weight of its observations."""
        points_of_parts = (sample.points for _, sample in parts)
        masses_of_parts = (-weight * np.diff(sample.above) for weight, sample in parts)
        points = np.concatenate([np.zeros(0), *points_of_parts])
        masses = np.concatenate([np.zeros(0), *masses_of_parts])
        order = np.argsort(points, kind="stable")  # this merges runs that are already in order
        points = points[order]
        above = _tail_weights(masses[order])
        is_last = np.diff(points, append=np.inf) > 0  # among equal points
        total = sum(weight * sample.total for weight, sample in parts)
        squares = sum(weight * sample.squares for weight, sample in parts)
        return cls(points[is_last], above[np.append(True, is_last)], total, squares)

    def with_infinite(self, weight: float) -> "Sample":
        """Return the sample with infinite observations of this weight added. They do not count in its sums."""
        return self._replace(above=self.above + weight)


def _total_and_squares(values: Array) -> tuple[float, float]:
    return float(values.sum()), float(np.einsum("i,i", values, values))


def _tail_weights(masses: Array) -> Array:
    """Return the total of the masses, followed by the sum of those after each one."""
    from_each_on = np.cumsum(masses[::-1])[::-1]
    return np.append(from_each_on, 0)


def _refined(values: Array, points: Array, above: Array) -> tuple[Array, Array]:
    """Add order statistics at both ends of the range, wherever too many values lie between two neighbouring `points`.

    That happens where a tail falls steeply, as the wait's does near its largest possible value. All the values from
    the innermost such gap outwards are sorted, and become points.
    """
    count = len(values)
    if points[0] > 0:
        points = np.append(0, points)
        above = np.append(count, above)
    to_nearer_end = np.minimum(above[1:], count - above[:-1])
    allowed = np.maximum(2 * RESOLUTION * to_nearer_end, 2)
    coarse = np.flatnonzero(-np.diff(above) > allowed)
    is_lower = above[coarse + 1] > count / 2
    first = coarse[is_lower].max(initial=-1) + 1
    last = coarse[~is_lower].min(initial=len(points) - 1)

    def ranked(chosen: Array, beyond: float) -> tuple[Array, Array]:
        """Return the distinct chosen values and the number above each, given that `beyond` lie above them all."""
        ordered = np.sort(values[chosen])
        distinct = np.unique(ordered)
        up_to = np.searchsorted(ordered, distinct * (1 + CLOCK_ROUNDING), side="right")
        return distinct, beyond + len(ordered) - up_to

    low_end = points[first] * (1 + CLOCK_ROUNDING)
    high_start = points[last] * (1 + CLOCK_ROUNDING)
    low_points, low_above = ranked((values > 0) & (values <= low_end), above[first])
    high_points, high_above = ranked(values > high_start, 0)
    middle = slice(first + 1, last + 1)
    return (
        np.concatenate([points[:1], low_points, points[middle], high_points]),
        np.concatenate([above[:1], low_above, above[middle], high_above]),
    )


@lru_cache(maxsize=4)  # the segments of a run mostly have one length
def _ranks(count: int) -> Array:
    """Return the ranks up to half of `count` that are kept: the first ones, and then ever fewer."""
    half = (count + 1) // 2
    consecutive = np.arange(min(half, round(1 / RESOLUTION)))
    log_range = math.log(max(half * RESOLUTION, 1))
    geometric = np.exp(np.arange(0, log_range, RESOLUTION)) / RESOLUTION
    return np.concatenate([consecutive, geometric.astype(int) - 1])
