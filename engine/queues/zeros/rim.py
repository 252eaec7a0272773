"""The zeros on the unit circle: the roots of unity whose order divides both b and the period of the count."""

import math

import numpy as np

from ...arrivals.base import Arrivals
from ...arrivals.generating_function import GeneratingFunction
from ...core import Array


def roots_of_unity(count: int) -> Array:
    """Return the roots of unity of this order by increasing distance from 1, each upper one before its conjugate."""
    index = np.arange(count)
    turns = (index + 1) // 2 * np.where(index % 2, 1, -1)
    return np.where(2 * turns == count, -1, np.exp(2j * np.pi * turns / count))


def rim_zeros(arrivals: Arrivals, size: int) -> Array:
    """Return the zeros of det(zᵇI − h(D(z))) on the unit circle, for b = `size`. Each is simple, and has α = 0."""
    return roots_of_unity(math.gcd(size, _count_period(arrivals)))


def _count_period(arrivals: Arrivals) -> int:
    """Return the greatest d such that the recurrent phase determines the number of arrivals modulo d."""
    rates = GeneratingFunction.of(arrivals, arrivals.recurrent)
    blocks, sources, targets = np.nonzero(np.concatenate([rates.D0[None] > 0, rates.matrices > 0]))
    sizes = np.append(0, rates.sizes)[blocks]
    counts = np.append(0, np.full(rates.phases - 1, -1))  # the arrivals on some path from phase 0, or −1 if none yet
    while True:
        new = np.flatnonzero((counts[sources] >= 0) & (counts[targets] < 0))
        if not new.size:
            break
        counts[targets[new]] = counts[sources[new]] + sizes[new]
    mismatches = counts[sources] + sizes - counts[targets]
    return math.gcd(*np.unique(mismatches).tolist())
