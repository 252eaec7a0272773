"""G and the queue-length distributions computed as in the source papers, to reproduce their tables.

`solve` uses neither Lucantoni's iteration nor the FFT on the unit circle. Equation numbers are those of Nishimura,
Tominaga and Shigeta (2006).
"""

from typing import NamedTuple

import numpy as np
import scipy

from ..arrivals.generating_function import GeneratingFunction
from ..core import SolverError, report
from ..core.arrays import Array, chunks
from ..numerics.exponential import plus_identity
from ..queues.model import Queue
from ..service.base import transform_of

_MOST_STEPS = 200_000  # empirical: Lucantoni's iteration converges linearly, and very slowly near load 1


class Lengths(NamedTuple):
    """The probabilities of the queue length, or values of their generating functions."""

    p: Array  # just after a departure
    q: Array  # at any time


def generating_functions(model: Queue, g: Array, z: Array) -> Lengths:
    """Evaluate p(z)e and q(z)e by equations (4.1) and (4.2), for any vector g, at points z other than 0 and 1."""
    rates = GeneratingFunction.of(model.arrivals)
    values = np.empty((2, len(z)), complex)
    for part in chunks(len(z), rates.generator.size):
        report("Generating functions", part.start / len(z))
        D, flow = rates.at(np.log(z[part] + 0j))
        A = transform_of(model.law, D)
        ends = np.stack([flow / model.arrivals.arrival_rate, np.ones(flow.shape)], axis=2)
        solved = np.linalg.solve(plus_identity(-A, z[part]), ends)
        values[:, part] = (g @ (A @ solved)).T
    p, q = (1 - model.rho) * (z - 1) * values
    return Lengths(p, q)


def plain_fft(model: Queue, g: Array, length: int) -> Lengths:
    """Invert the generating functions by an FFT of this `length` on the unit circle, as in equation (7.1).

    The result is aliased: entry n is the sum of the probabilities of levels n, n + length, n + 2·length, and so on.
    """
    z = np.exp(-2j * np.pi * np.arange(1, length // 2 + 1) / length)
    p, q = generating_functions(model, g, z)
    return Lengths(scipy.fft.irfft(np.append(1, p), length), scipy.fft.irfft(np.append(1, q), length))


def lucantoni(model: Queue, tolerance: float = 1e-10) -> tuple[Array, int]:
    """Iterate G ← h(D[G]) from G = 0 until the rows sum to 1 within `tolerance` (Lucantoni, 1991).

    Returns G and the number of steps taken.
    """
    D = model.arrivals.D
    G = np.zeros_like(model.arrivals.generator)
    for step in range(1, _MOST_STEPS):
        generator = 0 * G
        for size in range(max(D), -1, -1):
            generator = generator @ G + D.get(size, 0)
        G = transform_of(model.law, generator)
        missing = 1 - G.sum(axis=1).min()
        if missing < tolerance:
            return G, step
        report("Lucantoni's iteration", np.log(missing) / np.log(tolerance))
    raise SolverError(f"Lucantoni's iteration has not converged in {_MOST_STEPS:,} steps")
