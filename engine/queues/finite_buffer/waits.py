"""The wait and the sojourn with one server, a capacity and any service law.

An admitted customer waits for the rest of the service in progress, and for a whole service of each customer between.
Discrete service times give finite sums. For other laws, the Laplace–Stieltjes transform is inverted.
"""

import math
from functools import cache, partial

import numpy as np

from ...core import Moment
from ...core.arrays import EPS
from ...core.tolerances import TINY
from ...distributions.base import Support
from ...distributions.times import TimeDistribution
from ...service.base import ServiceLaw
from ..solution import QueueSolution
from .discrete import by_totals, on_lattice
from .found import Found, residual_moments
from .transforms import by_inversion

_TABLE_MARGIN = 10  # empirical: the relative error that the table causes in the variance, over that in the mean
_EXCESS_ROUNDING = 1e3 * EPS  # empirical: relative to E[S²], the error of the part beyond the table of events
_VARIANCE_ROUNDING = 4 * EPS  # relative to E[S²], the error of the variance of one service


def single_server_time(
    name: str, solution: QueueSolution, found: Found, accuracy: float, sojourn: bool
) -> TimeDistribution:
    """Build the distribution of the waiting time, or of the `sojourn` time."""
    law = solution.model.law
    capacity = solution.model.capacity or 0
    services = found.with_own_service() if sojourn else found
    side = on_lattice(services, law) or by_totals(services, law) or by_inversion(services, law)

    @cache
    def moments(order: int) -> Moment:
        if order != 1:
            return _variance(found, law, solution.mean_wait_with_error(), accuracy, sojourn)
        mean = solution.mean_of("sojourn" if sojourn else "wait")
        assert mean
        return mean

    if sojourn:
        support = Support(law.shortest, law.longest * capacity, atom=bool(law.atoms))
    else:
        support = Support(largest=law.longest * (capacity - 1))
    span = law.mean if law.is_constant else None
    tail = partial(side, tail=True)  # type: ignore[call-arg]
    head = partial(side, tail=False)  # type: ignore[call-arg]
    rough = getattr(side, "rough", None)
    return TimeDistribution(name, moments, accuracy, 0.0, tail, law.mean, span, head, support, rough)


def _variance(found: Found, law: ServiceLaw, mean: Moment, accuracy: float, sojourn: bool) -> Moment:
    """Return the variance of the wait or the `sojourn`. The known `mean` wait shows how accurate the table is."""
    second_moment = law.moment(2)
    if math.isinf(second_moment):
        return Moment(math.inf, 0.0)
    service_variance = 0.0 if law.is_constant else second_moment - law.mean**2
    durations, rests, squared_rests = residual_moments(found.counts, law, found.rate, len(found.busy))

    # These are indexed by the number n of whole services that the customer waits for.
    n = np.arange(len(found.idle))
    masses = durations @ found.busy + found.idle
    rest = rests @ found.busy
    squared_rest = squared_rests @ found.busy

    table_mean = float(rest.sum() + law.mean * n @ masses)
    offsets = n * law.mean - table_mean  # the sums are centred, since a full buffer varies little
    mean_services = n @ masses + sojourn
    squares = float(squared_rest.sum() + masses @ offsets**2 + mean_services * service_variance)
    cross_term = float(2 * offsets @ rest)

    error_of_mean = abs(table_mean / (mean.value or TINY) - 1) if table_mean else 0.0
    relative_error = 3 * accuracy + _TABLE_MARGIN * error_of_mean
    service_error = 0.0 if law.is_constant else _VARIANCE_ROUNDING * second_moment
    cancellation = service_error * mean_services
    if found.counts.beyond:
        cancellation += _EXCESS_ROUNDING * second_moment * found.busy.sum() / found.rate
    return Moment(squares + cross_term, relative_error * squares + cancellation)
