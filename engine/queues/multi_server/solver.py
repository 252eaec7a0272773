"""The solver for several servers with an infinite buffer, and constant service."""

import math
from functools import cache

import numpy as np
import scipy

from ...arrivals.generating_function import GeneratingFunction
from ...core import Aim, Solver, lazy, report, seconds_for
from ...core.arrays import Array
from ...core.tolerances import LOG_LARGE
from ...distributions.continuation import Continuation
from ...distributions.levels import ServerLevels
from ...distributions.times import TimeDistribution
from ...numerics.exponential import plus_identity
from ...numerics.ladders import descend, ladder_heights
from ...numerics.markov import stationary
from ...numerics.ramaswami import RamaswamiRecursion
from ..blocks import NEGLIGIBLE_EXPONENT, UNLIMITED, service_blocks
from ..forecasts import (
    LADDER_STEPS,
    LEVELS_A_BLOCK,
    blocks_that_matter,
    product_seconds,
    recursion_seconds,
    uniformisation_seconds,
)
from ..model import Queue
from ..modes import Modes
from ..pole import dominant_pole
from ..poles.continuations import Equation, continuation, from_low_levels
from ..server_waits import deterministic_time
from ..solution import QueueSolution
from ..unbounded import UnboundedSolution

_CALLS_A_HEIGHT = 5  # empirical: of NumPy, to descend by one height in a step of the iteration for the ladder heights


class ConstantServersSolver(Solver):
    """Solves BMAP/D/c. While all servers are busy, the levels repeat as for one faster server."""

    model_type = Queue
    name = "constant-service"
    handles = frozenset({"servers"})

    def supports(self, model: Queue) -> str | None:
        if model.servers == 1:
            return "needs several servers"
        law = model.service.independent_law
        return None if law and law.is_constant else "needs constant service"

    def cost(self, model: Queue) -> float:
        """Each step for the ladder heights descends through the blocks above c, with c products for each."""
        blocks = blocks_that_matter(model)
        heights = max(blocks - model.servers, 1)
        one_height = seconds_for(calls=_CALLS_A_HEIGHT) + model.servers * product_seconds(model)
        ladder = LADDER_STEPS * heights * one_height
        recursion = recursion_seconds(LEVELS_A_BLOCK * blocks, blocks * model.states**2)
        return recursion + ladder + uniformisation_seconds(model)

    def solve(self, model: Queue, aim: Aim) -> "ConstantServersSolution":
        return ConstantServersSolution(model, aim)


class ConstantServersSolution(UnboundedSolution):
    __doc__ = QueueSolution.__doc__

    @property
    def method(self) -> str:
        return (
            "The queue at intervals of one service time, by its ladder heights; "
            "the levels by Ramaswami's recursion, without subtraction"
        )

    @lazy
    def _levels(self) -> ServerLevels:
        return _deterministic(self.model, self._rates)

    def _continuation(self, kernel: Array, *, departures: bool) -> Continuation:
        model = self.model
        servers = model.servers
        pole = dominant_pole(self._rates, Modes(model.law.scaled(1 / servers)), model.rho)
        equation = Equation(model, self._rates, model.law, servers, pole)
        vectors = from_low_levels(equation, self._recursion.first[:servers])
        return continuation(equation, vectors, growth=servers, offset=servers, departures=departures)

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution:
        return deterministic_time(name, self, self._rates, self._accuracy, sojourn, self._bias)


def _deterministic(model: Queue, rates: GeneratingFunction) -> ServerLevels:
    """Start the recursion for constant service by Crommelin's argument (1932).

    After one service time, those who were in service have left. So the number waiting is a random walk that gains the
    arrivals and loses c, and the number in the system is the number waiting a service time ago plus the arrivals since.
    """
    servers = model.servers
    phases = rates.phases
    fast_law = model.law.scaled(1 / servers)
    pole = dominant_pole(rates, Modes(fast_law), model.rho)
    A = service_blocks(rates, model.law, UNLIMITED, pole).A
    last_blocks = A[-1 - math.gcd(*rates.sizes) :]
    complete = bool(last_blocks.max() > math.exp(-LOG_LARGE))
    missing_blocks = max(servers + 2 - len(A), 0)
    A = np.pad(A, ((0, missing_blocks), (0, 0), (0, 0)))

    ladder, error, unsettled = ladder_heights(A, servers, math.gcd(servers, *rates.sizes))
    descent = descend(A, ladder)
    ladder_phases = descent.ladder.reshape(phases, servers, phases).sum(axis=1)
    waiting = np.zeros((servers + 1, phases))
    waiting[0] = stationary(ladder_phases) @ descent.visits
    for n in range(1, servers + 1):
        waiting[n] = _convolved(waiting[:n], descent.R)

    boundary = np.array([_convolved(waiting[: n + 1], A) for n in range(servers + 1)])
    recursion = RamaswamiRecursion(boundary, waiting[0] @ descent.R, descent.R)
    waiting *= recursion.first.sum() / boundary.sum()

    @cache
    def log_boundary() -> Array:
        return _after_arrivals(_log(waiting), rates, model.law.mean)

    return ServerLevels(recursion, error, log_boundary, unsettled=unsettled, complete=complete)


def _after_arrivals(logs: Array, rates: GeneratingFunction, time: float) -> Array:
    """Add the arrivals during `time` to a count, by uniformisation on the logarithms of its probabilities by phase."""
    mean = rates.delta * time
    stay = np.maximum(plus_identity(rates.D0 / rates.delta), 0)
    total = np.full(logs.shape, -np.inf)
    events = 0
    while True:
        report("Counting arrivals in a service", min(events / (mean + len(logs)), 1))
        term = logs + scipy.special.xlogy(events, mean) - mean - scipy.special.gammaln(events + 1)
        total = np.logaddexp(total, term)
        if events > mean and (term.max(axis=1) <= total.max(axis=1) - NEGLIGIBLE_EXPONENT).all():
            return total
        scales = np.nan_to_num(logs.max(axis=1, keepdims=True), neginf=0)
        rows = np.exp(logs - scales)
        logs = _log(rows @ stay) + scales
        for k, matrix in zip(rates.sizes, rates.matrices, strict=True):
            after_batch = _log(rows[:-k] @ matrix / rates.delta) + scales[:-k]
            logs[k:] = np.logaddexp(logs[k:], after_batch)
        events += 1


def _log(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _convolved(vectors: Array, blocks: Array) -> Array:
    """Return Σ_k vectors[−1 − k]·blocks[k]."""
    count = min(len(vectors), len(blocks))
    return np.einsum("ki,kij->j", vectors[::-1][:count], blocks[:count])
