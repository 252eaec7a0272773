"""Every solver, in the order in which they are tried, and every simulator."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..chains.finite import FiniteChainSolver
from ..chains.model import MarkovChain
from ..chains.simulator import ChainSimulator
from ..chains.structured import GM1Solver, MG1Solver
from ..core import Model, Simulator, Solver
from ..fluid.model import Fluid
from ..fluid.simulator import FluidSimulator
from ..fluid.solver import FluidSolver
from ..priorities.model import PriorityQueue
from ..priorities.simulator import PrioritySimulator
from ..priorities.solver import PrioritySolver
from ..queues.batches.solver import BatchServiceSolver
from ..queues.finite_buffer.solver import FiniteBufferSolver
from ..queues.model import Queue
from ..queues.multi_server.solver import ConstantServersSolver
from ..queues.phase_type.chain import counts_as_exponential
from ..queues.phase_type.solver import PhaseTypeSolver
from ..queues.renewal.solver import RenewalSolver
from ..queues.resting.solver import RestingServerSolver
from ..queues.simulated.solver import SimulationSolver
from ..queues.simulator import QUEUE_FEATURES
from ..queues.single_server.solver import InversionSolver, RecursionSolver, SingleServerSolver
from ..queues.timeout.solver import TimeoutSolver
from ..queues.weighted.simulator import simulator_for

_MANY_EVENTS = 100  # empirical: with more changes of phase in a service, uniformisation may be the slower way


class Route(NamedTuple):
    """A solver. Where it `gives_way`, it is the default only if no later exact one applies."""

    solver: Solver
    gives_way: Callable[[Any], bool] | None = None


def _suits_continuous_time(model: Queue) -> bool:
    """Whether the chain in continuous time is quicker than that at departures, whose blocks need uniformisation."""
    if counts_as_exponential(model):
        return True
    is_stiff = model.arrivals.delta * model.law.mean > _MANY_EVENTS
    if not (is_stiff and model.law.as_phase_type()):
        return False
    return PhaseTypeSolver().cost(model) < FiniteBufferSolver().cost(model)


# A model's default is the first route that applies to it.
ROUTES = [
    Route(SingleServerSolver()),
    Route(RecursionSolver()),
    Route(InversionSolver()),
    Route(RestingServerSolver()),
    Route(BatchServiceSolver()),
    Route(ConstantServersSolver()),
    Route(FiniteBufferSolver(), gives_way=_suits_continuous_time),
    Route(PhaseTypeSolver()),
    Route(TimeoutSolver()),
    Route(RenewalSolver()),
    Route(SimulationSolver()),
    Route(PrioritySolver()),
    Route(FiniteChainSolver()),
    Route(MG1Solver()),
    Route(GM1Solver()),
    Route(FluidSolver()),
]


class Simulated(NamedTuple):
    """A kind of model, the features that its simulator handles, and how to start that.

    `start` takes the model, a generator of random numbers and the length that the run is to have.
    """

    model_type: type[Model]
    handles: frozenset[str]
    start: Callable[..., Simulator]


SIMULATORS = [
    Simulated(Queue, QUEUE_FEATURES, simulator_for),
    Simulated(PriorityQueue, PrioritySimulator.handles, lambda model, rng, _: PrioritySimulator(model, rng)),
    Simulated(MarkovChain, ChainSimulator.handles, lambda model, rng, _: ChainSimulator(model, rng)),
    Simulated(Fluid, FluidSimulator.handles, lambda model, rng, _: FluidSimulator(model, rng)),
]
