"""Queues with bursty, correlated arrivals, solved through the zeros of a matrix function.

The names listed here are the public interface, described in docs/api.md. Other submodules are internal.
"""

from . import roots
from .errors import AccuracyWarning, ModelError, SolverError
from .formats.matrices import load_arrivals, parse_arrivals
from .formats.model_file import dumps, load, loads, save
from .formats.paste import parse_matrix
from .formats.traces import load_trace
from .gallery import example
from .models.arrivals import BMAP, MMPP, Poisson
from .models.chains import Chain, GM1Type, MG1Type
from .models.correlated import SemiMarkov, ServiceMAP
from .models.densities import Lognormal, Pareto, Weibull
from .models.derived import Batched, BatchPoisson, GeometricBatches, Uncorrelated
from .models.families import BirthDeathBatches, BurstCycle, CyclicLeaves, RandomSwitching, Ring
from .models.fluid import Fluid
from .models.queue import Queue
from .models.service import Deterministic, Discrete, Uniform
from .models.stages import Coxian, Erlang, Exponential, Gamma, Hyperexponential, PhaseType
from .models.superposition import Superposition
from .models.trace import Trace
from .models.traffic import (
    BirthDeath,
    ErlangRenewal,
    HyperexponentialRenewal,
    InterruptedPoisson,
    OnOffSources,
    PhaseTypeRenewal,
    TwoPhaseMAP,
)
from .solvers import solve
from .studies.equations import QueueEquation
from .studies.fitting import fit
from .studies.simulation import simulate
from .studies.whatif.sizing import size
from .studies.whatif.sweeps import sweep

__version__ = "0.1.0"

__all__ = [
    "BMAP",
    "MMPP",
    "AccuracyWarning",
    "BatchPoisson",
    "Batched",
    "BirthDeath",
    "BirthDeathBatches",
    "BurstCycle",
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
    "InterruptedPoisson",
    "Lognormal",
    "MG1Type",
    "ModelError",
    "OnOffSources",
    "Pareto",
    "PhaseType",
    "PhaseTypeRenewal",
    "Poisson",
    "Queue",
    "QueueEquation",
    "RandomSwitching",
    "Ring",
    "SemiMarkov",
    "ServiceMAP",
    "SolverError",
    "Superposition",
    "Trace",
    "TwoPhaseMAP",
    "Uncorrelated",
    "Uniform",
    "Weibull",
    "dumps",
    "example",
    "fit",
    "load",
    "load_arrivals",
    "load_trace",
    "loads",
    "parse_arrivals",
    "parse_matrix",
    "roots",
    "save",
    "simulate",
    "size",
    "solve",
    "sweep",
]
