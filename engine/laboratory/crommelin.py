"""The function zᶜI − exp(D(z)T) of c servers with the constant service time T, scaled to stay within range.

Some of its zeros lie on the unit circle. They are the roots of unity whose order divides both c and `count_period`.

References
----------
C. D. Crommelin, "Delay probability formulae when the holding times are constant", 1932.
"""

import math

import numpy as np

from ..arrivals.base import Arrivals
from ..arrivals.generating_function import GeneratingFunction
from ..core import Array
from ..numerics.spectral import invert_eigenvectors

_WORST_CONDITION = 1e9  # eigenvectors with a larger condition number are nearly parallel
_PERTURBATION = 1e-13  # they are then parted by this relative change of D(z)


def scaled_crommelin(z: Array, D: Array, slope: Array, servers: int, time: float) -> tuple[Array, Array]:
    """Evaluate S⁻¹R and a matrix with the same tr(R⁻¹R′), for R = zᶜI − exp(D(z)T), from D(z) and its `slope`.

    Both terms of R may be far too small for a double, and the largest eigenvalue of the second would hide the others.
    So S commutes with D(z), and divides each eigenvalue zᶜ − exp(αT) by the larger of the moduli of its two terms. On
    the unit circle S = I. The derivative of the exponential is replaced by T·exp(D(z)T)·D′(z).
    """
    R, derivative = np.full((2, *D.shape), np.nan, complex)
    finite = np.isfinite(D).all(axis=(1, 2))
    z = z[finite, None]
    D = D[finite]
    alpha, V = np.linalg.eig(D)
    inverse, condition = invert_eigenvectors(V)
    defective = condition > _WORST_CONDITION
    if defective.any():
        noise = np.random.default_rng(0).standard_normal(D.shape[1:]) * _PERTURBATION
        sizes = abs(D[defective]).max(axis=(1, 2), keepdims=True)
        alpha[defective], V[defective] = np.linalg.eig(D[defective] + noise * sizes)
        inverse[defective] = invert_eigenvectors(V[defective])[0]
    with np.errstate(divide="ignore"):
        log_size = np.log(abs(z))
        angle = 1j * np.angle(z)
    scale = np.maximum(servers * log_size, alpha.real * time)
    lower_power = np.exp((servers - 1) * log_size - scale + (servers - 1) * angle)
    growth = np.exp(alpha * time - scale)
    powers = V * lower_power[:, None] @ inverse
    exponential = V * growth[:, None] @ inverse
    R[finite] = z[..., None] * powers - exponential
    derivative[finite] = servers * powers - time * exponential @ slope[finite]
    real = np.flatnonzero(finite)[z[:, 0].imag == 0]
    R[real] = R[real].real
    derivative[real] = derivative[real].real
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
    sizes = np.append(0, rates.sizes)[blocks]
    counts = np.append(0, np.full(rates.phases - 1, -1))  # the arrivals on some path from phase 0, or −1 if none yet
    while True:
        new = np.flatnonzero((counts[sources] >= 0) & (counts[targets] < 0))
        if not new.size:
            break
        counts[targets[new]] = counts[sources[new]] + sizes[new]
    mismatches = counts[sources] + sizes - counts[targets]
    return math.gcd(*np.unique(mismatches).tolist())
