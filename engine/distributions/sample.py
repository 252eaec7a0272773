"""The empirical distribution of one segment of a simulation, kept small by storing only some order statistics."""

import math
from collections.abc import Sequence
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
        points = np.unique(values[np.concatenate([ranks, -1 - ranks])])
        above = len(values) - np.searchsorted(values, points, side="right")
        return cls(points, np.append(len(values), above), float(values.sum()), float(np.einsum("i,i", values, values)))

    @classmethod
    def of_order_statistics(cls, values: Array, points: Array, above: Array) -> "Sample":
        """Summarise real observations as `of_values` does, from some of them with the number that lie `above` each."""
        points, above = _refined(values, points, above)
        ranks = _ranks(len(values))
        kept = np.zeros(len(points), bool)
        kept[np.searchsorted(-above, -np.concatenate([ranks, len(values) - 1 - ranks]))] = True
        sums = float(values.sum()), float(np.einsum("i,i", values, values))
        return cls(points[kept], np.append(len(values), above[kept]), *sums)

    @classmethod
    def of_masses(cls, masses: Array, least: int = 0) -> "Sample":
        """Summarise integer observations exactly, from the weights of `least` and of the integers after it."""
        points = np.flatnonzero(masses)
        weights, values = masses[points], points + float(least)
        return cls(
            values, np.append(np.cumsum(weights[::-1])[::-1], 0), float(values @ weights), float(values**2 @ weights)
        )

    @classmethod
    def of_counts(cls, counts: Array, weights: Array | None = None) -> "Sample":
        """Summarise integer observations exactly. `weights` may give the time for which each one held."""
        least = int(counts.min()) if len(counts) else 0
        return cls.of_masses(np.bincount(counts - least, weights), least)

    @classmethod
    def of_parts(cls, parts: Sequence[tuple[float, "Sample"]]) -> "Sample":
        """Join samples of finite observations, each of which comes with the weight of its observations."""
        points = np.concatenate([np.zeros(0), *(sample.points for _, sample in parts)])
        masses = np.concatenate([np.zeros(0), *(-weight * np.diff(sample.above) for weight, sample in parts)])
        order = np.argsort(points, kind="stable")  # this merges runs that are already in order
        points = points[order]
        above = np.append(np.cumsum(masses[order][::-1])[::-1], 0)
        is_last = np.diff(points, append=np.inf) > 0
        total = sum(weight * sample.total for weight, sample in parts)
        squares = sum(weight * sample.squares for weight, sample in parts)
        return cls(points[is_last], above[np.append(True, is_last)], total, squares)

    def with_infinite(self, weight: float) -> "Sample":
        """Return the sample with infinite observations of this weight added. They do not count in its sums."""
        return self._replace(above=self.above + weight)


def _refined(values: Array, points: Array, above: Array) -> tuple[Array, Array]:
    """Add order statistics at both ends of the range, wherever too many values lie between two neighbouring `points`.

    That happens where a tail falls steeply, as the wait's does near its largest possible value. All the values from
    the innermost such gap outwards are sorted, and become points.
    """
    count = len(values)
    if points[0] > 0:
        points, above = np.append(0, points), np.append(count, above)
    allowed = np.maximum(2 * RESOLUTION * np.minimum(above[1:], count - above[:-1]), 2)
    coarse = np.flatnonzero(-np.diff(above) > allowed)
    is_lower = above[coarse + 1] > count / 2
    first, last = coarse[is_lower].max(initial=-1) + 1, coarse[~is_lower].min(initial=len(points) - 1)

    def ranked(chosen: Array, beyond: float) -> tuple[Array, Array]:
        distinct = np.unique(part := np.sort(values[chosen]))
        return distinct, beyond + len(part) - np.searchsorted(part, distinct * (1 + CLOCK_ROUNDING), side="right")

    low = ranked((values > 0) & (values <= points[first] * (1 + CLOCK_ROUNDING)), above[first])
    high = ranked(values > points[last] * (1 + CLOCK_ROUNDING), 0)
    middle = slice(first + 1, last + 1)
    return (
        np.concatenate([points[:1], low[0], points[middle], high[0]]),
        np.concatenate([above[:1], low[1], above[middle], high[1]]),
    )


def _ranks(count: int) -> Array:
    """Return the ranks up to half of `count` that are kept: the first ones, and then ever fewer."""
    half = (count + 1) // 2
    spaced = np.exp(np.arange(0, math.log(max(half * RESOLUTION, 1)), RESOLUTION)) / RESOLUTION
    return np.concatenate([np.arange(min(half, round(1 / RESOLUTION))), spaced.astype(int) - 1])
