"""The classes of a priority queue beside the same traffic served in order of arrival, in a form that can be drawn."""

from typing import NamedTuple

from ..core import Moment, lazy_solution, muted, one_blas_thread, report
from ..distributions.times import TimeDistribution
from ..priorities import PriorityQueue
from .curves import Curve, plot_range, time_curve

DEPTH, RISK = 1e-4, 0.01  # the tail probabilities at which a curve ends, and of the percentile


class TimeSummary(NamedTuple):
    """The mean, the 99th percentile and the tail of a time. If `rough`, that percentile has fewer than six digits."""

    mean: Moment
    percentile: float
    rough: bool
    tail: Curve


@one_blas_thread()
def class_summaries(model: PriorityQueue, time: str) -> list[tuple[TimeSummary, TimeSummary]]:
    """Summarise each class's "wait" or "sojourn", with priorities and then in order of arrival."""
    solution, summaries = lazy_solution(model), []
    for index, pair in enumerate(zip(solution.classes, solution.in_order_of_arrival, strict=True)):
        report("Finding the tails of each class", index / len(model.classes))
        with muted():
            summaries.append((_summary(getattr(pair[0], time)), _summary(getattr(pair[1], time))))
    return summaries


def _summary(time: TimeDistribution) -> TimeSummary:
    depth = min(DEPTH, float(time.sf_with_error(0).value) / 100)
    return TimeSummary(time.mean_with_error(), *time.isf_with_doubt(RISK), time_curve(time, plot_range(time, depth)))
