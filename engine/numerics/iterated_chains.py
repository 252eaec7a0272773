"""The stationary vector of a chain that is too wide for elimination, by BiCGSTAB.

From three dimensions on, the factors of an elimination fill in. The error of the iteration is absolute, and is bounded
by the residual times the mean times to reach one state. Those times are long in a stiff chain, so the residual is
computed in extended precision.

References
----------
W. J. Stewart, "Introduction to the Numerical Solution of Markov Chains", 1994.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ..core import report
from ..core.arrays import EPS, Array
from ..core.tolerances import TINY_DIVISOR
from .aggregation import Multilevel, normalised, outflow_of
from .large_chains import EXTENDED_EPS, Sparse, Stationary

_MOST_RESTARTS = 8
_LEAST_GAIN = 10  # a restart that reduces the residual by less is the last
_ARRIVED = 1e-3  # empirical: BiCGSTAB is stable once a sweep moves less probability than this
_MOST_STEPS = 600  # of BiCGSTAB, between two restarts
_SETTLED = 4 * EPS  # a residual that is this small beside the slow flow is rounding error
_GAIN = 1e-8  # empirical: BiCGSTAB reduces a residual by this factor before its own estimate of it drifts
_ROUGH_RESIDUAL = 0.3  # the mean times to reach a state are wanted only to within this share


def by_iteration(rates: Sparse) -> Stationary:
    """Solve the chain that has these rates between different states. The error is infinite if no bound is found."""
    levels = Multilevel(rates)
    balance = outflow_of(rates.astype(np.longdouble)).T.tocsr()
    leaving = balance.diagonal()
    pi = normalised(1 / leaving)

    def imbalance(pi: Array) -> float:
        return float(abs(balance @ pi).sum() / (leaving @ pi))

    pi = levels.relaxed(pi.astype(float), _ARRIVED).astype(np.longdouble)
    preconditioner = levels.preconditioner(pi.astype(float))
    settled = max(_SETTLED * levels.slow_share(pi.astype(float)), 4 * EXTENDED_EPS)
    for restart in range(_MOST_RESTARTS):
        before = imbalance(pi)
        if before < settled:
            break
        residual = balance @ pi
        residual -= residual.sum() * leaving * pi / (leaving @ pi)  # only one that sums to zero can be removed
        gain = min(max(_GAIN, settled / (before + TINY_DIVISOR)), 1) / 2
        correction = _bicgstab(levels.balance.dot, preconditioner.solve, residual.astype(float), gain)
        corrected = normalised(pi - correction)
        if imbalance(corrected) < before / _LEAST_GAIN:
            pi = corrected
        elif before < _GAIN:
            break
        else:  # it began too far from the answer
            pi = levels.relaxed(pi.astype(float), _ARRIVED / 10 ** (restart + 1)).astype(np.longdouble)

    residual = abs(balance @ pi) + EXTENDED_EPS * leaving * pi
    times = _times_to_reach(preconditioner.anchor, levels.balance.T, preconditioner.solve_transposed)
    error = 2 * float(residual @ times) if np.isfinite(times).all() else math.inf
    return Stationary(pi.astype(float), EPS, error, f"BiCGSTAB with {levels.name}")


def _times_to_reach(state: int, outflow: Sparse, solve: Callable[[Array], Array]) -> Array:
    """Return upper bounds on the mean times to reach a state. `solve` is a preconditioner for the outflow."""
    elsewhere = np.ones(outflow.shape[0])
    elsewhere[state] = 0

    def product(times: Array) -> Array:
        return elsewhere * (outflow @ times)

    def preconditioned(residual: Array) -> Array:
        return elsewhere * solve(residual)

    times = 0 * elsewhere
    for restart in range(_MOST_RESTARTS):
        residual = elsewhere - product(times)
        largest = abs(residual).max()
        if largest < _ROUGH_RESIDUAL:
            return times / (1 - largest)
        if restart > 1 and not largest < 1:
            break
        times += _bicgstab(product, preconditioned, residual, _ROUGH_RESIDUAL / np.linalg.norm(residual))
    return np.full(len(times), math.inf)


def _bicgstab(
    product: Callable[[Array], Array], preconditioned: Callable[[Array], Array], right_side: Array, gain: float
) -> Array:
    shape = (len(right_side),) * 2
    scale = np.linalg.norm(right_side) or 1.0  # SciPy's tests for a breakdown are absolute
    steps = iter(range(_MOST_STEPS + 1))
    solution, _ = scipy.sparse.linalg.bicgstab(
        scipy.sparse.linalg.LinearOperator(shape, product, dtype=float),
        right_side / scale,
        rtol=gain,
        maxiter=_MOST_STEPS,
        M=scipy.sparse.linalg.LinearOperator(shape, preconditioned, dtype=float),
        callback=lambda _: report("Solving the balance equations", 1 - 0.99 ** next(steps)),
    )
    return np.nan_to_num(scale * solution, posinf=0, neginf=0)
