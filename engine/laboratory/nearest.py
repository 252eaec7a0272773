"""Simplified versions of a queue, to suggest when a method does not apply to the queue itself."""

import math

from ..queues.model import Queue
from ..queues.zeros import why_no_zeros, zero_count
from ..service.base import variability
from ..service.densities import Pareto
from ..service.discrete import Deterministic
from ..service.gamma import Exponential, Gamma
from .problems import MOST_ZEROS

_SATURATED = 0.9995  # from here on, a load rounds to 1.000 or more
_HEAVY_LOAD = 0.95  # such a load is replaced by this heavy but stable one
_LARGEST_SCV = 1e6  # the most that `Gamma` accepts


def with_zeros(model: Queue) -> Queue:
    """Return the queue without limits, on its own servers if they then have zeros, and otherwise on one fast server.

    Batches get independent service times, and are made smaller if they have too many zeros.
    """
    single = with_single_server(model)
    batches = model.batch_service
    if batches:
        most = min(batches.most, max(MOST_ZEROS // model.arrivals.phases, 1))
        smaller = batches.replace(least=min(batches.least, most), most=most)
        return with_independent_service(single.replace(batch_service=smaller))
    several = single.replace(servers=model.servers) if model.service.independent_law else single
    return single if why_no_zeros(several) or zero_count(several) > MOST_ZEROS else several


def with_single_server(model: Queue) -> Queue:
    """Return the queue with one server as fast as all its servers together, and no limit on the queue or the wait."""
    load = model.rho if model.rho < _SATURATED else _HEAVY_LOAD
    return model.replace(servers=1, capacity=None, patience=None, load=load, name="")


def with_independent_service(model: Queue) -> Queue:
    """Return `with_single_server(model)`, with correlated service replaced by independent times that vary as much.

    The new law has the same squared coefficient of variation, or is a Pareto law if that is infinite.
    """
    service = model.service
    if not service.independent_law:
        scv = round(variability(service), 3)
        if math.isinf(scv):
            service = Pareto(1.5)
        elif scv <= 0:
            service = Deterministic()
        else:
            service = Exponential() if scv == 1 else Gamma(min(scv, _LARGEST_SCV))
    return with_single_server(model).replace(service=service)
