"""The classical treatment of several servers: the boundary probabilities from the zeros, and their accuracy.

References
----------
C. D. Crommelin, "Delay probability formulae when the holding times are constant", 1932.
"""

from typing import NamedTuple

import numpy as np

from ..core import Array, SolverError, muted, one_blas_thread, report
from ..queues.model import Queue
from ..queues.zeros import forecast_zeros, has_branches, queue_zeros, zero_count
from ..roots import Run
from ..roots.functions import null_vectors
from ..routes import forecast, lazy_solution
from .equations import QueueEquation

MOST_UNKNOWNS = 1500  # of the linear system for the boundary probabilities, which is dense and complex
_SERVERS = (2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200)  # those that `accuracy_by_servers` tries
_SECONDS_EACH = 0.5  # it stops at the first number of servers with a longer forecast


@one_blas_thread()
@np.errstate(all="ignore")
def boundary_from_zeros(model: Queue, z: Array, null_vectors: Array) -> Array:
    """Return the probabilities of 0, …, c − 1 customers, from the zeros and their null vectors. NaN if that fails.

    Write x_n for the probabilities of n customers, by phase. The numerator of their generating function must vanish at
    each zero: Σ x_n·η (zᶜ − zⁿ) = 0 for constant service, and Σ (c − n) x_n·η zⁿ = 0 for exponential service, where the
    balance equations also give each x_n from x_0. For z = 1 the equation is that c(1 − ρ) servers are idle on average.
    The first system is of Vandermonde's kind, and the balance equations subtract, so both lose digits as c grows.
    """
    servers = model.servers
    size = model.states
    if zero_count(model) > MOST_UNKNOWNS:
        raise SolverError(f"that would take {zero_count(model):,} equations, and the limit is {MOST_UNKNOWNS:,}")
    n = np.arange(servers)[:, None]
    at_one = abs(z - 1).argmin()
    weights = z**servers - z**n if has_branches(model) else (servers - n) * z**n
    columns = weights[:, None] * null_vectors  # axes: level, phase, zero
    columns[..., at_one] = servers - n
    levels = None if has_branches(model) else _levels_from_empty(model)
    system = columns.reshape(-1, len(z)) if levels is None else (levels @ columns).sum(axis=0)
    idle_servers = servers * (1 - model.rho)
    try:
        x = np.linalg.solve(system.T, idle_servers * (np.arange(len(z)) == at_one)).real
    except np.linalg.LinAlgError:
        return np.full(servers, np.nan)
    by_phase = x.reshape(servers, size) if levels is None else x @ levels
    return by_phase.sum(axis=1)


def boundary_from_run(equation: QueueEquation, run: Run) -> Array:
    """Return `boundary_from_zeros` for the zeros of a run, which must be all of them."""
    model = equation.model
    z = np.repeat(run.zeros, run.multiplicities)
    if equation.variable == "alpha":
        z = model.law.transform(z / model.servers)
    return boundary_from_zeros(model, z, null_vectors(equation, run.zeros, run.multiplicities))


class Accuracy(NamedTuple):
    """The largest relative errors of the probabilities of 0, …, c − 1 customers, for several numbers of servers c."""

    servers: Array
    from_zeros: Array  # measured against the default route
    default: Array  # as that route estimates it


def accuracy_by_servers(model: Queue) -> Accuracy:
    """Compare the two routes to the boundary probabilities, with these arrivals and this load and ever more servers."""
    rows: list[tuple[float, ...]] = []
    for index, servers in enumerate(_SERVERS):
        report("Comparing the two routes", index / len(_SERVERS))
        queue = model.replace(servers=servers, load=model.rho)
        if zero_count(queue) > MOST_UNKNOWNS:
            break
        if len(rows) > 2 and forecast(queue) + forecast_zeros(queue) > _SECONDS_EACH:
            break
        with muted():
            zeros = queue_zeros(queue)
            number = lazy_solution(queue).at_any_time  # type: ignore[attr-defined]
            q, error = number.pmf_with_error(np.arange(servers))
        gaps = abs(boundary_from_zeros(queue, zeros.z, zeros.null_vectors) - q)
        positive = q > 0
        from_zeros = np.nan_to_num(gaps[positive] / q[positive], nan=np.inf).max()
        default = (error[positive] / q[positive]).max()
        rows.append((servers, from_zeros, default))
    return Accuracy(*np.array(rows).reshape(-1, 3).T)


def _levels_from_empty(model: Queue) -> Array:
    """Return the matrices Φ_n for n < c with x_n = x_0·Φ_n, by the balance equations of exponential service."""
    D = model.arrivals.D
    levels = [np.eye(model.states)]
    for n in range(model.servers - 1):
        inflow = sum(levels[n - size] @ matrix for size, matrix in D.items() if size <= n)
        levels.append((n * levels[n] - inflow * model.law.mean) / (n + 1))
    return np.array(levels)
