"""Measures the basins of attraction of Newton's method by trying starts, and finds good starts from the result."""

import math
from typing import NamedTuple

import numpy as np

from ..core import Array, muted, report
from ..roots import Disc, MatrixFunction
from ..roots.maps import Basins, Window, first_indices, separations
from .problems import Problem

SAMPLES = 4000  # the starts that are spread over the disc
RING = 24  # the starts on each circle round a zero
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_RATIO = 1.5  # each circle round a zero is smaller than the last by this factor
_RINGS = 8  # the circles that are tried in one descent
_MOST_DESCENTS = 5  # a basin that is too small for all these circles has the radius 0
_HALVINGS = 4  # the bisections of the gap between a circle that passes and one that fails
MOST_STARTS = 6000  # empirical: balances the fineness of a lattice against a page's response time
_FINER = 0.75  # the ratio of the spacings of successive lattices
_CONFIRMED = 5  # the starts for each zero that are run again without interpolation
_NEAR_RINGS = 20  # the search for a start divides the distance to the best one so far into so many circles
_NEAR_POINTS = 60  # the starts on each of those circles
_NEAR_ROUNDS = 2  # the number of times that the circles are drawn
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
    basins = _basins(problem, problem.locate(), max_steps)
    disc = problem.region
    distinct = first_indices(basins.zeros)
    zeros = basins.zeros[distinct]
    radii = _radii(basins, distinct)
    index = np.arange(SAMPLES)
    distances = disc.radius * np.sqrt((index + 0.5) / SAMPLES)
    sunflower = disc.centre + distances * np.exp(1j * _GOLDEN_ANGLE * index)
    reached, _ = basins.follow(sunflower, exact=False)
    shares = np.bincount(reached[reached >= 0], minlength=len(basins.zeros))[distinct] / SAMPLES
    sure = _sure_spacing(disc, zeros, radii)
    least_share = max(shares.min(initial=1), 1 / SAMPLES)
    likely = disc.radius * min(math.sqrt(math.pi * least_share), 1)
    tried = _tried_spacing(basins, max(_rounded_down(likely), sure), sure)
    return BasinSizes(zeros, radii, shares, sure, tried)


def finest_spacing(disc: Disc) -> float:
    """Return the least spacing of a lattice that is sure to have at most `MOST_STARTS` points."""
    return disc.radius / (math.sqrt(MOST_STARTS / math.pi) - 1)


def nearest_start(problem: Problem, zeros: Array, start: complex, wanted: int, max_steps: int) -> complex:
    """Return the nearest start found from which Newton's method reaches zero number `wanted`.

    Circles round `start` are tried out to that zero. Basins interleave without end along their edges, so a point counts
    only if four close neighbours reach the zero too. It is rounded to as few digits as keep it among them.
    """
    basins = _basins(problem, zeros, max_steps)
    best = complex(zeros[wanted])
    if best == start:
        return best
    angles = np.angle(best - start) + 2 * np.pi * np.arange(_NEAR_POINTS) / _NEAR_POINTS
    for turn in range(_NEAR_ROUNDS):
        report("Looking for a start", turn / _NEAR_ROUNDS)
        distances = abs(best - start) * np.arange(1, _NEAR_RINGS) / _NEAR_RINGS
        points = (start + np.outer(distances, np.exp(1j * angles))).ravel()
        digits = 1 - math.floor(math.log10(_MARGIN * distances[0]))
        points = np.round(points, digits)
        with muted():
            reached, _ = basins.follow(points, exact=False)
            candidates = points[reached == wanted][: 4 * _NEAR_POINTS]
            if not len(candidates):
                continue
            margins = _MARGIN * abs(candidates - start)
            around = candidates[:, None] + margins[:, None] * np.array([0, 1, 1j, -1, -1j])
            reached, _ = basins.follow(around.ravel())
        is_safe = (reached == wanted).reshape(around.shape).all(axis=1)
        if is_safe.any():
            best = complex(candidates[is_safe][0])
    return best


