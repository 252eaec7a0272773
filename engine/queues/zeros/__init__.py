"""The zeros of every queue that has them, apart from its solution.

A server that rests has the zeros of one that does not. Exponential servers have those of one fast server. Servers of
constant service, and a server that takes batches, have M zeros for each customer who can be in service at once.
"""

from ...arrivals.generating_function import GeneratingFunction
from ...core import LONG, Aim, one_blas_thread
from ...service.discrete import Deterministic
from ..model import RENEWAL, RESTS, Queue
from ..single_server.forecasts import forecast_passage
from ..single_server.solution import SingleServerSolution
from ..single_server.zeros import Zeros
from .batches import batch_zeros, forecast_batch_zeros
from .branches import branch_zeros, forecast_branches
from .full_batch import FullBatch

_HANDLED = RESTS | {"servers", "batch_service"}


def why_no_zeros(model: Queue) -> str | None:
    """Return the reason why `queue_zeros` does not apply to this queue, or None if it does."""
    law = model.service.independent_law
    if RENEWAL in model.features():
        return "Zeros solve a queue whose arrivals are Markovian, and these gaps are not of phase type."
    if model.is_always_stable:
        return "Zeros solve a queue with an infinite buffer and customers who never leave."
    if model.unhandled(_HANDLED):
        return f"The method of zeros {model.unhandled(_HANDLED)}."
    if model.batch_service and not (law and model.servers == 1):
        return "With batch service, zeros solve a queue with one server and independent service times."
    if model.servers > 1 and not (law and (law.is_exponential or law.is_constant)):
        return "With several servers, zeros solve a queue whose service is exponential or constant."
    if has_branches(model) and forecast_zeros(model) > LONG:
        return f"The {zero_count(model):,} zeros of this queue would take too long to find."
    return None


def has_branches(model: Queue) -> bool:
    """Return whether the zeros are those of det(zᵇI − h(D(z))): for batch service, or b servers of constant service."""
    law = model.service.independent_law
    if law is None:
        return False
    return model.batch_service is not None or (model.servers > 1 and law.is_constant)


def full_batch(model: Queue) -> FullBatch:
    """Return the b and the h of a queue that `has_branches`. Several servers act as one that takes as many at once."""
    batches = model.scaled_batches
    return FullBatch(batches.most * model.servers, model.law, batches.most * batches.time_per_customer)


def without_rests(model: Queue) -> Queue:
    """Return the queue without its threshold, vacations and setup, which change neither the zeros nor G."""
    return model.replace(threshold=1, vacation=None, setup=None) if model.rests else model


def zero_count(model: Queue) -> int:
    """Return the number of zeros in the closed unit disc."""
    return model.states * (full_batch(model).size if has_branches(model) else 1)


def forecast_zeros(model: Queue) -> float:
    """Return roughly how many seconds the zeros take. It is empirical."""
    if RENEWAL in model.features():
        return 0.0
    if not has_branches(model):
        return forecast_passage(model)
    batch = full_batch(model)
    if batch.law.is_constant:
        return forecast_branches(model, batch.size)
    return forecast_batch_zeros(model.arrivals, batch)


@one_blas_thread()
def queue_zeros(model: Queue) -> Zeros:
    """Return the zeros of any queue that has them, in the order that `Zeros` describes."""
    if not has_branches(model):
        fast = model if model.servers == 1 else model.replace(servers=1, load=model.rho)
        return SingleServerSolution(without_rests(fast), Aim()).zeros
    batch = full_batch(model)
    if not batch.law.is_constant:
        return batch_zeros(model.arrivals, batch)
    fast = Queue(model.arrivals, Deterministic(), model.rho)
    first = SingleServerSolution(fast, Aim()).zeros
    return branch_zeros(GeneratingFunction.of(model.arrivals), fast.law, first, batch.size)
