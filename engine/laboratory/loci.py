"""Root loci: the zeros of a queue as functions of the load, and the eigenvalues of D(z) as functions of z.

The zeros come from solving the queue at adaptively chosen loads. The eigenvalues are tracked round the unit circle
by the Durand–Kerner method.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from ..arrivals.generating_function import GeneratingFunction
from ..core import Array, ModelError, limits, muted, report
from ..queues.model import Queue
from ..queues.zeros import has_branches, queue_zeros, zero_count
from ..roots.tracking import Tracks, tracks_with_iterates
from .equations import QueueEquation
from .problems import TypedProblem

_LONGEST_MOVE = 0.01  # the most that a zero should move between neighbouring loads, relative to the largest |α|
_BIFURCATION_WIDTH = 1e-5  # the load of a bifurcation is found to this fraction of ρ
_REAL = 1e-7  # an imaginary part below this fraction of |α| is rounding error, which is large near a double zero
_POINTS_PER_TURN = 16  # for each turn that the highest power of z makes about the origin
_FIRST_GAPS = 12  # the range is first divided into so many gaps, which are narrowest at its low end

# Empirical limits on the work, which keep a page quick.
_LOAD_WORK = 4000  # loads × phases
_FEWEST_LOADS = 24
_MOST_LOADS = 160
_PARAMETER_VALUES = 40  # for a typed function
_ANGLE_WORK = 4e6  # angles × phases³
_FEWEST_ANGLES = 180
_MOST_ANGLES = 1600


class Bifurcation(NamedTuple):
    """A bifurcation at `alpha`: a conjugate pair `splits` into two real zeros, or two real zeros become such a pair."""

    load: float
    alpha: float
    splits: bool


class Loci(NamedTuple):
    """The zeros α at increasing loads, with the bifurcations between them. Other variables use the same names."""

    loads: Array
    alpha: Array  # a row for each load; column i ends at the queue's zero i, and is NaN where that is absent
    bifurcations: list[Bifurcation]


def zero_loci(model: Queue) -> Loci:
    """Trace the zeros from load 0 to the model's load: in Ω, or for batches or constant servers in the unit disc."""
    variable = "z" if has_branches(model) else "alpha"

    def zeros_at(load: float) -> Array:
        if not load and variable == "alpha":
            return QueueEquation(model).eigenvalue_starts(asymmetry=0)
        queue = model if load == model.rho else model.replace(load=max(load, limits.LEAST_LOAD))
        return queue_zeros(queue).points(variable)

    budget = int(np.clip(_LOAD_WORK / zero_count(model), _FEWEST_LOADS, _MOST_LOADS))
    return _traced(zeros_at, 0.0, model.rho, budget)


def parameter_loci(problem: TypedProblem) -> Loci:
    """Trace the zeros of a typed function as its varied parameter rises from the low end of its range."""
    assert problem.varied is not None
    low = problem.sliders[problem.varied].low
    high = problem.values[problem.varied]

    def zeros_at(value: float) -> Array:
        share = (value - low) / (high - low) if value < high else 1
        with suppress(ModelError):
            return problem.part_way(share).locate()
        return np.zeros(0, complex)

    return _traced(zeros_at, low, high, _PARAMETER_VALUES)


def _traced(zeros_at: Callable[[float], Array], first: float, last: float, budget: int) -> Loci:
    """Find the zeros at up to `budget` values, bisecting where they move fastest or bifurcate."""
    traced: dict[float, Array] = {}

    def add(value: float) -> None:
        report("Tracing the root loci", len(traced) / budget)
        with muted():
            traced[value] = zeros_at(value)

    shares = np.linspace(0, 1, _FIRST_GAPS + 1)[:-1] ** 2
    for value in {last, *(first + (last - first) * shares).tolist()}:
        add(value)
    spread = float(abs(traced[last]).max()) or 1.0
    narrowest = max(_BIFURCATION_WIDTH * (last - first), 2 * limits.LEAST_LOAD)
    priority: dict[tuple[float, float], float] = {}
    while 1 < len(traced) < budget:
        for low, high in pairwise(sorted(traced)):
            if (low, high) not in priority:
                is_wide = high - low > narrowest
                priority[low, high] = _urgency(traced[low], traced[high], spread) if is_wide else 0
        low, high = max(priority, key=priority.__getitem__)
        if priority.pop((low, high)) < 1:
            break
        add((low + high) / 2)

    values = np.array(sorted(traced))
    rows = [traced[last]]
    for value in values[-2::-1]:
        rows.append(_matched(traced[value], rows[-1]))
    zeros = np.array(rows[::-1])
    return Loci(values, zeros, _bifurcations(values, zeros))


