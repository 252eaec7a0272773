"""The classical treatment of several servers: the function zᶜI − exp(D(z)T), and the boundary probabilities.

References
----------
C. D. Crommelin, "Delay probability formulae when the holding times are constant", 1932.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrivals.base import Arrivals
from ..arrivals.generating_function import GeneratingFunction
from ..core import Array, SolverError, muted, one_blas_thread, report
from ..numerics.spectral import invert_eigenvectors
from ..queues.model import Queue
from ..queues.multi_server.zeros import forecast_zeros, has_branches, queue_zeros, zero_count
from ..roots import Run
from ..roots.functions import null_vectors
from ..routes import forecast, lazy_solution

if TYPE_CHECKING:
    from .equations import QueueEquation

MOST_UNKNOWNS = 1500  # of the linear system for the boundary probabilities, which is dense and complex
_WORST_CONDITION, _PERTURBATION = 1e9, 1e-13  # nearly parallel eigenvectors are parted by this relative change of D(z)
_SERVERS = (2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200)  # those that `accuracy_by_servers` tries
_SECONDS_EACH = 0.5  # it stops at the first number of servers with a longer forecast


def scaled_crommelin(z: Array, D: Array, slope: Array, servers: int, time: float) -> tuple[Array, Array]:
    """Evaluate S⁻¹R and a matrix with the same tr(R⁻¹R′), for R = zᶜI − exp(D(z)T), from D(z) and its `slope`.

    Both terms of R may be far too small for a double, and the largest eigenvalue of the second would hide the others.
    So S commutes with D(z), and divides each eigenvalue zᶜ − exp(αT) by the larger of the moduli of its two terms. On
    the unit circle S = I. The derivative of the exponential is replaced by T·exp(D(z)T)·D′(z).
    """
    R, derivative = np.full((2, *D.shape), np.nan, complex)
    finite = np.isfinite(D).all(axis=(1, 2))
    z, D = z[finite, None], D[finite]
    alpha, V = np.linalg.eig(D)
    inverse, condition = invert_eigenvectors(V)
    if (defective := condition > _WORST_CONDITION).any():
        noise = np.random.default_rng(0).standard_normal(D.shape[1:]) * _PERTURBATION
        alpha[defective], V[defective] = np.linalg.eig(
            D[defective] + noise * abs(D[defective]).max((1, 2), keepdims=True)
        )
        inverse[defective] = invert_eigenvectors(V[defective])[0]
    with np.errstate(divide="ignore"):
        log_size, angle = np.log(abs(z)), 1j * np.angle(z)
    scale = np.maximum(servers * log_size, alpha.real * time)
    lower_power = np.exp((servers - 1) * log_size - scale + (servers - 1) * angle)
    growth = np.exp(alpha * time - scale)
    powers, exponential = (V * values[:, None] @ inverse for values in (lower_power, growth))
    R[finite], derivative[finite] = (
        z[..., None] * powers - exponential,
        servers * powers - time * exponential @ slope[finite],
    )
    real = np.flatnonzero(finite)[z[:, 0].imag == 0]
    R[real], derivative[real] = R[real].real, derivative[real].real
    return R, derivative


def crommelin_log_scale(z: Array, D: Array, servers: int, time: float) -> Array:
    """Return log det S for the scaling of `scaled_crommelin`."""
    alpha = np.linalg.eigvals(np.where(np.isfinite(D), D, 0))
    with np.errstate(divide="ignore"):
        return np.maximum(servers * np.log(abs(z))[:, None], alpha.real * time).sum(axis=1)


def count_period(arrivals: Arrivals) -> int:
    """Return the greatest d such that the recurrent phase determines the number of arrivals modulo d."""
    rates = GeneratingFunction.of(arrivals, arrivals.recurrent)
    blocks, sources, targets = np.nonzero(np.concatenate([rates.D0[None] > 0, rates.matrices > 0]))
    sizes, counts = np.append(0, rates.sizes)[blocks], np.append(0, np.full(rates.phases - 1, -1))
    while (new := np.flatnonzero((counts[sources] >= 0) & (counts[targets] < 0))).size:
        counts[targets[new]] = counts[sources[new]] + sizes[new]
    return math.gcd(*np.unique(counts[sources] + sizes - counts[targets]).tolist())


@one_blas_thread()
@np.errstate(all="ignore")
def boundary_from_zeros(model: Queue, z: Array, null_vectors: Array) -> Array:
    """Return the probabilities of 0, …, c − 1 customers, from the zeros and their null vectors. NaN if that fails.

    Write x_n for the probabilities of n customers, by phase. The numerator of their generating function must vanish at
    each zero: Σ x_n·η (zᶜ − zⁿ) = 0 for constant service, and Σ (c − n) x_n·η zⁿ = 0 for exponential service, where the
    balance equations also give each x_n from x_0. For z = 1 the equation is that c(1 − ρ) servers are idle on average.
    The first system is of Vandermonde's kind, and the balance equations subtract, so both lose digits as c grows.
    """
    servers, size = model.servers, model.states
    if zero_count(model) > MOST_UNKNOWNS:
        raise SolverError(f"that would take {zero_count(model):,} equations, and the limit is {MOST_UNKNOWNS:,}")
    n, one = np.arange(servers)[:, None], abs(z - 1).argmin()
    weights = z**servers - z**n if has_branches(model) else (servers - n) * z**n
    columns = weights[:, None] * null_vectors  # axes: level, phase, zero
    columns[..., one] = servers - n
    levels = None if has_branches(model) else _levels_from_empty(model)
    system = columns.reshape(-1, len(z)) if levels is None else (levels @ columns).sum(axis=0)
    try:
        x = np.linalg.solve(system.T, servers * (1 - model.rho) * (np.arange(len(z)) == one)).real
    except np.linalg.LinAlgError:
        return np.full(servers, np.nan)
    return (x.reshape(servers, size) if levels is None else x @ levels).sum(axis=1)


def boundary_from_run(equation: "QueueEquation", run: Run) -> Array:
    """Return `boundary_from_zeros` for the zeros of a run, which must be all of them."""
    model, z = equation.model, np.repeat(run.zeros, run.multiplicities)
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
        if zero_count(queue) > MOST_UNKNOWNS or (
            len(rows) > 2 and forecast(queue) + forecast_zeros(queue) > _SECONDS_EACH
        ):
            break
        with muted():
            zeros, (q, error) = queue_zeros(queue), lazy_solution(queue).at_any_time.pmf_with_error(np.arange(servers))  # type: ignore[attr-defined]
        gaps, told = abs(boundary_from_zeros(queue, zeros.z, zeros.null_vectors) - q), q > 0
        rows.append((servers, np.nan_to_num(gaps[told] / q[told], nan=np.inf).max(), (error[told] / q[told]).max()))
    return Accuracy(*np.array(rows).reshape(-1, 3).T)


def _levels_from_empty(model: Queue) -> Array:
    """Return the matrices Φ_n for n < c with x_n = x_0·Φ_n, by the balance equations of exponential service."""
    D, levels = model.arrivals.D, [np.eye(model.states)]
    for n in range(model.servers - 1):
        inflow = sum(levels[n - size] @ matrix for size, matrix in D.items() if size <= n)
        levels.append((n * levels[n] - inflow * model.law.mean) / (n + 1))
    return np.array(levels)