def _basins(problem: Problem, zeros: Array, max_steps: int) -> Basins:
    window = Window(complex(problem.region.centre), problem.region.radius)
    return Basins(problem.equation, zeros, window, max_steps)


def _radii(basins: Basins, distinct: Array) -> Array:
    """Return the radii of these zeros: the circles shrink until a run of them all converge, and the gap is bisected."""
    zeros = basins.zeros[distinct]
    disc = basins.region
    every = np.arange(len(zeros))

    def converges(which: Array, radii: Array) -> Array:
        """Return whether all starts in the disc converge, on each circle. `radii` has a row for each of these zeros."""
        angles = 2 * np.pi * np.arange(RING) / RING
        points = zeros[which, None, None] + radii[..., None] * np.exp(1j * angles)
        wanted = distinct[which, None, None]
        inside = disc.contains(points)
        reached = np.broadcast_to(wanted, points.shape).copy()
        if inside.any():
            with muted():
                reached[inside] = basins.follow(points[inside])[0]
        return (reached == wanted).all(axis=2)

    failing = np.minimum(separations(zeros), disc.radius + abs(zeros - disc.centre))
    passing = np.zeros(len(zeros))
    for descent in range(_MOST_DESCENTS):
        report("Measuring the basins", descent / (_MOST_DESCENTS + _HALVINGS))
        left = every[passing == 0]
        if not len(left):
            break
        radii = failing[left, None] * _RATIO ** -np.arange(1.0, _RINGS + 1)
        smallest_first = converges(left, radii)[:, ::-1]
        passed = np.logical_and.accumulate(smallest_first, axis=1).sum(axis=1)
        failing[left] *= _RATIO ** (passed - float(_RINGS))
        passing[left] = np.where(passed > 1, failing[left] / _RATIO, 0)
    for halving in range(_HALVINGS):
        report("Measuring the basins", (_MOST_DESCENTS + halving) / (_MOST_DESCENTS + _HALVINGS))
        middle = (passing + failing) / 2
        good = converges(every, middle[:, None])[:, 0] & (passing > 0)
        passing = np.where(good, middle, passing)
        failing = np.where(good, failing, middle)
    return passing


def _tried_spacing(basins: Basins, spacing: float, sure: float) -> float:
    """Refine a lattice from this spacing until it finds every zero."""
    every = first_indices(basins.zeros)
    finest = finest_spacing(basins.region)
    while spacing >= finest:
        report("Trying lattices", (finest / spacing) ** 2)
        points = basins.region.lattice(spacing)
        with muted():
            reached = basins.follow(points, exact=False)[0]
            hits = [points[reached == zero][:_CONFIRMED] for zero in every]
            confirmed, _ = basins.follow(np.concatenate([points[:1], *hits]))
            if np.isin(every, confirmed).all():
                return spacing
        floor = sure if spacing > sure else 0
        spacing = max(_rounded_down(_FINER * spacing), floor)
    return 0.0


def _sure_spacing(disc: Disc, zeros: Array, radii: Array) -> float:
    """Return a spacing at which the lattice has a point within the disc and within the radius of every zero.

    No point of the plane is farther than spacing/√2 from a lattice, but near the boundary that neighbour may be
    outside.
    """
    spacing = _rounded_down(min(math.sqrt(2) * radii.min(initial=disc.radius), disc.radius))
    neighbours = (np.arange(-1, 2)[:, None] + [-1j, 0, 1j]).ravel()
    while spacing:
        steps = np.round((zeros - disc.centre) / spacing)[:, None] + neighbours
        points = disc.centre + spacing * steps
        in_basin = disc.contains(points) & (abs(points - zeros[:, None]) <= radii[:, None])
        if in_basin.any(axis=1).all():
            break
        spacing = _rounded_down(0.9 * spacing)
    return spacing


def _rounded_down(value: float) -> float:
    """Round down to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1) if value else 1
    return float(f"{math.floor(value / unit) * unit:.2g}")
