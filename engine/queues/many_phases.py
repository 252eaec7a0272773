"""The generator Z = D[G] for single arrivals with many phases, by a quasi-Newton method with steps of cost M³.

A step of Newton's method for Z = D_0 + D_1·h(Z) costs M⁴ operations for M phases, and needs eigenvectors that are
badly conditioned when there are many sources. The derivative of h acts through its divided differences h[a, b]. Here
they are replaced by h1(a)·h1(b)/E[S], where h1(α) = (h(α) − 1)/α. That is exact for exponential service, and for any
law where a or b is 0, which is where the equation is nearly singular. The step E then solves the Stein equation

    E − D_1·h1(Z)·E·h1(Z)/E[S] = residual.

Its matrices are nonnegative, so the rates of rare phases converge to their own relative accuracy. The remaining
linear convergence is hastened by Anderson acceleration.
"""

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..core import report
from ..core.arrays import Array, diagonals, with_zero_row_sums
from ..core.tolerances import TINY_DIVISOR
from ..numerics.anderson import extrapolation_weights
from ..numerics.exponential import plus_identity
from ..numerics.markov import reachable
from ..numerics.stein import SteinEquation
from ..service.base import ServiceLaw

_FEWEST_PHASES = 32  # empirical: with fewer, Newton's method is as quick
_MOST_STEPS = 70  # empirical: it usually takes 10 to 25
_STEP_ACCURACY = 1e-2  # the approximation of the derivative is no better than this
_CLOSE = 1e-4  # empirical: once the rows of Z sum to so small a share of their rates, they are made to sum to zero
_STEADY = 1e-2  # empirical: below this relative change the derivative is kept, and acceleration begins
_MEMORY = 5  # empirical: the past steps that the acceleration uses
_SMALL_RATE = 1e-3  # empirical: the change of a smaller rate is measured against this share of its row's rate
_CONVERGED = 1e-13  # a relative change at rounding level
_EACH_CONVERGED = 1e-12  # the same, where the change of each entry is measured against that entry alone
_STAGNANT = 1e-10  # a smaller relative change may be rounding error
_PATIENCE = 3  # so many steps without progress, at that level, end the iteration


def suits(rates: GeneratingFunction, law: ServiceLaw) -> bool:
    """Return whether the method is worth trying. Under a heavy tail its approximation is poor."""
    return rates.phases >= _FEWEST_PHASES and rates.largest_batch == 1 and law.abscissa > 0


def quasi_newton(rates: GeneratingFunction, law: ServiceLaw) -> tuple[Array, Array, float] | None:
    """Iterate from G = 0.

    Returns the last two iterates, the latest first, and their relative difference. None if they do not converge.
    """
    D0 = rates.D0
    D1 = rates.matrices[0]
    possible = reachable(rates.generator)
    row_rates = abs(D0.diagonal())
    Z = D0
    stochastic = False
    history: list[tuple[Array, Array]] = []
    change = np.inf
    least_entry_change = np.inf
    stalled_steps = 0
    for taken in range(_MOST_STEPS):
        report("Finding G", 1 - 0.9**taken)
        h1 = law.matrix_tail_transform(Z)
        G = np.maximum(plus_identity(Z @ h1), 0) * possible
        residual = D0 + D1 @ G - Z
        if change > _STEADY or not stochastic:
            h1 = np.maximum(h1, 0)
            derivative = SteinEquation.of(D1 @ h1, h1 / law.mean, _STEP_ACCURACY)
            history = []
        if derivative is None or not np.isfinite(residual).all():
            return None
        step = derivative.solve(with_zero_row_sums(residual) if stochastic else residual)
        history = [*history[-_MEMORY:], (Z + step, step)]
        previous = Z
        Z = np.maximum(_extrapolated(history), D0) * possible

        row_sums = Z.sum(axis=1)
        if (abs(row_sums) < _CLOSE * row_rates).all():
            stochastic = True
        diagonals(Z)[...] -= row_sums if stochastic else np.maximum(row_sums, 0)

        moves = np.maximum(abs(step), abs(Z - previous))
        scale = abs(previous) + _SMALL_RATE * row_rates[:, None]
        change = float((moves / scale).max())
        entry_change = float((moves / (abs(Z) + TINY_DIVISOR)).max())
        is_progress = entry_change < least_entry_change / 2 or change > _STAGNANT
        stalled_steps = 0 if is_progress else stalled_steps + 1
        least_entry_change = min(least_entry_change, entry_change)
        has_converged = change < _CONVERGED and entry_change < _EACH_CONVERGED
        if stochastic and (has_converged or stalled_steps >= _PATIENCE):
            return with_zero_row_sums(Z), previous, change
    return None


def _extrapolated(history: list[tuple[Array, Array]]) -> Array:
    """Combine the iterates so that the same combination of their steps is least, relative to each entry's size."""
    latest, _ = history[-1]
    if len(history) == 1:
        return latest
    iterates = np.array([iterate.ravel() for iterate, _ in history])
    steps = np.array([step.ravel() for _, step in history])
    sizes = abs(latest).ravel() + abs(steps).max(axis=0) + TINY_DIVISOR
    weights = extrapolation_weights(steps / sizes)
    correction = weights @ np.diff(iterates, axis=0)
    return latest - correction.reshape(latest.shape)
