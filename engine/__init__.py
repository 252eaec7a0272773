"""BMAP/G/1 queues and their relatives, structured Markov chains and fluid queues.

The names listed here are the public interface, described in docs/api.md. Other submodules are internal.
"""

if __name__ == "engine":
    from ._alias import install

    install()

from . import roots
from .arrivals.derived import Batched, GeometricBatches, Uncorrelated
from .arrivals.families import (
    BatchPoisson,
    BirthDeath,
    Bursts,
    ErlangRenewal,
    HyperexponentialRenewal,
    InterruptedPoisson,
    OnOffSources,
    PhaseTypeRenewal,
    Poisson,
    TwoPhaseMAP,
)
from .arrivals.matrices import BMAP, MMPP
from .arrivals.published import BirthDeathBatches, BurstCycle, CyclicLeaves, RandomSwitching, Ring
from .arrivals.renewal import Renewal
from .arrivals.superposition import Superposition
from .arrivals.trace import Trace
from .chains.model import Chain, GM1Type, MG1Type
from .core.errors import AccuracyWarning, ModelError, SolverError
from .fluid.model import Fluid
from .formats.matrices import load_arrivals, parse_arrivals
from .formats.model_file import dumps, load, loads, save
from .formats.paste import parse_matrix
from .formats.traces import load_trace
from .gallery import example
from .laboratory.equations import QueueEquation
from .priorities.model import PriorityClass, PriorityQueue
from .queues.batching import BatchService
from .queues.model import Queue
from .routes import methods, solve
from .rules.model import Rules
from .service.correlated import SemiMarkov, ServiceMAP
from .service.densities import Lognormal, Pareto, Weibull
from .service.discrete import Deterministic, Discrete
from .service.gamma import Erlang, Exponential, Gamma
from .service.interrupted import Interrupted
from .service.phase_type import Coxian, Hyperexponential, PhaseType
from .service.uniform import Uniform
from .studies.cheapest import cheapest
from .studies.fitting import fit
from .studies.simulation import simulate
from .studies.sizing import size
from .studies.sweeps import sweep
from .transients import transient

__version__ = "0.1.0"

__all__ = [
    "BMAP",
    "MMPP",
    "AccuracyWarning",
    "BatchPoisson",
    "BatchService",
    "Batched",
    "BirthDeath",
    "BirthDeathBatches",
    "BurstCycle",
    "Bursts",
    "Chain",
    "Coxian",
    "CyclicLeaves",
    "Deterministic",
    "Discrete",
    "Erlang",
    "ErlangRenewal",
    "Exponential",
    "Fluid",
    "GM1Type",
    "Gamma",
    "GeometricBatches",
    "Hyperexponential",
    "HyperexponentialRenewal",
    "Interrupted",
    "InterruptedPoisson",
    "Lognormal",
    "MG1Type",
    "ModelError",
    "OnOffSources",
    "Pareto",
    "PhaseType",
    "PhaseTypeRenewal",
    "Poisson",
    "PriorityClass",
    "PriorityQueue",
    "Queue",
    "QueueEquation",
    "RandomSwitching",
    "Renewal",
    "Ring",
    "Rules",
    "SemiMarkov",
    "ServiceMAP",
    "SolverError",
    "Superposition",
    "Trace",
    "TwoPhaseMAP",
    "Uncorrelated",
    "Uniform",
    "Weibull",
    "cheapest",
    "dumps",
    "example",
    "fit",
    "load",
    "load_arrivals",
    "load_trace",
    "loads",
    "methods",
    "parse_arrivals",
    "parse_matrix",
    "roots",
    "save",
    "simulate",
    "size",
    "solve",
    "sweep",
    "transient",
]
