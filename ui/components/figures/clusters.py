"""Finds where zeros lie too close together to be told apart in a figure of their whole disc."""

import math
from typing import NamedTuple

import numpy as np

from engine.core import Array
from engine.roots import Disc

# Lengths are in radii of the disc.
_MARKER = 0.1  # the width of a zero's marker
_HIDDEN = 0.06  # a zero this near another is half hidden by it
_COINCIDENT = 1e-6  # closer zeros are one multiple zero, which no magnification separates
_REACH = 0.5  # of a cluster, along the real axis from its densest zero
_TALLEST = 0.13  # of a cluster, away from the real axis
_MOST_SEARCHED = 300  # more zeros form a curve, whose points nobody counts
_FLATTEST = 0.15  # the least ratio of a box's half-height to its width
_SIDE_MARGIN = 0.07  # room for the labels, as a share of the width
_TOP_MARGIN = 0.7  # the same, as a share of the half-height


class Box(NamedTuple):
    """A rectangle of the complex plane that is symmetric about the real axis."""

    left: float
    right: float
    top: float

    @property
    def outline(self) -> Array:
        """The corners in order, and the first again."""
        across = np.array([self.left, self.right, self.right, self.left, self.left])
        return across + 1j * self.top * np.array([-1, -1, 1, 1, -1])

    def holds(self, points: Array) -> Array:
        """Say which of the points are inside."""
        return (self.left <= points.real) & (points.real <= self.right) & (abs(points.imag) <= self.top)


def cluster(disc: Disc, zeros: Array) -> Box | None:
    """Return a box around the zeros whose markers overlap, or None if none is hidden or no small box holds most."""
    if len(zeros) > _MOST_SEARCHED:
        return None
    points = zeros / disc.radius
    distances = abs(points[:, None] - points)
    distances[distances < _COINCIDENT] = np.inf
    if not (distances < _HIDDEN).any():
        return None
    neighbours = (distances < _MARKER).sum(axis=1)
    crowded = neighbours > 0
    densest = points[neighbours.argmax()]
    is_near = (abs(points.real - densest.real) < _REACH) & (abs(points.imag) < _TALLEST)
    members = crowded & is_near
    holds_most = 2 * members.sum() > crowded.sum()
    return _box_around(zeros[members]) if holds_most else None


def _box_around(points: Array) -> Box:
    """Return a box whose sides lie on a coarse grid, so that it stays put while the load changes a little."""
    reach = float(abs(points.imag).max())
    width = max(float(np.ptp(points.real)), reach)
    step = 2.0 ** math.floor(math.log2(width / 6))
    margin = _SIDE_MARGIN * width
    left = math.floor((points.real.min() - margin) / step) * step
    right = math.ceil((points.real.max() + margin) / step) * step
    top = max((1 + _TOP_MARGIN) * reach, _FLATTEST * (right - left))
    return Box(left, right, math.ceil(2 * top / step) * step / 2)
