"""First-passage matrices and ladder heights of a Markov-modulated random walk.

The descending ladder heights, and the expected visits to higher levels that follow from them, are the walk's
Wiener–Hopf factors. They are computed by functional iteration or by Newton's method.

References
----------
G. Latouche, "Newton's iteration for non-linear equations in Markov chains", 1994.
G. Latouche and V. Ramaswami, "A logarithmic reduction algorithm for quasi-birth-death processes", 1993.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..core import SolverError, cores, report, shared_out
from ..core.arrays import EPS, Array, with_unit_row_sums
from ..core.tolerances import TINY, TINY_DIVISOR
from .anderson import Mixer, stochastic_fixed_point
from .elimination import fundamental_matrix
from .markov import stationary

_MOST_STEPS = 100  # ample even at zero drift, where each step only halves the error
_STAGNATION = 1e-6  # empirical: a relative step below this that has stopped shrinking is rounding error
_MOST_REFINEMENTS = 1000  # empirical: enough unless the slowest error shrinks by less than 2% a step
_EXACT = 1e-13  # a relative change at rounding level
_SETTLED = 1e-11  # a relative change that leaves ample digits
_NOISE = 1e-14  # an entry below this share of its row's largest may be mere noise
_NEGLIGIBLE = EPS / 100  # steps with a smaller probability matter only to the small entries
_UNSTEADY = 1e-3  # it is taken for noise if one step also changes it by more than this share
_PLAIN_REFINEMENTS = 8  # empirical: a refinement that takes more steps is slow enough to be accelerated
_LINEAR = 1e-3  # but only once its relative changes are below this, and so depend linearly on each other
_SHARED_WORK = 3e8  # empirical: the multiplications in a descent from which it pays to share its rows among the cores


def horner_sums(blocks: Array, G: Array) -> Array:
    """Return Σ_{j≥k} blocks[j] G^(j−k) for each k, by Horner's rule.

    If G is the first-passage matrix, sum k describes a jump to level k or above followed by the first passage down
    to k.
    """
    sums = np.array(blocks, np.result_type(blocks, G))
    for k in reversed(range(len(sums) - 1)):
        sums[k] += sums[k + 1] @ G
    return sums


class Descent(NamedTuple):
    """The result of one step of `descend`.

    Attributes
    ----------
    ladder : ndarray
        The improved distribution of the descending ladder height.
    visits : ndarray
        The expected visits to the starting level, or time in it, before any lower level is reached.
    R : ndarray
        Block k holds the expected visits to the level k + 1 above the start, per visit to the starting level.
    """

    ladder: Array
    visits: Array
    R: Array


def descend(steps: Array, ladder: Array, *, stochastic: bool = True) -> Descent:
    """Take one step of the iteration for the descending ladder height of a walk that can fall c levels at once.

    steps[k] changes the level by k − c. `ladder` has a row for each phase and c blocks side by side. Block i holds
    the probabilities that the first level reached below the start is c − i below it, so for c = 1 it is G. If
    `stochastic`, the rows of `ladder` are taken to sum to 1, which avoids a subtraction.
    """
    size, width = ladder.shape
    work = np.hstack(list(steps))

    def come_down(rows: Array) -> None:
        for end in range(work.shape[1] - size, width, -size):
            rows[:, end - width : end] += rows[:, end : end + size] @ ladder

    if work.size * width < _SHARED_WORK:
        come_down(work)
    else:
        list(shared_out(come_down, np.array_split(work, cores()), pays=True))
    below, level, above = np.hsplit(work, [width, width + size])
    leaving = below.sum(axis=1) if stochastic else 1 - level.sum(axis=1)
    visits = fundamental_matrix(level, leaving)
    rises = above.reshape(size, -1, size).swapaxes(0, 1)
    return Descent(visits @ below, visits, rises @ visits)


def refine_small_entries(
    f: Callable[[Array], Array], X: Array, most_steps: int = _MOST_REFINEMENTS, tolerance: float = _EXACT
) -> tuple[Array, float]:
    """Iterate X ← f(X), for an f that never subtracts, until even the smallest entries are relatively accurate.

    Newton's method and extrapolation leave about the same absolute error in all entries. Those that are mere noise
    restart from 0, since they grow to their values much sooner than the noise would die out. Also returns the largest
    last change of an entry that has not settled, which is 0 if all have.
    """
    last_change = np.inf
    mixer = Mixer()
    for step in range(most_steps):
        report("Refining small probabilities", step / most_steps)
        previous = X
        X = f(X)
        residual = (X - previous) / (X + TINY_DIVISOR)
        changes = abs(residual)
        change = changes.max()
        if change < tolerance or last_change <= change < _SETTLED:
            break
        if step == 0:
            floor = _NOISE * X.max(axis=1, keepdims=True)
            is_noise = (floor > X) & (changes > _UNSTEADY)
            X = np.where(is_noise, 0, X)
        elif change > _LINEAR:
            mixer = Mixer()
        elif step >= _PLAIN_REFINEMENTS:
            mixer.add(X, residual)
            X = np.maximum(X - mixer.correction(), X / 2)
        last_change = change
    unsettled_change = abs(X - previous).max(where=changes > _SETTLED, initial=0)
    return X, float(unsettled_change)


def refine_ladder(steps: Array, ladder: Array) -> tuple[Array, float]:
    """Apply `refine_small_entries` to the ladder height of `descend`, whose rows sum to 1."""

    def improved(ladder: Array) -> Array:
        return descend(steps, ladder).ladder

    return refine_small_entries(improved, with_unit_row_sums(ladder))


def ladder_heights(steps: Array, fall: int, stride: int, start: Array | None = None) -> tuple[Array, float, float]:
    """Return the ladder heights of `descend`, their estimated error, and the last change of any that has not settled.

    The walk can go down by `fall` levels at once, and keeps to the multiples of `stride`. `start` may hold the
    ladder heights of a similar walk.
    """
    phases = steps.shape[1]
    later_masses = np.cumsum(abs(steps).sum(axis=2)[::-1], axis=0)[::-1].max(axis=1)
    likely = steps[: max(np.count_nonzero(later_masses > _NEGLIGIBLE), fall + 2)]
    ladder, error = stochastic_fixed_point(
        lambda L: descend(likely, L).ladder,
        _likely_ladder(steps, fall) if start is None else start,
        "Finding the ladder heights",
        lambda L: descend(likely, L, stochastic=False).ladder,
    )
    is_reachable = np.repeat(np.arange(fall) % stride == 0, phases)  # the mass elsewhere is left over from the start
    ladder, unsettled = refine_ladder(steps, ladder * is_reachable)
    return ladder, error, unsettled


def _likely_ladder(steps: Array, fall: int) -> Array:
    """Guess the ladder heights from the steps that go down. A walk that first goes up lands as if from any height.

    Small entries then start near their true sizes, whereas an even start leaves noise in them that is slow to die out.
    """
    at_once = np.hstack(list(steps[:fall]))
    landing = np.cumsum(stationary(steps.sum(axis=0)) @ steps[:fall], axis=0).ravel()
    later = np.maximum(1 - at_once.sum(axis=1), EPS)
    return at_once + np.outer(later, landing / landing.sum())


def polynomial_root(P: Array, X: Array, tolerance: float) -> tuple[Array, float]:
    """Solve Σ P[k] Xᵏ = 0 by Newton's method from X. Return the solution and the relative size of the last step.

    For the equation of a Markov chain, the iterates from X = 0 increase to the minimal solution (Latouche, 1994).
    """
    last_change = np.inf
    for count in range(_MOST_STEPS):
        report("Newton's method", 1 - 0.85**count)
        step = _newton_step(P, X)
        X = X + step
        change = float(abs(step).max() / max(abs(X).max(), TINY))
        if change <= tolerance or last_change <= change < _STAGNATION:
            return X, max(change, EPS)
        last_change = change
    raise SolverError(f"Newton's method did not converge in {_MOST_STEPS} steps")


def _newton_step(P: Array, X: Array) -> Array:
    """Return Newton's step E for Σ P[k] Xᵏ = 0, which solves Σ_j S[j + 1] E Xʲ = −S[0] for S = horner_sums(P, X).

    This is solved column by column in the Schur basis of X = U·T·Uᴴ, so X need not be diagonalisable.
    """
    S = horner_sums(P, X)
    degree = len(S) - 1
    T, U = linalg.schur(X, output="complex")
    right_side = -S[0] @ U
    side_by_side = np.hstack(list(S[1:]))
    E = np.zeros(T.shape, complex)
    products = np.zeros((degree, *T.shape), complex)  # E·Tʲ
    for i, eigenvalue in enumerate(T.diagonal()):
        known = np.zeros((degree, len(T)), complex)  # the part of column i of E·Tʲ that the earlier columns of E give
        for j, term in enumerate(products[:-1, :, :i] @ T[:i, i]):
            known[j + 1] = eigenvalue * known[j] + term
        powers = eigenvalue ** np.arange(degree)
        system = np.tensordot(powers, S[1:], axes=1)
        E[:, i] = np.linalg.lstsq(system, right_side[:, i] - side_by_side @ known.ravel())[0]
        products[:, :, i] = known + np.outer(powers, E[:, i])
    return (E @ U.conj().T).real


def logarithmic_reduction(down: Array, within: Array, up: Array) -> tuple[Array, float]:
    """Return the first-passage matrix G of a recurrent quasi-birth-and-death process, and its estimated error.

    The blocks hold rates, and the diagonal of `within` is ignored. Each step doubles the range of levels that the
    paths may use (Latouche and Ramaswami, 1993), and none subtracts.
    """
    visits = fundamental_matrix(within, down.sum(axis=1) + up.sum(axis=1))
    down = visits @ down
    up = visits @ up
    G = down  # the paths that have come down
    higher = up  # the paths that have first gone beyond the range
    for count in range(_MOST_STEPS):
        report("Logarithmic reduction", 1 - 0.85**count)
        if higher.sum(axis=1).max() < EPS**2:
            row_sum_error = float(abs(G.sum(axis=1) - 1).max())
            return G, max(row_sum_error, EPS)
        twice_down = down @ down
        twice_up = up @ up
        returning = up @ down + down @ up
        visits = fundamental_matrix(returning, twice_down.sum(axis=1) + twice_up.sum(axis=1))
        down = visits @ twice_down
        up = visits @ twice_up
        G = G + higher @ down
        higher = higher @ up
    raise SolverError(f"logarithmic reduction did not converge in {_MOST_STEPS} steps")