def _urgency(before: Array, after: Array, spread: float) -> float:
    """Return how much the gap between two sets of zeros needs to be bisected. From 1 upwards, it does."""
    move = np.nan_to_num(abs(_matched(before, after) - after)).max(initial=0) / spread
    bifurcates = len(before) == len(after) and _is_complex(before).sum() != _is_complex(after).sum()
    return move / _LONGEST_MOVE + bifurcates


def _matched(points: Array, like: Array) -> Array:
    """Return the point that continues each of `like`, or NaN if there is none because that zero has left the disc."""
    matched = np.full(len(like), complex(np.nan, np.nan))
    present = np.flatnonzero(np.isfinite(like))
    rows, columns = scipy.optimize.linear_sum_assignment(abs(like[present, None] - points) ** 2)
    matched[present[rows]] = points[columns]
    return matched


class Curves(NamedTuple):
    """The eigenvalues of D(z) at points z = e^{i·angle} of the unit circle."""

    angles: Array  # of z on the unit circle, from 0; the lower half circle gives the mirror image
    tracks: Tracks


def eigenvalue_curves(model: Queue) -> Curves:
    """Track the eigenvalues of D(z) round the upper half of the unit circle.

    Large batches need closely spaced points, and then only the first part of the half circle may be covered.
    """
    return curves_with_iterates(model)[0]


def round_the_boundary(subject: Queue | TypedProblem) -> tuple[Array, Array]:
    """Return angles, and D(z) there on the unit circle, or a typed R(z) there on the whole boundary of its disc."""
    if isinstance(subject, TypedProblem):
        angles = np.linspace(0, 2 * np.pi, 2 * _FEWEST_ANGLES + 1)
        boundary = subject.disc.centre + subject.disc.radius * np.exp(1j * angles)
        matrices, _ = subject.equation.evaluate(boundary)
        if not (abs(matrices) < limits.MAGNITUDE).all():
            raise ModelError("disc", "the function is infinite or too large on its boundary; change its radius")
        return angles, matrices
    rates = GeneratingFunction.of(subject.arrivals)
    needed = max(_POINTS_PER_TURN * rates.largest_batch // 2, _FEWEST_ANGLES)
    budget = int(np.clip(_ANGLE_WORK / rates.phases**3, _FEWEST_ANGLES, _MOST_ANGLES))
    angles = np.linspace(0, np.pi, needed + 1)[: budget + 1]
    return angles, rates.at(1j * angles)[0]


def curves_with_iterates(subject: Queue | TypedProblem) -> tuple[Curves, list[Array]]:
    """Track the eigenvalues round the boundary, and return also the iterates at each angle."""
    angles, matrices = round_the_boundary(subject)
    tracks, iterates = tracks_with_iterates(matrices)
    return Curves(angles, tracks), iterates


def _is_complex(alpha: Array) -> Array:
    return abs(alpha.imag) > _REAL * abs(alpha)


def _bifurcations(loads: Array, alpha: Array) -> list[Bifurcation]:
    """Find the bifurcations: the steps after the first at which the number of complex zeros changes."""
    bifurcations = []
    for (low, before), (high, after) in pairwise(zip(loads, alpha, strict=True)):
        if low > loads[0]:
            load = float(low + high) / 2
            bifurcations += [Bifurcation(load, point, splits=True) for point in _turning_real(before, after)]
            bifurcations += [Bifurcation(load, point, splits=False) for point in _turning_real(after, before)]
    return bifurcations


def _turning_real(zeros: Array, others: Array) -> list[float]:
    """Return the real part of each conjugate pair of `zeros` that is real in `others`, if fewer are complex there."""
    if _is_complex(zeros).sum() <= _is_complex(others).sum():
        return []
    is_upper = _is_complex(zeros) & (zeros.imag > 0)
    turns_real = np.isfinite(others) & ~_is_complex(others)
    return zeros[is_upper & turns_real].real.tolist()
