"""Measures the basins of attraction of Newton's method by trying starts, and finds good starts from the result."""

import math
from typing import NamedTuple

import numpy as np

from ..core import Array, muted, report
from ..roots import Disc, MatrixFunction
from ..roots.maps import Basins, Window, first_indices, separations
from .problems import Problem

SAMPLES, RING = 4000, 24  # the starts spread over the disc, and those on each circle round a zero
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_RATIO, _RINGS, _MOST_DESCENTS, _HALVINGS = 1.5, 8, 5, 4  # the circles shrink by the ratio, so many at a time
MOST_STARTS = 6000  # empirical: balances the fineness of a lattice against a page's response time
_FINER, _CONFIRMED = 0.75, 5  # the ratio of successive spacings, and the starts for each zero that are rerun exactly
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
    tried_spacing
        A lattice of this spacing was tried, and found every zero. The search began from one point in the smallest
        share, and ends at `MOST_STARTS` points. It is 0 if none was found.
    """

    zeros: Array
    radii: Array
    shares: Array
    sure_spacing: float
    tried_spacing: float


def basin_sizes(equation: MatrixFunction, max_steps: int = 100) -> BasinSizes:
    """Measure the basin of each zero of a `QueueEquation`, or of a function from `roots.parse_function`."""
    problem = Problem.of(equation)
    basins, disc = _basins(problem, problem.locate(), max_steps), problem.region
    distinct = first_indices(basins.zeros)
    zeros, radii = basins.zeros[distinct], _radii(basins, distinct)
    index = np.arange(SAMPLES)
    sunflower = disc.centre + disc.radius * np.sqrt((index + 0.5) / SAMPLES) * np.exp(1j * _GOLDEN_ANGLE * index)
    reached = basins.follow(sunflower, exact=False)[0]
    shares = np.bincount(reached[reached >= 0], minlength=len(basins.zeros))[distinct] / SAMPLES
    sure = _sure_spacing(disc, zeros, radii)
    likely = disc.radius * min(math.sqrt(math.pi * max(shares.min(initial=1), 1 / SAMPLES)), 1)
    return BasinSizes(zeros, radii, shares, sure, _tried_spacing(basins, max(_rounded_down(likely), sure), sure))


def finest_spacing(disc: Disc) -> float:
    """Return the least spacing of a lattice that is sure to have at most `MOST_STARTS` points."""
    return disc.radius / (math.sqrt(MOST_STARTS / math.pi) - 1)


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


def _radii(basins: Basins, distinct: Array) -> Array:
    """Return the radii of these zeros: the circles shrink until a run of them all converge, and the gap is bisected."""
    zeros, disc = basins.zeros[distinct], basins.region
    every = np.arange(len(zeros))

    def converges(which: Array, radii: Array) -> Array:
        """Return whether all starts in the disc converge, on each circle. `radii` has a row for each of these zeros."""
        angles = 2 * np.pi * np.arange(RING) / RING
        points = zeros[which, None, None] + radii[..., None] * np.exp(1j * angles)
        wanted = distinct[which, None, None]
        inside, reached = disc.contains(points), np.broadcast_to(wanted, points.shape).copy()
        if inside.any():
            with muted():
                reached[inside] = basins.follow(points[inside])[0]
        return (reached == wanted).all(axis=2)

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


def _tried_spacing(basins: Basins, spacing: float, sure: float) -> float:
    """Refine a lattice from this spacing until it finds every zero."""
    every, finest = first_indices(basins.zeros), finest_spacing(basins.region)
    while spacing >= finest:
        report("Trying lattices", (finest / spacing) ** 2)
        points = basins.region.lattice(spacing)
        with muted():
            reached = basins.follow(points, exact=False)[0]
            hits = np.concatenate([points[:1], *(points[reached == zero][:_CONFIRMED] for zero in every)])
            if np.isin(every, basins.follow(hits)[0]).all():
                return spacing
        spacing = max(_rounded_down(_FINER * spacing), sure if spacing > sure else 0)
    return 0.0


def _sure_spacing(disc: Disc, zeros: Array, radii: Array) -> float:
    """Return a spacing at which the lattice has a point within the disc and within the radius of every zero.

    No point of the plane is farther than spacing/√2 from a lattice, but near the boundary that neighbour may be
    outside.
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
