"""The classes of a priority queue beside the same traffic served in order of arrival, in a form that can be drawn."""

import math
from typing import NamedTuple

import numpy as np

from ..core import Moment, muted, one_blas_thread, report
from ..core.tolerances import TRUSTED
from ..distributions.times import TimeDistribution
from ..priorities import PriorityQueue
from ..routes import lazy_solution
from .curves import Curve, plot_range, time_curve, visible_depth

DEPTH = 1e-4  # the tail probability at which a curve ends
RISK = 0.01  # the tail probability of the percentile
_MARGINS = 10.0 ** np.arange(-5, 0)  # the relative errors, with five digits down to one, tried for a rough percentile
_NEAR_DEPTH = 2.0  # a curve that comes within this factor of its depth looks complete on a logarithmic axis


class TimeSummary(NamedTuple):
    """The mean, the 99th percentile and the tail of a time.

    Attributes
    ----------
    mean : Moment
        The mean, with its error.
    percentile : float
        The 99th percentile.
    rough : bool
        Whether that percentile may have fewer than six digits.
    tail : Curve
        The tail.
    percentile_error : float
        A bound on the percentile's error. It is infinite if not even one digit is known.
    stops_early : bool
        Whether the curve ends above its depth, because the rest is too far out or too inaccurate.
    """

    mean: Moment
    percentile: float
    rough: bool
    tail: Curve
    percentile_error: float = 0.0
    stops_early: bool = False


@one_blas_thread()
def class_summaries(model: PriorityQueue, time: str) -> list[tuple[TimeSummary, TimeSummary]]:
    """Summarise each class's "wait" or "sojourn", with priorities and then in order of arrival."""
    solution = lazy_solution(model)
    summaries = []
    pairs = zip(solution.classes, solution.in_order_of_arrival, strict=True)
    for index, (with_priorities, in_order) in enumerate(pairs):
        report("Finding the tails of each class", index / len(model.classes))
        with muted():
            summaries.append((_summary(getattr(with_priorities, time)), _summary(getattr(in_order, time))))
    return summaries


def _summary(time: TimeDistribution) -> TimeSummary:
    depth = visible_depth(time, DEPTH)
    percentile, rough = time.isf_with_doubt(RISK)
    error = _error_of_percentile(time, percentile) if rough else TRUSTED * percentile
    curve = _curve(time, depth)
    return TimeSummary(time.mean_with_error(), percentile, rough, curve, error, not _reaches(curve, depth))


def _error_of_percentile(time: TimeDistribution, percentile: float) -> float:
    """Return the least of some distances within which the tail clearly falls through `RISK`, or else infinity."""
    if not 0 < percentile < math.inf:
        return math.inf
    before = time.sf_with_error(percentile * (1 - _MARGINS))
    after = time.sf_with_error(percentile * (1 + _MARGINS))
    crossed = (before.value - before.error > RISK) & (after.value + after.error <= RISK)
    return percentile * float(_MARGINS[crossed].min(initial=math.inf))


def _curve(time: TimeDistribution, depth: float) -> Curve:
    """Sample the tail down to `depth`. One that falls to underflow between two points is ended at its quantile."""
    curve = time_curve(time, plot_range(time, depth))
    if _reaches(curve, depth):
        return curve
    end, _ = time.isf_with_doubt(depth)
    return time_curve(time, end) if 0 < end < curve.x[-1] else curve


def _reaches(curve: Curve, depth: float) -> bool:
    return bool((curve.y <= _NEAR_DEPTH * depth).any())
