"""Measures the basins of attraction of Newton's method by trying starts, and finds good starts from the result."""

import math
from typing import NamedTuple

import numpy as np

from ..core import Array, muted, report
from ..roots import Disc, MatrixFunction
from ..roots.maps import Basins, Window, separations
from .problems import Problem

SAMPLES, RING = 4000, 24  # the starts spread over the disc, and those on each circle round a zero
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_RATIO, _RINGS, _MOST_DESCENTS, _HALVINGS = 1.5, 8, 5, 4  # the circles shrink by the ratio, so many at a time
_STARTS_PER_BASIN = 3  # a lattice with this many starts expected in a basin misses it about once in twenty times
_NEAR_RINGS, _NEAR_POINTS, _NEAR_ROUNDS = 20, 60, 2  # the circles round a start, and how often they are refined
_MARGIN = 0.01  # a suggested start has neighbours this far away, beside its distance, that reach the same zero


class BasinSizes(NamedTuple):
    """The sizes of the basins, measured by trying starts in the disc. Each array has an entry for each distinct zero.

    Attributes
    ----------
    zeros
        The distinct zeros.
    radii
        The radius within which every start that was tried converged to the zero.
    shares
        The share of the disc from which Newton's method converges to it.
    sure_spacing
        A lattice this fine has a point within the radius of every zero. It is 0 if a radius is.
    likely_spacing
        A lattice this fine is expected to have a few points in the smallest basin.
    """

    zeros: Array
    radii: Array
    shares: Array
    sure_spacing: float
    likely_spacing: float


def basin_sizes(equation: MatrixFunction, max_steps: int = 100) -> BasinSizes:
    """Measure the basin of each zero of a `QueueEquation`, or of a function from `roots.parse_function`."""
    problem = Problem.of(equation)
    zeros, disc = problem.locate(), problem.region
    zeros = zeros[np.sort(np.unique(zeros, return_index=True)[1])]
    basins = _basins(problem, zeros, max_steps)
    index = np.arange(SAMPLES)
    sunflower = disc.centre + disc.radius * np.sqrt((index + 0.5) / SAMPLES) * np.exp(1j * _GOLDEN_ANGLE * index)
    reached = basins.follow(sunflower, exact=False)[0]
    shares, radii = np.bincount(reached[reached >= 0], minlength=len(zeros)) / SAMPLES, _radii(basins)
    sure = _sure_spacing(disc, zeros, radii)
    likely = disc.radius * math.sqrt(math.pi * shares.min(initial=1) / _STARTS_PER_BASIN)
    return BasinSizes(zeros, radii, shares, sure, max(_rounded_down(likely), sure))


def nearest_start(problem: Problem, zeros: Array, start: complex, wanted: int, max_steps: int) -> complex:
    """Return the nearest start found from which Newton's method reaches zero number `wanted`.

    Circles round `start` are tried out to that zero. Basins interleave without end along their edges, so a point counts
    only if four close neighbours reach the zero too. It is rounded to as few digits as keep it among them.
    """
    basins, best = _basins(problem, zeros, max_steps), complex(zeros[wanted])
    angles = np.angle(best - start) + 2 * np.pi * np.arange(_NEAR_POINTS) / _NEAR_POINTS
    for turn in range(_NEAR_ROUNDS if best != start else 0):
        report("Looking for a start", turn / _NEAR_ROUNDS)
        distances = abs(best - start) * np.arange(1, _NEAR_RINGS) / _NEAR_RINGS
        points = (start + np.outer(distances, np.exp(1j * angles))).ravel()
        points = np.round(points, 1 - math.floor(math.log10(_MARGIN * distances[0])))
        with muted():
            points = points[basins.follow(points, exact=False)[0] == wanted][: 4 * _NEAR_POINTS]
            around = points[:, None] + _MARGIN * abs(points - start)[:, None] * np.array([0, 1, 1j, -1, -1j])
            good = (basins.follow(around.ravel())[0] == wanted).reshape(around.shape).all(axis=1) if len(points) else []
        best = complex(next(iter(points[good]), best))
    return best


def _basins(problem: Problem, zeros: Array, max_steps: int) -> Basins:
    return Basins(problem.equation, zeros, Window(complex(problem.region.centre), problem.region.radius), max_steps)


def _radii(basins: Basins) -> Array:
    """Return the radius of each zero: the circles shrink until a run of them all converge, and the gap is bisected."""
    zeros, disc = basins.zeros, basins.region
    every = np.arange(len(zeros))

    def converges(which: Array, radii: Array) -> Array:
        """Return whether all starts in the disc converge, on each circle. `radii` has a row for each of these zeros."""
        angles = 2 * np.pi * np.arange(RING) / RING
        points = zeros[which, None, None] + radii[..., None] * np.exp(1j * angles)
        inside, reached = disc.contains(points), np.broadcast_to(which[:, None, None], points.shape).copy()
        if inside.any():
            with muted():
                reached[inside] = basins.follow(points[inside])[0]
        return (reached == which[:, None, None]).all(axis=2)

    failing, passing = np.minimum(separations(zeros), disc.radius + abs(zeros - disc.centre)), np.zeros(len(zeros))
    for descent in range(_MOST_DESCENTS):
        report("Measuring the basins", descent / (_MOST_DESCENTS + _HALVINGS))
        if not len(left := every[passing == 0]):
            break
        radii = failing[left, None] * _RATIO ** -np.arange(1.0, _RINGS + 1)
        passed = np.logical_and.accumulate(converges(left, radii)[:, ::-1], axis=1).sum(axis=1)
        failing[left] *= _RATIO ** (passed - float(_RINGS))
        passing[left] = np.where(passed > 1, failing[left] / _RATIO, 0)
    for halving in range(_HALVINGS):
        report("Measuring the basins", (_MOST_DESCENTS + halving) / (_MOST_DESCENTS + _HALVINGS))
        middle = (passing + failing) / 2
        good = converges(every, middle[:, None])[:, 0] & (passing > 0)
        passing, failing = np.where(good, middle, passing), np.where(good, failing, middle)
    return passing


def _sure_spacing(disc: Disc, zeros: Array, radii: Array) -> float:
    """Return a spacing at which the lattice has a point within the disc and within the radius of every zero.

    No point of the plane is farther than spacing/√2 from a lattice, but near the boundary that neighbour may be outside.
    """
    spacing = _rounded_down(min(math.sqrt(2) * radii.min(initial=disc.radius), disc.radius))
    while spacing:
        steps = np.round((zeros - disc.centre) / spacing)[:, None] + (np.arange(-1, 2)[:, None] + [-1j, 0, 1j]).ravel()
        points = disc.centre + spacing * steps
        if (disc.contains(points) & (abs(points - zeros[:, None]) <= radii[:, None])).any(axis=1).all():
            break
        spacing = _rounded_down(0.9 * spacing)
    return spacing


def _rounded_down(value: float) -> float:
    """Round down to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1) if value else 1
    return float(f"{math.floor(value / unit) * unit:.2g}")
