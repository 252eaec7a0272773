"""The refusal of queues whose parts are each valid, but do not fit together."""

import numpy as np

from ..arrivals.base import Arrivals
from ..core import ModelError, UnstableError, limits, validate
from ..numerics.markov import closed_classes
from ..service.base import Service
from .batching import BatchService

LEAST_IDLE = 1e-10  # nearer to 1 than this, rounding in the load leaves fewer than six digits of 1 − ρ
_MOST_LOAD = 1e6  # with a capacity or patience; the servers are then busy all but a millionth of the time


def check_servers(servers: int, rests: list[str]) -> None:
    """Refuse several servers that rest. `rests` names the options by which they would."""
    if rests and servers > 1:
        raise ModelError(rests[0], f"needs a single server, but there are {servers}")


def check_capacity(capacity: int, servers: int, threshold: int, batches: BatchService | None) -> None:
    """Refuse a capacity with which some server could never begin."""
    if capacity < servers:
        raise ModelError("capacity", f"counts those in service, so it cannot be less than the {servers} servers")
    if capacity < threshold:
        raise ModelError("capacity", f"is below the threshold, {threshold}, so the server would never start")
    if batches and capacity < batches.least:
        raise ModelError("capacity", f"is below the least batch, {batches.least}, so the server would never start")


def check_modes(arrivals: Arrivals, service: Service, states: int) -> None:
    """Refuse a correlated service that makes too many states with these arrivals, or keeps in step with them."""
    if states > limits.PHASES:
        raise ModelError("service", f"its modes times the phases make {states}; the limit is {limits.PHASES}")
    validate.total_size("service", states, len(arrivals.D))
    joint = sum(np.kron(np.linalg.matrix_power(service.P, size), abs(D)) for size, D in arrivals.D.items())
    if len(closed_classes(np.asarray(joint))) > 1:
        cause = "its cycle of modes keeps in step with the arrivals, so the long run depends on the start"
        raise ModelError("service", cause)


def load_in_words(arrivals: Arrivals, service: Service, batches: BatchService | None, servers: int) -> str:
    """Return the product from which a load that was not given follows."""
    time = f"mean service time {service.mean:.6g}"
    if batches:
        full_batch = batches.most * batches.time_each(service.mean)
        time = f"mean time of a full batch {full_batch:.6g} / {batches.most} customers"
    shared = f" / {servers} servers" if servers > 1 else ""
    return f"arrival rate {arrivals.arrival_rate:.6g} × {time}{shared}"


def check_load(load: float, working: str, *, is_always_stable: bool) -> None:
    """Refuse a load that is unstable or beyond the limits. Any `working` says how it was found."""
    shown = f"{working} = {load:.12g}" if working else f"{load:.12g}"
    if load > _MOST_LOAD and is_always_stable:
        raise ModelError("load", f"must be at most {_MOST_LOAD:g}, but is {shown}")
    if load >= 1 and not is_always_stable:
        cause = f"the queue is unstable: without a capacity or patience the load must be below 1, but is {shown}"
        raise UnstableError("load", cause)
    if load > 1 - LEAST_IDLE and not is_always_stable:
        raise UnstableError("load", f"the queue is too nearly unstable: the load is within {LEAST_IDLE:g} of 1")
    if load < limits.LEAST_LOAD:
        raise ModelError("load", f"must be at least {limits.LEAST_LOAD:g}, but is {shown}")
