"""Queues with bursty, correlated arrivals, solved through the zeros of a matrix function.

The names listed here are the public interface, described in docs/api.md. Other submodules are internal.
"""

from . import roots
from .errors import AccuracyWarning, ModelError, SolverError
from .formats.model_file import dumps, load, loads, save
from .formats.paste import parse_matrix
from .gallery import example
from .models.arrivals import BMAP, MMPP, Poisson
from .models.chains import Chain, GM1Type, MG1Type
from .models.correlated import SemiMarkov, ServiceMAP
from .models.densities import Lognormal, Pareto, Weibull
from .models.families import BirthDeathBatches, BurstCycle, CyclicLeaves, RandomSwitching, Ring
from .models.fluid import Fluid
from .models.queue import Queue
from .models.service import Deterministic, Discrete, Uniform
from .models.stages import Coxian, Erlang, Exponential, Gamma, Hyperexponential, PhaseType
from .models.superposition import Superposition
from .solvers import solve
from .studies.equations import QueueEquation

__version__ = "0.1.0"

__all__ = [
    "BMAP",
    "MMPP",
    "AccuracyWarning",
    "BirthDeathBatches",
    "BurstCycle",
    "Chain",
    "Coxian",
    "CyclicLeaves",
    "Deterministic",
    "Discrete",
    "Erlang",
    "Exponential",
    "Fluid",
    "GM1Type",
    "Gamma",
    "Hyperexponential",
    "Lognormal",
    "MG1Type",
    "ModelError",
    "Pareto",
    "PhaseType",
    "Poisson",
    "Queue",
    "QueueEquation",
    "RandomSwitching",
    "Ring",
    "SemiMarkov",
    "ServiceMAP",
    "SolverError",
    "Superposition",
    "Uniform",
    "Weibull",
    "dumps",
    "example",
    "load",
    "loads",
    "parse_matrix",
    "roots",
    "save",
    "solve",
]
